"""The agent's node: topics, parameters and a timer around `agent.agent.Agent`."""

import math
import random
import time
from collections.abc import Sequence
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from rcl_interfaces.msg import SetParametersResult
from std_msgs.msg import Bool, Float64, String

from dalrap_ros.agent.agent import GOODBYES, LEAVING, Agent
from dalrap_ros.agent.heartbeat import Pulse
from dalrap_ros.errors import InputError
from dalrap_ros.interface.parameters import DESCRIPTIONS
from dalrap_ros.interface.ports import Ports
from dalrap_ros.interface.topics import unread
from dalrap_ros.nodes.ros.fleet_node import (
    LATCHED,
    LATEST,
    RECENT,
    FleetNode,
    battery_state,
    pack,
    ros,
    unpack,
)
from dalrap_ros.nodes.ros.input_topics import Inlets
from dalrap_ros.nodes.ros.shared_process import ROOMY, Crowd
from dalrap_ros.nodes.ros.spinning import spin
from dalrap_ros.nodes.starting.restart_in_place import inherited
from dalrap_ros.nodes.starting.stopping import Stop
from dalrap_ros.problem.inputs import BATTERY, DEVICE
from dalrap_ros.problem.numbers import boolean, number
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.protocol.wire import dumps, loads

_STATES = {'setpoint': (Float64, float), 'limited_by': (String, str), 'settled': (Bool, bool)}


