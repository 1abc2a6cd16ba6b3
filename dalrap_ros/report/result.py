"""The outcome of solving, simulating or running a fleet."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass

from dalrap_ros.problem.numbers import Array
from dalrap_ros.problem.optimum import Optimum
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.report.history import Cast, History, Sample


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
    def demand(self) -> float:
        """The total to supply, local loads included."""
        return self.last.demand

    @property
    def mismatch(self) -> float:
        """The total less the demand."""
        return self.last.mismatch

    def to_json(self) -> str:
        """Return the object that `--json` prints. What is not known is null."""
        data = {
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
        return json.dumps(data)


def _known(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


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
        self._allowed = scenario.algorithm.tolerance * scenario.size

    def record(self, time: float, x: Array, price: Array) -> bool:
        """Add a sample, and say whether it is within the tolerance of an optimum."""
        total = self.optimum.total
        self.history.add(Sample(time, total, x, price, self.optimum.x, self._cast))
        return self.near(x)

    def near(self, x: Array, part: float = 1.0) -> bool:
        """Say whether x is within a part of the tolerance of an optimum."""
        allowed = part * self._allowed
        return abs(x.sum() - self.optimum.total) <= allowed and self.optimum.distance(x) <= allowed

    def result(self, *, converged: bool, steps: int | None = None) -> Result:
        """Return the outcome, showing the optimum that is nearest if there are several."""
        last = self.history.samples[-1]
        nearest = self.optimum.nearest(last.x)
        self.history.samples = [
            Sample(s.time, s.demand, s.x, s.price, nearest, s.cast) for s in self.history.samples
        ]
        cost, distance = total_cost(self._scenario, last.x), self.optimum.distance(last.x)
        return Result(converged, self.history, float(last.price.mean()), cost, distance, steps)
