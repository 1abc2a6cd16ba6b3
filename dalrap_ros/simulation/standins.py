"""Stands in for the sensors that a scenario expects, where a simulation has none."""

import math
from collections.abc import Mapping

from dalrap_ros.agent.senses import metered
from dalrap_ros.problem.costs.kinds import Charging
from dalrap_ros.problem.inputs import BATTERY
from dalrap_ros.problem.profile import inputs
from dalrap_ros.safety.guard import CAP
from dalrap_ros.simulation.fleet import SimulatedFleet
from dalrap_ros.simulation.playback import repeat_period
from dalrap_ros.site.charge import HOUR

_NEAR = 0.05  # of a battery's capacity: this close to an end, it is looked at for each per cent


class StandIns:
    """Repeats the values that would expire, and reads meters and batteries that obey."""

    def __init__(self, fleet: SimulatedFleet) -> None:
        self._fleet, scenario = fleet, fleet.scenario
        self._values = inputs(scenario)
        self._meters = metered(scenario)
        self._topics = [t for t, i in scenario.inputs.items() if i.expires or t in self._meters]
        if scenario.fallback is not None and scenario.fallback.after:
            self._topics.append(CAP)
        units = [u for u in scenario.agents if not isinstance(u.cost, Charging)]
        self._batteries = {unit.name: unit.storage for unit in units if unit.storage}
        self._values |= {f'{n}/{BATTERY}': (1 + s.reserve) / 2 for n, s in self._batteries.items()}
        self._topics += [f'{name}/{BATTERY}' for name in self._batteries]
        if self._topics:
            self._repeat()

    @property
    def steady_for(self) -> float:
        """Seconds that may be skipped before a battery's level can matter."""
        times = [math.inf]
        for name, storage in self._batteries.items():
            level, rise = self._values[f'{name}/{BATTERY}'], self._rise(name)
            way = (1 - level if rise > 0 else level - storage.reserve) - _NEAR
            times.append(max(way, 0.01) / abs(rise) if rise else math.inf)
        return min(times)

    def skip(self, seconds: float) -> None:
        """Let time pass, for the batteries and the agents, that the network does not run."""
        self._charge(seconds)
        for name in self._fleet.network.processes:
            self._fleet.network[name].skip(seconds)
        for name in self._batteries:
            self._fleet.publish(f'{name}/{BATTERY}', self._values[f'{name}/{BATTERY}'])

    def publish(self, topic: str, value: float) -> None:
        """Publish a value, and hold it from now on."""
        self._values[topic] = value
        self._fleet.publish(topic, value)

    def _repeat(self) -> None:
        fleet, draws = self._fleet, self._fleet.setpoints
        for topic in self._topics:
            if math.isfinite(value := self._value(topic, draws)):
                fleet.publish(topic, value)
        self._charge(period := repeat_period(fleet.scenario))
        fleet.network.after(period, self._repeat)

    def _rise(self, name: str) -> float:
        """Return how much a battery's level rises in a second."""
        x, sign = (
            self._fleet.setpoints.get(name, 0.0),
            -1 if self._fleet.scenario.cap is None else 1,
        )
        return sign * x / HOUR / self._batteries[name].capacity

    def _charge(self, seconds: float) -> None:
        for name in self._batteries:
            level = self._values[f'{name}/{BATTERY}'] + seconds * self._rise(name)
            self._values[f'{name}/{BATTERY}'] = min(max(level, 0.0), 1.0)

    def _value(self, topic: str, draws: Mapping[str, float]) -> float:
        if topic in self._meters:
            key, weights = self._meters[topic]
            loads = [self._values[f'{name}/load'] for name in weights if key == CAP]
            return math.fsum([*loads, *(w * draws.get(name, 0.0) for name, w in weights.items())])
        return self._values.get(topic, draws.get(topic.split('/')[0], 0.0))
