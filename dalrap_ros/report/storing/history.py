"""What a fleet did over time, whether simulated, observed or read from a recording."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from dalrap_ros.problem.numbers import Array
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.report.storing.group_levels import NO_LEVELS, Levels

AXES = {'seconds': 'time (s)', 'step': 'step', 'paper_time': "time (the paper's units)"}


@dataclass(frozen=True)
class Cast:
    """Who is in the fleet. Agents are only ever added, at the end."""

    names: Sequence[str]
    labels: Sequence[str]
    min: Sequence[float]
    max: Sequence[float]
    edges: Sequence[tuple[str, str]]
    unit: str
    capped: bool = False
    groups: Sequence[str] = ()
    measurable: bool = False  # its recording has a column for the measured total

    @classmethod
    def of(cls, scenario: Scenario) -> 'Cast':
        """Return the fleet as a scenario has it."""
        units = scenario.agents
        return cls(
            scenario.names,
            tuple(unit.label for unit in units),
            tuple(unit.min for unit in units),
            tuple(unit.max for unit in units),
            tuple(edge[:2] for edge in scenario.links),
            scenario.unit,
            scenario.cap is not None,
            tuple(group.name for group in scenario.groups),
            scenario.cap is not None or scenario.format > 2,
        )

    @property
    def input(self) -> str:
        """The name of what all agents share: 'demand' or 'cap'."""
        return 'cap' if self.capped else 'demand'


@dataclass(frozen=True, eq=False)
class Sample:
    """The fleet at one moment. NaN stands for what is not known."""

    time: float
    demand: float  # the cap, or the demand and the loads
    x: Array
    price: Array
    optimum: Array
    cast: Cast
    silent: frozenset[str] = frozenset()
    setpoint: Array | None = None  # None where no agents ran
    limited_by: Sequence[str] = ()
    load: float = 0.0  # what the loads take of a cap
    groups: Levels = NO_LEVELS
    measured: float = math.nan  # the total in the wire, with the loads

    @property
    def total(self) -> float:
        """The sum of x."""
        return float(np.nansum(self.x))

    @property
    def supplied(self) -> float:
        """The sum of the setpoints, or NaN while too few of them are known."""
        if self.setpoint is None or (unknown := np.isnan(self.setpoint)).all():
            return math.nan
        known = float(np.nansum(self.setpoint))
        # Without a battery that has yet to be heard, the sum would only seem to be over the cap.
        if self.cast.capped and known + self.load > self.demand and unknown.any():
            return known if np.array(self.cast.min)[unknown].min() >= 0 else math.nan
        return known

    @property
    def mismatch(self) -> float:
        """The total less the demand. Under a cap it is the excess, and 0 when there is room."""
        excess = self.total + self.load - self.demand
        return max(excess, 0.0) if self.cast.capped else excess

    @property
    def size(self) -> float:
        """What counts as large. A cap may be far beyond the fleet's reach, or 0."""
        size, used = abs(self.demand), float(np.nansum(abs(self.x)))
        return (min(size or used, used or size) if self.cast.capped else size) or 1.0

    def fullness(self) -> Array:
        """Return how full each group is: by the setpoints, or by x where no agents ran."""
        levels = self.groups
        return levels.fullness(levels.total if self.setpoint is None else levels.supplied)

    def group_states(self) -> list[str]:
        """Say of each group which bound its total is at or beyond, if any."""
        return self.groups.states(self.size)


class History:
    """Samples in bounded memory: when it is full, every second one goes."""

    def __init__(self, axis: str, samples: Iterable[Sample] = (), most: int = 4000) -> None:
        self.axis = axis
        self.samples: list[Sample] = []
        self._most = most
        self._stride = 1
        self._count = 0
        for sample in samples:
            self.add(sample)

    def add(self, sample: Sample) -> None:
        """Add a sample. The newest is always kept."""
        if self._count and (self._count - 1) % self._stride:
            self.samples.pop()
        width = len(sample.x) + 2 * len(sample.cast.groups)
        if len(self.samples) > max(32, min(self._most, 4_000_000 // width)):
            self._stride *= 2
            del self.samples[1::2]
        self.samples.append(sample)
        self._count += 1

    @property
    def time(self) -> Array:
        """The time of each sample, in the units of `axis`."""
        return np.array([sample.time for sample in self.samples])

    @property
    def mismatch(self) -> Array:
        """The total less the demand, for each sample."""
        return np.array([sample.mismatch for sample in self.samples])

    @property
    def demand(self) -> Array:
        """The demand or cap, for each sample."""
        return np.array([sample.demand for sample in self.samples])

    @property
    def setpoint(self) -> Array:
        """The setpoints, laid out as `x` is. They are NaN where no agents ran."""
        samples = self.samples
        return self._table([s.x * np.nan if s.setpoint is None else s.setpoint for s in samples])

    @property
    def x(self) -> Array:
        """The allocations: a row for each sample and a column for each agent."""
        return self._table([sample.x for sample in self.samples])

    @property
    def price(self) -> Array:
        """Each agent's price, laid out as `x` is."""
        return self._table([sample.price for sample in self.samples])

    @property
    def optimum(self) -> Array:
        """The central optimum, laid out as `x` is."""
        return self._table([sample.optimum for sample in self.samples])

    @staticmethod
    def _table(rows: list[Array]) -> Array:
        table = np.full((len(rows), len(rows[-1])), np.nan)
        for target, row in zip(table, rows, strict=True):
            target[: len(row)] = row
        return table
