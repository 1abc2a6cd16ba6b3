"""The real agents on a simulated network, for a plant model of the user's own."""

import logging
from collections.abc import Callable
from typing import Any

from dalrap_ros.errors import InputError, unknown
from dalrap_ros.interface.ports import STATES
from dalrap_ros.interface.topics import inputs_of
from dalrap_ros.problem.numbers import not_negative, number, whole
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.simulation.network import Network

_WARN_EVERY = 5.0  # simulated seconds


class SimulatedFleet:
    """Every agent starts at time 0. Topics are named as in ROS. See docs/python.md.

    Between agents, each message is lost with chance `loss`, and takes half to all of `delay`
    seconds. Inputs arrive at once.
    """

    def __init__(
        self, scenario: Scenario, loss: float = 0.0, delay: float = 0.0, seed: int = 0
    ) -> None:
        if not 0 <= (loss := number(loss, 'loss')) < 1:
            raise InputError(f'must be at least 0 and below 1, got {loss:g}', 'loss')
        scenario.require_costs(scenario.names)
        self.scenario = scenario
        self.network = Network(
            scenario.without_devices(), whole(seed, 'seed'), loss, not_negative(delay, 'delay')
        )
        self._setpoints: dict[str, float] = {}
        self._listeners: dict[str, list[str]] = {}
        self._callbacks: dict[tuple[str, str], list[Callable[[Any], object]]] = {}
        self._warned: dict[str, float] = {}
        for name in scenario.names:
            for topic in inputs_of(scenario, name):
                self._listeners.setdefault(topic, []).append(name)
        self.network.subscribers.append(self._deliver)
        self.network.start(scenario.names)

    @property
    def time(self) -> float:
        """The simulated seconds since the start."""
        return self.network.time

    @property
    def setpoints(self) -> dict[str, float]:
        """The last setpoint of each agent that has given one."""
        return dict(self._setpoints)

    def run(self, seconds: float) -> None:
        """Let simulated time pass."""
        self.network.run(not_negative(seconds, 'seconds'))

    def subscribe(self, topic: str, callback: Callable[[Any], object]) -> None:
        """Pass on each value of an agent's setpoint, limited_by, settled, x or y."""
        name, _, ending = topic.strip('/').partition('/')
        if ending not in (endings := (*STATES, 'x', 'y')):
            raise InputError(unknown('topic', topic, [f'{name}/{each}' for each in endings]))
        self._callbacks.setdefault((self._known(name), ending), []).append(callback)
        self.network.want(name, ending)

    def publish(self, topic: str, value: float) -> None:
        """Give an input to the running agents that listen to it. They log what they drop."""
        if (topic := topic.strip('/')) not in self._listeners:
            if topic.split('/')[-1] == 'meter':
                raise InputError(
                    f"no agent reads {topic!r}: name it under the scenario's 'inputs'"
                )
            raise InputError(unknown('input', topic, self._listeners))
        for name in self._listeners[topic]:
            for process in self.network.processes.get(name, ()):
                try:
                    process.ports.take(topic, value)
                except InputError as error:
                    self._warn(topic, f'dropped a message on {topic}: {error}')

    def set(self, name: str, parameter: str, value: object) -> None:
        """Set a parameter, or raise InputError. Right after `start`, it is given at the start."""
        self.network.processes[self._running(name)][-1].ports.set({parameter: value})

    def kill(self, name: str) -> None:
        """End an agent without a word."""
        self.network.kill(self._running(name))

    def stop(self, name: str) -> None:
        """End an agent cleanly. It goes on for a few seconds of `run`, to idle its device."""
        self.network.begin_stop(self._running(name))

    def start(self, name: str) -> None:
        """Start an agent again, with no memory."""
        if (copies := self.network.processes.get(self._known(name))) and copies[-1].leaving:
            self.network.end_stop(name)
        elif copies:
            raise InputError(f"'{name}' is running: kill or stop it first")
        self.network.start([name])

    def cut(self, sender: str, receiver: str) -> None:
        """Let nothing pass from one agent to another."""
        self.network.cut.add((self._known(sender), self._known(receiver)))

    def heal(self) -> None:
        """Undo every cut."""
        self.network.cut.clear()

    def _known(self, name: str) -> str:
        return self.scenario.agent(name).name

    def _running(self, name: str) -> str:
        if self._known(name) not in self.network.processes:
            raise InputError(f"'{name}' is not running")
        return name

    def _deliver(self, name: str, ending: str, value: Any) -> None:
        if ending == 'setpoint':
            self._setpoints[name] = value
        for callback in self._callbacks.get((name, ending), ()):
            callback(value)

    def _warn(self, subject: str, text: str) -> None:
        if self.time >= self._warned.get(subject, 0.0):
            self._warned[subject] = self.time + _WARN_EVERY
            logging.getLogger('dalrap').warning('%s', text)
