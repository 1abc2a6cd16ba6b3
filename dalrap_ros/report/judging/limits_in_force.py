"""The limits in force at one moment: the demand or cap, the loads and the groups' bounds."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from dalrap_ros.agent.heartbeat import Heartbeat
from dalrap_ros.errors import InputError
from dalrap_ros.problem.central.feasibility import conflict
from dalrap_ros.problem.central.optimum import Optimum, central_optimum
from dalrap_ros.problem.group import Group
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.problem.unit import Unit
from dalrap_ros.protocol.inputs import Stamped


class Limits(NamedTuple):
    """A scenario's limits, with whatever has changed since its file was written."""

    demand: float  # the cap, or the demand and the loads
    load: float  # what the loads take of a cap
    bounds: tuple[tuple[float, float], ...]  # each group's min and max, less its other loads
    outside: float = 0.0  # the part of `load` that the meter and disobedient devices show
    adjusted: bool = False  # by such loads, or for failsafe values

    @classmethod
    def given(cls, scenario: Scenario, values: Mapping[str, float]) -> 'Limits':
        """Return the limits once these values have come on the input topics."""
        loads = math.fsum(values.get(f'{u.name}/load', u.load) for u in scenario.agents)
        bounds = _bounds(scenario, {key.removeprefix('groups/'): x for key, x in values.items()})
        if scenario.cap is None:
            return cls(values.get('demand', scenario.demand) + loads, 0.0, bounds)
        return cls(values.get('cap', scenario.cap), loads, bounds)

    @classmethod
    def heard(cls, scenario: Scenario, beats: Sequence[Heartbeat]) -> 'Limits':
        """Return the limits that some agents hold. The newest cap or bound is the one in force."""
        newest: dict[str, Stamped] = {}
        for beat in beats:
            for key, stamped in beat.inputs.bounds.items():
                newest[key] = max(stamped, newest.get(key, stamped))
        bounds = _bounds(scenario, {key: value for key, (_, value) in newest.items()})
        status = beats[0].status
        if adjusted := bool(status.outside or status.idle):
            taken = [status.outside.get(g.name, 0.0) for g in scenario.groups]
            bounds = tuple(
                (low - x, high - x - status.idle.get(group.name, 0.0))
                for group, x, (low, high) in zip(scenario.groups, taken, bounds, strict=True)
            )
        caps = [(beat, beat.status.cap) for beat in beats if beat.status.cap is not None]
        if scenario.cap is None or not caps:
            total = statistics.mode(beat.status.total for beat in beats)
            return cls(total, 0.0, bounds, 0.0, adjusted)
        # The fallback is the site's cap only when no part of the fleet gets another.
        _, cap = max(caps, key=lambda c: (not c[0].status.fallback, c[0].inputs.stamp or -1, c[1]))
        loads = [(cap - b.status.total, b.status.outside.get('cap', 0.0)) for b, cap in caps]
        load, outside = statistics.mode(loads)
        return cls(cap, load, bounds, outside, adjusted)

    @property
    def total(self) -> float:
        """What x has to add up to, or at most."""
        return self.demand - self.load

    def optimum(self, scenario: Scenario, units: Sequence[Unit]) -> Optimum | None:
        """Return the central optimum of some units, if they have one and their costs are known."""
        try:
            groups, capped = self._groups(scenario, units), scenario.cap is not None
            return central_optimum(units, self.total, capped=capped, groups=groups)
        except InputError:
            return None

    def conflict(self, scenario: Scenario, units: Sequence[Unit]) -> tuple[str, ...]:
        """Name a few limits that these units cannot meet together."""
        pairs = zip(scenario.groups, self.bounds, strict=True)
        if crossed := tuple(group.name for group, (low, high) in pairs if low > high):
            return crossed
        return conflict(units, self.total, scenario.cap is not None, self._groups(scenario, units))

    def _groups(self, scenario: Scenario, units: Sequence[Unit]) -> list[Group]:
        """Return the groups with their present bounds, and with these units alone."""
        names, groups = {unit.name for unit in units}, []
        for group, (low, high) in zip(scenario.groups, self.bounds, strict=True):
            if weights := {name: w for name, w in group.weights.items() if name in names}:
                same = (weights, low, high) == (group.weights, group.min, group.max)
                groups.append(group if same else replace(group, agents=weights, min=low, max=high))
        return groups


def _bounds(scenario: Scenario, values: Mapping[str, float]) -> tuple[tuple[float, float], ...]:
    return tuple(
        (values.get(f'{group.name}/min', group.min), values.get(f'{group.name}/max', group.max))
        for group in scenario.groups
    )