class AgentNode(FleetNode):
    """One agent. See docs/ros.md for its topics and parameters."""

    def __init__(
        self,
        scenario: Scenario,
        name: str,
        *,
        crowd: Crowd | None = None,
        first: bool = True,
        memory: Any = None,
    ) -> None:
        super().__init__(name, scenario, crowd=crowd)
        self._speaks_for_process = first
        session = random.SystemRandom().getrandbits(48) + 1
        self._left_at = math.inf  # when the agent left an earlier process
        if memory is not None and memory[0] == self.scenario:
            _, ports, self._left_at = memory
            ports.say = self._say
        else:
            ports, memory = Ports(self.scenario, name, session, self._say), None
        self._ports: Ports = ports
        self._agent: Agent = ports.agent
        given = {key for key in ports.parameters if self.is_given(key)}
        values = {
            key: self.setting(
                key, value, DESCRIPTIONS.get(key, 'A term of the cost.'), fixed=key == 'cost.type'
            )
            for key, value in ports.parameters.items()
        }
        if memory is None:
            ports.set({key: values[key] for key in given})
        for key in given - {'cost.type'} if memory else ():  # they may have been set since
            values[key] = ports.parameters[key]
            self.redeclare(key, values[key], self.describe_parameter(key))
        self._min = values['min']
        self.add_on_set_parameters_callback(self._vet)

        self._y = self.publisher(Float64, f'{name}/y', 1)
        self._x = self.publisher(Float64, f'{name}/x', 1)
        self._links = self.publisher(DiagnosticStatus, f'{name}/links', 5)
        self._pulse = self.publisher(String, f'{name}/pulse', 1)
        self._states = {
            key: self.publisher(kind, f'{name}/{key}', 5 if key == 'settled' else LATCHED)
            for key, (kind, _) in _STATES.items()
        }
        self._doors: dict[str, Any] = {}
        self._followed: set[str] = set()
        self._number = Float64()
        self._inlets = Inlets(self)
        for topic in ports.inputs:
            if topic == f'{name}/{BATTERY}':
                self._inlets.open(topic, partial(self._take_level, topic), battery_state())
            else:
                self._inlets.open(topic, partial(self._take, topic))
        for topic in unread(self.scenario, name):
            self._inlets.expect_none(topic)
        for other in ports.overheard:
            self.listen(Float64, f'{other}/setpoint', partial(self._overhear, other), 100)
        if self.scenario.agent(name).device is not None:
            self.listen(DiagnosticStatus, f'{name}/{DEVICE}', self._hear_driver, 10)
        self.listen(DiagnosticStatus, f'{name}/join', self._hear, RECENT)
        self._follow()
        self.every(1 / self.scenario.algorithm.rate, self._tick, self._each_second)

    @property
    def parked(self) -> bool:
        """Whether there is nothing more to do before `say_goodbye`."""
        return self._agent.parked

    def idle_steps(self) -> int:
        """Return how many of the next steps have nothing to do, unless a message comes."""
        return self._agent.idle_ticks

    def memory(self) -> Any:
        """Return the agent, and when it last stepped."""
        return self.scenario, self._ports, self.stepped

    def advance(self) -> float:
        """Count the time between two processes before anything is heard, as leases need."""
        if self._left_at < math.inf:
            gap, self._left_at = time.monotonic() - self._left_at, math.inf
            self._tick(gap)
        return super().advance()

    def leave(self) -> float:
        """Begin a clean stop, and return the seconds that it may take."""
        return self._agent.leave()

    def warn_unless_idle(self) -> None:
        """Say so if a clean stop ends before the device has ramped down."""
        if not self.parked and self._agent.limited_by == 'ramp':
            self.get_logger().warning(
                f'stopping with the device still at {self._agent.setpoint:.6g}, as its ramp needs '
                f'over {LEAVING:g} s. To idle it, set in_service to false before a stop'
            )

    def say_goodbye(self) -> None:
        """Hand this agent's share to the others."""
        self._links.publish(pack(self._agent.goodbye()))
        self._say('settled', False)

    def _tick(self, elapsed: float) -> None:
        agent, output = self._agent, self._ports.tick(elapsed)
        if output.pulse is not None:
            self._pulse.publish(String(data=dumps(output.pulse)))
        if output.send:
            for publisher, value in ((self._y, agent.y), (self._x, agent.x)):
                self._number.data = float(value)
                publisher.publish(self._number)
        if output.heartbeat is not None:
            self._links.publish(message := pack(output.heartbeat, self.lag))
            for name in output.knock:
                self._knock(f'{name}/join', message)
            self._follow()

    def _take(self, topic: str, message: Any) -> None:
        self._ports.take(topic, message.data)

    def _take_level(self, topic: str, message: Any) -> None:
        self._ports.take(topic, message.percentage)

    def _hear_driver(self, message: Any) -> None:
        values = {pair.key: pair.value for pair in message.values}
        most = number(values.get('limit'), 'limit', infinite=True)
        self._agent.hear_driver(most, ready=boolean(values.get('ready'), 'ready'))

    def _overhear(self, name: str, message: Any) -> None:
        self._ports.overhear(name, message.data)

    def _hear(self, message: Any) -> None:
        self._agent.hear(unpack(message))

    def _hear_y(self, name: str, message: Any) -> None:
        self._agent.hear_y(name, message.data)

    def _hear_pulse(self, name: str, message: Any) -> None:
        self._agent.hear_pulse(name, loads(message.data, Pulse))

    def _follow(self) -> None:
        """Subscribe to each neighbour, including those that have just joined."""
        for name in self._agent.neighbours.keys() - self._followed:
            self._followed.add(name)
            self.listen(Float64, f'{name}/y', partial(self._hear_y, name), LATEST)
            self.listen(String, f'{name}/pulse', partial(self._hear_pulse, name), LATEST)
            self.listen(DiagnosticStatus, f'{name}/links', self._hear, RECENT)

    def _knock(self, topic: str, message: Any) -> None:
        if topic not in self._doors:
            self._doors[topic] = self.publisher(DiagnosticStatus, topic, 1)
        self._doors[topic].publish(message)

    def _each_second(self) -> None:
        self._ports.repeat()
        self._agent.remarks = self._inlets.remarks()
        self._log_troubles()
        if (least := self._agent.plant.unit.min) != self._min:  # kept from before a restart
            self._min = least
            self.redeclare('min', least, self.describe_parameter('min'))

    def _say(self, key: str, value: Any) -> None:
        kind, plain = _STATES[key]  # an int would arrive as garbage, with no error
        self._states[key].publish(kind(data=plain(value)))

    def _log_troubles(self) -> None:
        troubles = self._agent.troubles()
        if self.offline:  # that is the cause, and has been logged
            troubles = [t for t in troubles if not (t.endswith('is silent') or 'cut off' in t)]
        if self.lag and self._speaks_for_process:
            troubles.append(f'too slow: {self.lag}; lower the rate')
        self.log_troubles(troubles)

    def _ours(self, changes: Sequence[Any]) -> dict[str, Any]:
        keys = self._ports.parameters
        return {change.name: change.value for change in changes if change.name in keys}

    def _vet(self, changes: Sequence[Any]) -> Any:
        try:
            self._ports.vet(self._ours(changes))
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def parameters_changed(self, changes: Sequence[Any]) -> None:
        """Give the agent its new cost and limits."""
        self._ports.set(self._ours(changes))
        self._min = self.get_parameter('min').value


def run(
    scenario: Scenario, names: Sequence[str], ros_arguments: Sequence[str], stop: Stop
) -> None:
    """Run some agents in this process until a signal comes, then hand over their shares."""
    crowd = Crowd(names) if len(names) > ROOMY else None

    memories = inherited()

    def build() -> list[AgentNode]:
        return [
            AgentNode(
                scenario, name, crowd=crowd, first=name == names[0], memory=memories.get(name)
            )
            for name in names
            if not stop.requested
        ]

    with ros(ros_arguments, build) as (nodes, host):
        spin(nodes, stop, host)
        deadline = time.monotonic() + max([node.leave() for node in nodes], default=0.0)
        while not all(node.parked for node in nodes) and time.monotonic() < deadline:
            time.sleep(max(0.0, min(deadline, *(n.advance() for n in nodes)) - time.monotonic()))
        for node in nodes:
            node.warn_unless_idle()
        for _ in range(GOODBYES):
            for node in nodes:
                node.say_goodbye()
            time.sleep(0.02)  # apart, so that one burst of loss does not take them all
