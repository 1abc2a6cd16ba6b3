"""An operator's node: it reads every fleet's diagnostics, and sets inputs and parameters."""

import math
import os
import re
import time
from collections import deque
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from std_msgs.msg import Float64

from dalrap_ros.nodes.ros.spinning import serve

_NAME = re.compile(r'dalrap: ((?:/[A-Za-z_]\w*)*)/monitor \(fleet\)', re.ASCII)
_AGENT = re.compile(r'[A-Za-z]\w*', re.ASCII)
_KEPT = 600  # reports of each fleet, one a second
_QUIET = 5.0  # seconds without a report, after which a fleet is not running
_PATIENCE = 5.0  # seconds to wait for an agent
_REPEATS, _APART = 5, 0.3  # the first listener to an input may be a bag, and no agent
_NUMBERS = count()


@dataclass(frozen=True)
class Status:
    """What the monitor says of a fleet, an agent or a group."""

    name: str
    level: int  # from 0: OK, warning, error, stale
    message: str
    values: dict[str, str]

    def number(self, key: str) -> float:
        """Return a value as a number, or NaN if it is not known."""
        try:
            return float(self.values[key])
        except (KeyError, ValueError):
            return math.nan


@dataclass
class Fleet:
    """A monitor's last report, and the totals of those before it with their steady times."""

    agents: list[Status] = field(default_factory=list)
    groups: list[Status] = field(default_factory=list)
    devices: list[Status] = field(default_factory=list)
    totals: deque[tuple[float, Status]] = field(default_factory=lambda: deque(maxlen=_KEPT))

    @property
    def whole(self) -> Status:
        """The fleet's own status."""
        return self.totals[-1][1]

    @property
    def input(self) -> str:
        """The name of what all agents share."""
        return 'cap' if self.whole.values.get('input') == 'cap' else 'demand'

    @property
    def load(self) -> float:
        """What the loads take of a cap."""
        return 0.0 if math.isnan(load := self.whole.number('load')) else load

    @property
    def size(self) -> float:
        """What counts as a large amount."""
        amounts = (abs(self.whole.number(key)) for key in ('total', 'demand', 'most'))
        total, demand, most = (x if x > 0 else math.inf for x in amounts)
        return min(demand, most) if min(demand, most) < math.inf else min(total, 1.0)

    @property
    def running(self) -> bool:
        """Whether its monitor still reports."""
        return time.monotonic() - self.totals[-1][0] < _QUIET


class Console:
    """Nothing here blocks or needs a thread: call `poll` often. Outcomes go to `tell`."""

    def __init__(self, tell: Callable[[str], None], context: Any = None) -> None:
        self.fleets: dict[str, Fleet] = {}  # by namespace, in which the root is ''
        self._tell = tell
        name = f'operator_panel_{os.getpid()}_{next(_NUMBERS)}'
        self._node = rclpy.create_node(name, context=context, use_global_arguments=False)
        self._node.create_subscription(DiagnosticArray, '/diagnostics', self._hear, 100)
        self._executor = SingleThreadedExecutor(context=self._node.context)
        self._executor.add_node(self._node)
        self._publishers: dict[str, Any] = {}
        self._errands: dict[str, Generator[None, None, str]] = {}  # by topic or service

    def poll(self) -> None:
        """Take what has arrived, and get on with what was asked."""
        if not self._node.context.ok():  # Ctrl-C shuts ROS down before the window closes
            return
        serve(self._executor)
        for name, errand in list(self._errands.items()):
            try:
                next(errand)
            except StopIteration as done:
                del self._errands[name]
                self._tell(done.value)
            except RuntimeError as error:  # such as a refusal by SROS 2
                del self._errands[name]
                self._tell(f'Cannot open {name}: {str(error).split(", at /")[0]}')

    def set_input(self, namespace: str, value: float) -> None:
        """Publish a fleet's demand or cap, in place of any that is still being sent."""
        topic = f'{namespace}/{self.fleets[namespace].input}'
        self._errands[topic] = self._publish(topic, value)

    def set_in_service(self, namespace: str, agent: str, in_service: bool) -> None:
        """Take a unit out of service, or return it."""
        service = f'{namespace}/{agent}/set_parameters'
        self._errands[service] = self._set(service, agent, in_service)

    def close(self) -> None:
        """Leave the ROS graph."""
        self._errands.clear()
        self._executor.shutdown()
        self._node.destroy_node()

    def _hear(self, message: Any) -> None:
        """Take one monitor's report, which begins with the fleet. Others' diagnostics do not."""
        if not message.status or not (found := _NAME.fullmatch(message.status[0].name)):
            return
        whole, *parts = (_status(each, f'dalrap: {found[1]}/') for each in message.status)
        fleet = self.fleets.setdefault(found[1], Fleet())
        fleet.totals.append((time.monotonic(), whole))
        fleet.agents = [part for part in parts if _AGENT.fullmatch(part.name)]
        fleet.groups = [part for part in parts if part.name.startswith('groups/')]
        fleet.devices = [part for part in parts if part.name.startswith('devices/')]

    def _publish(self, topic: str, value: float) -> Generator[None, None, str]:
        if topic not in self._publishers:
            self._publishers[topic] = self._node.create_publisher(Float64, topic, 10)
        publisher = self._publishers[topic]
        if not (yield from _wait(_PATIENCE, publisher.get_subscription_count)):
            return f'No agent listens to {topic}.'
        for _ in range(_REPEATS):
            publisher.publish(Float64(data=float(value)))
            yield from _wait(_APART)
        return f'Sent {value:.10g} to {topic}.'

    def _set(self, service: str, agent: str, in_service: bool) -> Generator[None, None, str]:
        client = self._node.create_client(SetParameters, service)
        try:
            if not (yield from _wait(_PATIENCE, client.service_is_ready)):
                return f'{agent} offers no parameters: it is down, or in a crowded process.'
            change = Parameter('in_service', value=in_service).to_parameter_msg()
            future = client.call_async(SetParameters.Request(parameters=[change]))
            if not (yield from _wait(_PATIENCE, future.done)):
                return f'{agent} did not answer.'
        finally:
            self._node.destroy_client(client)
        if not (result := future.result().results[0]).successful:
            return f'{agent} refused: {result.reason}'
        return f'{agent} is {"in" if in_service else "out of"} service.'


def _wait(seconds: float, ready: Callable[[], Any] = bool) -> Generator[None, None, bool]:
    """Yield until something is ready or the time is up, and return whether it is ready."""
    deadline = time.monotonic() + seconds
    while not ready() and time.monotonic() < deadline:
        yield
    return bool(ready())


def _status(status: Any, prefix: str) -> Status:
    values = {pair.key: pair.value for pair in status.values}
    return Status(status.name.removeprefix(prefix), ord(status.level), status.message, values)
