"""How full a fleet's groups are."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dalrap_ros.problem.group import Group
from dalrap_ros.problem.numbers import Array


class Levels(NamedTuple):
    """Every group at one moment: an array for each quantity, with NaN for what is not known."""

    total: Array  # the weighted sum of x
    supplied: Array  # the same of the setpoints
    price: Array  # what a unit more of its bound would save
    min: Array
    max: Array

    def excess(self, scale: Array) -> float:
        """Return the most by which any total is beyond a bound, or NaN if one is not known."""
        beyond = np.maximum(self.total - self.max, self.min - self.total)
        return float((beyond / scale).max(initial=0.0))

    def fullness(self, sums: Array) -> Array:
        """Return each sum as a part of the bound on its side of 0, or NaN if there is none."""
        bound = np.where((sums >= 0) & (self.max > 0), self.max, self.min)
        known = np.isfinite(bound) & (bound != 0) & ((bound == self.max) == (bound > 0))
        known |= (self.min == self.max) & (bound != 0)
        return np.where(known, sums / np.where(known, bound, 1.0) + 0.0, np.nan)

    def states(self, size: float) -> list[str]:
        """Say of each group which bound its total is at or beyond, if any."""
        slack = 1e-5 * (size + abs(self.total))
        tests = {
            'OVER max': self.total > self.max + slack,
            'UNDER min': self.total < self.min - slack,
            'fixed': self.min == self.max,
            'max': self.total >= self.max - slack,
            'min': self.total <= self.min + slack,
        }
        return [str(word) for word in np.select(list(tests.values()), list(tests), '')]


NO_LEVELS = Levels(*np.empty((5, 0)))


class Sums:
    """The groups' weights, to add up an array that has the agents in the order of `names`."""

    def __init__(self, groups: Sequence[Group], names: Sequence[str]) -> None:
        place = {name: index for index, name in enumerate(names)}
        self._count = len(groups)
        self._rows = np.repeat(np.arange(self._count), [len(group.weights) for group in groups])
        self._columns = np.array([place[name] for g in groups for name in g.weights], dtype=int)
        self._weights = np.array([weight for g in groups for weight in g.weights.values()])
        # Large weights magnify a sum's error, so its tolerance grows with them.
        self.scale = np.array([max(1.0, *map(abs, g.weights.values())) for g in groups])

    def __call__(self, x: Array) -> Array:
        """Return each group's weighted sum."""
        terms = self._weights * x[self._columns]
        return np.bincount(self._rows, terms, self._count).astype(float)

    def levels(
        self, bounds: Sequence[tuple[float, float]], x: Array, setpoint: Array | None, price: Array
    ) -> Levels:
        """Return the levels of the groups, under their present bounds."""
        if not bounds:
            return NO_LEVELS
        supplied = np.full(self._count, np.nan) if setpoint is None else self(setpoint)
        return Levels(self(x), supplied, np.array(price, dtype=float), *np.array(bounds).T)
