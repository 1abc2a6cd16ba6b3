"""The outcome of solving, simulating or running a fleet."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dalrap_ros.problem.central.optimum import Optimum
from dalrap_ros.problem.numbers import Array
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.report.storing.group_levels import NO_LEVELS, Sums
from dalrap_ros.report.storing.history import Cast, History, Sample
from dalrap_ros.report.storing.visits import Visits

NOT_REACHED = 'the setpoints have not reached x'


class Tracking(NamedTuple):
    """How well the setpoints followed a profile. None is not known. See docs/profiles.md."""

    over: float | None
    under: float | None
    cost_gap: float | None


@dataclass(frozen=True, eq=False)
class Result:
    """Plain data. `converged` means that x is within the tolerance of an optimum."""

    converged: bool
    history: History
    price: float
    cost: float | None  # None where a cost is private
    distance: float | None  # from the central optimum, where that is known
    steps: int | None = None
    notes: Sequence[str] = ()
    tracking: Tracking | None = None
    visits: Visits | None = None

    @property
    def names(self) -> Sequence[str]:
        """The agents, in the order of `x`."""
        return self.last.cast.names

    @property
    def last(self) -> Sample:
        """The final sample."""
        return self.history.samples[-1]

    @property
    def x(self) -> Array:
        """The final allocation."""
        return self.last.x

    @property
    def setpoint(self) -> Array | None:
        """Each agent's last setpoint, or None if no agents ran."""
        return self.last.setpoint

    @property
    def groups(self) -> dict[str, dict[str, float | None]]:
        """For each group its `total` and its `price`, or None where that is not known."""
        levels = self.last.groups
        rows = zip(self.last.cast.groups, levels.total, levels.price, strict=True)
        return {name: {'total': _known(a), 'price': _known(b)} for name, a, b in rows}

    @property
    def demand(self) -> float:
        """The total to supply, local loads included, or the cap."""
        return self.last.demand

    @property
    def mismatch(self) -> float:
        """The total less the demand, or the excess over the cap."""
        return self.last.mismatch

    def to_json(self) -> str:
        """Return the object that `--json` prints. What is not known is null."""
        data: dict[str, object] = {
            'converged': self.converged,
            'x': dict(zip(self.names, map(_known, self.x.tolist()), strict=True)),
            'price': _known(self.price),
            'cost': _known(self.cost),
            'demand': self.demand,
            'mismatch': _known(self.mismatch),
            'distance': _known(self.distance),
        }
        if self.steps is not None:
            data['steps'] = self.steps
        if self.setpoint is not None:
            data['setpoint'] = dict(zip(self.names, map(_known, self.setpoint), strict=True))
        if math.isfinite(self.last.measured):
            data['measured'] = self.last.measured
        if self.groups:
            data['groups'] = self.groups
        if self.tracking is not None:
            data['tracking'] = self.tracking._asdict()
        if self.visits is not None:
            data['visits'] = self.visits.figures()
        return json.dumps(data)


def _known(value: float | None) -> float | None:
    return float(value) + 0.0 if value is not None and math.isfinite(value) else None


def reached(gaps: Array, allowed: float) -> bool:
    """Say whether the setpoints have reached x, given what each lacks: singly and in total."""
    return bool(np.all(abs(gaps) <= allowed) and abs(gaps.sum()) <= allowed)


def total_cost(scenario: Scenario, x: Array) -> float:
    """Return the cost of x, without any penalty."""
    pairs = zip(scenario.agents, x.tolist(), strict=True)
    return math.fsum(unit.known_cost.value(unit.clip(value)) for unit, value in pairs)


class Judge:
    """Records a simulation, and holds it against the central optimum."""

    def __init__(self, scenario: Scenario, axis: str) -> None:
        self.optimum: Optimum = scenario.optimum()
        self.history = History(axis)
        self._scenario = scenario
        self._cast = Cast.of(scenario)
        self._sums = Sums(scenario.groups, scenario.names)
        self._bounds = [(group.min, group.max) for group in scenario.groups]
        self._allowed = scenario.algorithm.tolerance * scenario.size
        self._demand = scenario.total if scenario.cap is None else scenario.cap
        self._load = self._demand - scenario.total

    def record(
        self,
        time: float,
        x: Array,
        price: Array,
        group_prices: Array | None = None,
        setpoint: Array | None = None,
        limited_by: Sequence[str] = (),
    ) -> bool:
        """Add a sample, and say whether it is within the tolerance of an optimum."""
        levels = NO_LEVELS
        if self._bounds:
            prices = np.full(len(self._bounds), np.nan) if group_prices is None else group_prices
            levels = self._sums.levels(self._bounds, x, setpoint, prices)
        extras = frozenset[str](), setpoint, limited_by, self._load, levels
        self.history.add(Sample(time, self._demand, x, price, self.optimum.x, self._cast, *extras))
        return self.near()

    def near(self, part: float = 1.0) -> bool:
        """Say whether the last x is within a part of the tolerance of an optimum."""
        last, allowed = self.history.samples[-1], part * self._allowed
        excess = last.x.sum() - self.optimum.total
        return (
            (excess if self._cast.capped else abs(excess)) <= allowed
            and (not self._bounds or last.groups.excess(self._sums.scale) <= allowed)
            and self.optimum.distance(last.x) <= allowed
        )

    def result(self, *, converged: bool, steps: int | None = None) -> Result:
        """Return the outcome, showing the optimum that is nearest if there are several."""
        last = self.history.samples[-1]
        nearest = self.optimum.nearest(last.x)
        if not np.array_equal(nearest, self.optimum.x):
            self.history.samples = [replace(s, optimum=nearest) for s in self.history.samples]
        cost, distance = total_cost(self._scenario, last.x), self.optimum.distance(last.x)
        return Result(converged, self.history, float(last.price.mean()), cost, distance, steps)
