"""The central optimum, by bisection on the price. The agents never see it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dalrap_ros.errors import InputError
from dalrap_ros.problem.fleet import Fleet
from dalrap_ros.problem.numbers import Array, first_true
from dalrap_ros.problem.unit import Unit

_FAR = 1e20  # stands for a missing limit
_TIE = 1e-12  # marginal costs this close differ by rounding alone


@dataclass(frozen=True, eq=False)
class Optimum:
    """One optimal allocation x. Every x in [least, most] with the right total is one too."""

    x: Array
    price: float
    total: float
    least: Array
    most: Array

    def distance(self, x: Array) -> float:
        """Return how far x is from optimal: the worst error of any unit, or of the total."""
        outside = np.maximum(self.least - x, x - self.most).max()
        return float(np.maximum(outside, abs(x.sum() - self.total)))

    def nearest(self, x: Array) -> Array:
        """Return the optimal allocation that is nearest to x."""
        return _fill(x, self.least, self.most, self.total)


def central_optimum(units: Sequence[Unit], total: float, penalty: float | None = None) -> Optimum:
    """Solve the optimality conditions (3), with limits or with an ε-penalty in their place."""
    if penalty is not None:
        steepest = max(unit.steepest() for unit in units)
        units = [unit.softened(steepest, penalty) for unit in units]
    fleet = Fleet(units)
    low, high = np.maximum(fleet.min, -_FAR), np.minimum(fleet.max, _FAR)

    def enough(price: float) -> bool:
        return math.fsum(fleet.supply(price, low, high).tolist()) >= total

    # With every unit at a limit, any price beyond the last marginal cost would do.
    price = math.nextafter(first_true(enough, -1e300, 1e300), -math.inf)
    movable = low < high
    if abs(price) > 1e299:
        ends = fleet.marginal(low if price < 0 else high)[movable if movable.any() else ...]
        price = float(ends.min() if price < 0 else ends.max())
    margin = _TIE * abs(price) + 1e-300
    least = fleet.supply(price - margin, low, high)
    most = fleet.supply(price + margin, low, high)
    if least.max() > _FAR / 1e3 or most.min() < -_FAR / 1e3:
        up, down = units[int(most.argmax())].name, units[int(least.argmin())].name
        raise InputError(
            f"no finite optimum: the cost falls for ever as '{up}' rises and '{down}' falls; "
            'give them limits'
        )
    # Of several optima take the most even. A unique one is met exactly at the price itself.
    even = np.full(len(units), total / len(units))
    unique = most - least <= 1e-6 * np.abs(most)
    exact = fleet.supply(price, low, high)
    start = np.where(unique, exact, even)
    x = _fill(start, np.where(unique, exact, least), np.where(unique, exact, most), total)
    return Optimum(_fill(x, least, most, total), price + 0.0, total, least, most)


def _fill(x: Array, least: Array, most: Array, total: float) -> Array:
    """Shift every x by one amount, within bounds, until they add up to `total`."""
    start: Array = np.clip(x, least, most)
    if abs(start.sum() - total) <= 1e-15 * np.abs(start).sum():
        return start
    shift = first_true(lambda by: np.clip(x + by, least, most).sum() >= total, -_FAR, _FAR)
    return np.clip(x + shift, least, most)
