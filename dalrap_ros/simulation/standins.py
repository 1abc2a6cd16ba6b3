"""Stands in for the sensors that a scenario expects, where a simulation has none."""

import math
from collections.abc import Mapping

from dalrap_ros.agent.senses import metered
from dalrap_ros.problem.profile import inputs
from dalrap_ros.safety.guard import CAP
from dalrap_ros.simulation.fleet import SimulatedFleet
from dalrap_ros.simulation.playback import repeat_period


class StandIns:
    """Repeats the values that would expire, and reads each meter from devices that obey."""

    def __init__(self, fleet: SimulatedFleet) -> None:
        self._fleet, scenario = fleet, fleet.scenario
        self._values = inputs(scenario)
        self._meters = metered(scenario)
        self._topics = [t for t, i in scenario.inputs.items() if i.expires or t in self._meters]
        if scenario.fallback is not None and scenario.fallback.after:
            self._topics.append(CAP)
        self.draws: Mapping[str, float] | None = None  # the devices', if not their setpoints
        if self._topics:
            self._repeat()

    def publish(self, topic: str, value: float) -> None:
        """Publish a value, and hold it from now on."""
        self._values[topic] = value
        self._fleet.publish(topic, value)

    def _repeat(self) -> None:
        fleet = self._fleet
        draws = fleet.setpoints if self.draws is None else self.draws
        for topic in self._topics:
            if math.isfinite(value := self._value(topic, draws)):
                fleet.publish(topic, value)
        fleet.network.after(repeat_period(fleet.scenario), self._repeat)

    def _value(self, topic: str, draws: Mapping[str, float]) -> float:
        if topic in self._meters:
            key, weights = self._meters[topic]
            loads = [self._values[f'{name}/load'] for name in weights if key == CAP]
            return math.fsum([*loads, *(w * draws.get(name, 0.0) for name, w in weights.items())])
        return self._values.get(topic, draws.get(topic.split('/')[0], 0.0))
