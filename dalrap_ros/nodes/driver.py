"""A driver's node: setpoints in, and readings and each device's state out."""

import time
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from std_msgs.msg import Float64

from dalrap_ros.agent.agent import LEAVING
from dalrap_ros.drivers.channel import Channel
from dalrap_ros.drivers.fitting import node_name
from dalrap_ros.drivers.service import Service
from dalrap_ros.errors import printable
from dalrap_ros.nodes.ros.fleet_node import FleetNode, battery_state, ros
from dalrap_ros.nodes.ros.spinning import spin
from dalrap_ros.nodes.starting.stopping import Stop
from dalrap_ros.problem.devices.links import Ocpp
from dalrap_ros.problem.inputs import BATTERY, DEVICE
from dalrap_ros.problem.numbers import number
from dalrap_ros.problem.scenario import Scenario

_TICK, _REPORT_EVERY = 0.04, 0.5  # seconds


class DriverNode(FleetNode):
    """It knows no costs and no neighbours. See docs/drivers.md."""

    def __init__(self, scenario: Scenario, service: Service, stop: Stop) -> None:
        super().__init__(node_name(list(service.channels)), scenario, services=False)
        self._service, self._stop = service, stop
        self._outlets: dict[str, tuple[Any, Any]] = {}
        self._reports = {}
        self._said: dict[str, tuple[object, float]] = {}
        self._chargers = {each.name for each in service.fittings if isinstance(each.link, Ocpp)}
        for fitting in service.fittings:
            name = fitting.name
            for topic in fitting.topics:
                kind = battery_state() if topic == f'{name}/{BATTERY}' else Float64
                self._outlets[topic] = kind, self.publisher(kind, topic, 10)
            self._reports[name] = self.publisher(DiagnosticStatus, f'{name}/{DEVICE}', 10)
            if fitting.unit is not None:
                self.listen(Float64, f'{name}/setpoint', partial(self._hear, name), 1)
        self.every(_TICK, self._tick, self._each_second)

    def linger(self) -> None:
        """Go on while agents that were stopped at the same moment bring their devices to idle."""
        channels, begin = self._service.channels.values(), time.monotonic()
        while self._service.alive and (waited := time.monotonic() - begin) < LEAVING:
            if waited > _REPORT_EVERY and not any(channel.moving for channel in channels):
                return
            time.sleep(max(0.0, self.advance() - time.monotonic()))

    def _hear(self, name: str, message: Any) -> None:
        self._service.channels[name].hear(number(message.data))

    def _tick(self, _: float) -> None:
        now = time.monotonic()
        for name, channel in self._service.channels.items():
            while channel.readings:
                self._publish(*channel.readings.popleft())
            facts, (said, at) = (channel.most, channel.ready), self._said.get(name, (None, 0.0))
            if facts != said or now - at >= _REPORT_EVERY:
                self._said[name] = facts, now
                self._reports[name].publish(_report(channel, *facts))

    def _publish(self, topic: str, value: float) -> None:
        if topic in self._outlets:
            kind, publisher = self._outlets[topic]
            publisher.publish(kind(**{'data' if kind is Float64 else 'percentage': float(value)}))

    def _each_second(self) -> None:
        if not self._service.alive:
            self._stop.request()
        for name, channel in self._service.channels.items():
            if channel.car is False and channel.reached and name in self._chargers:
                self._publish(f'{name}/measured', 0.0)  # OCPP has meter values only with a car
        channels = self._service.channels.values()
        self.log_troubles(printable(f'{c.name}: {c.trouble}') for c in channels if c.trouble)


def _report(channel: Channel, most: float, ready: bool) -> Any:
    trouble = channel.trouble
    level = 'ERROR' if channel.fault else 'WARN' if trouble else 'OK'
    values = {'limit': repr(float(most)), 'ready': str(ready).lower()} if channel.unit else {}
    return DiagnosticStatus(
        level=getattr(DiagnosticStatus, level),
        name=channel.name,
        message=printable('; '.join(filter(None, [channel.state, trouble]))),
        values=[KeyValue(key=key, value=value) for key, value in values.items()],
    )


def run(scenario: Scenario, names: Sequence[str], ros_arguments: Sequence[str], stop: Stop) -> int:
    """Drive some devices until a signal comes, and return the exit status."""
    with (
        closing(Service(scenario, names)) as service,
        ros(ros_arguments, lambda: DriverNode(scenario, service, stop)) as (node, host),
    ):
        service.start()
        spin([node], stop, host)
        node.linger()
        return int(not service.alive)
