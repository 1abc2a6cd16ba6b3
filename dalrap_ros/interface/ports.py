"""One agent with its inputs, its parameters, and the topics that it publishes on change."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from dalrap_ros.agent.agent import NOTHING, Agent, Output
from dalrap_ros.errors import InputError, unknown
from dalrap_ros.interface.parameters import from_parameters, to_parameters, typed_like
from dalrap_ros.interface.topics import inputs_of, overheard_by
from dalrap_ros.problem.numbers import number
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.problem.unit import Unit

STATES = ('setpoint', 'limited_by', 'settled')  # published on change, and each second
# At first the setpoint is repeated with each heartbeat, for subscribers that are still connecting.
_EARLY = 5.0  # seconds


class Ports:
    """`say` publishes on one of `states`, given its ending and a value."""

    def __init__(
        self, scenario: Scenario, name: str, session: int, say: Callable[[str, Any], None]
    ) -> None:
        self.agent = Agent(scenario, name, session)
        self.inputs = inputs_of(scenario, name)
        self.overheard = overheard_by(scenario, name)
        self.states: tuple[str, ...] = STATES
        self.say = say
        self._name, self._filed = name, scenario.agent(name)
        self._values: dict[str, Any] | None = None
        self._said: dict[str, Any] = {'setpoint': None, 'limited_by': None, 'settled': False}
        self._early_until = math.inf

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {'say': None}

    @property
    def parameters(self) -> dict[str, Any]:
        """The parameters' values. The min may have come back from before a restart."""
        self._values = self._values or to_parameters(self._filed)
        return self._values | {'min': self.agent.plant.unit.min}

    def take(self, topic: str, given: object) -> None:
        """Take a value on one of `inputs`, or raise InputError if it is to be dropped."""
        agent, (*owner, ending) = self.agent, topic.split('/')
        value = agent.senses.admit(topic, given)
        if topic in agent.senses.meters:
            agent.senses.meters[topic][1].hear(value, agent.time)
        elif not owner:
            agent.set_demand(value)
        elif len(owner) == 2:
            agent.set_bound(owner[1], ending, value)
        elif ending == 'load':
            agent.set_load(value)
        elif ending == 'measured':
            agent.senses.overhear(owner[0], measured=value)
            if owner[0] == self._name:
                agent.set_measured(value)
        else:
            agent.set_need(ending, value)

    def overhear(self, name: str, setpoint: float) -> None:
        """Take the setpoint of one of `overheard`."""
        self.agent.senses.overhear(name, setpoint=number(setpoint))

    def vet(self, changes: Mapping[str, Any]) -> tuple[dict[str, Any], Unit, bool]:
        """Return the values, the unit and `in_service` after a change, or raise InputError."""
        values = self.parameters
        for key, value in changes.items():
            if key not in values:
                raise InputError(unknown('parameter', key, values))
            if key == 'cost.type' and value != values[key]:
                raise InputError('is read-only', key)
            values[key] = typed_like(values[key], value, key)
        unit, in_service = from_parameters(self._filed, values)
        self.agent.check(unit)
        return values, unit, in_service

    def set(self, changes: Mapping[str, Any]) -> None:
        """Change some parameters, or raise InputError and change none."""
        self._values, unit, in_service = self.vet(changes)
        self.agent.set_unit(unit, in_service=in_service, min_given='min' in changes)

    def tick(self, elapsed: float) -> Output:
        """Take a step. The device hears of it before the caller gives any neighbour the room."""
        agent = self.agent
        output = agent.tick(elapsed)
        if output is NOTHING:
            return output
        if self._early_until == math.inf and agent.setpoint is not None:
            self._early_until = agent.time + _EARLY
        early = agent.time < self._early_until and output.heartbeat is not None
        for key in self.states:
            value = getattr(agent, key)
            if value != self._said[key] or (early and key == 'setpoint'):
                self._publish(key, value)
        return output

    def repeat(self) -> None:
        """Publish every state again. This is due each second."""
        for key in self.states:
            self._publish(key, getattr(self.agent, key))

    def _publish(self, key: str, value: Any) -> None:
        self._said[key] = value
        if value is not None:
            if key == 'setpoint':
                self.agent.senses.overhear(self._name, setpoint=value)
            self.say(key, value)
