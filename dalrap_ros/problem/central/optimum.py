"""The central optimum. The agents never see it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from dalrap_ros.errors import InputError, listed
from dalrap_ros.problem.central.feasibility import conflict
from dalrap_ros.problem.central.rows import Rows
from dalrap_ros.problem.costs.arrays import Fleet
from dalrap_ros.problem.group import Group
from dalrap_ros.problem.numbers import Array, Mask, first_true
from dalrap_ros.problem.unit import Unit

_FAR = 1e20  # stands for a missing limit
_TIE = 1e-12  # marginal costs this close differ by rounding alone


@dataclass(frozen=True, eq=False)
class Optimum:
    """One optimal allocation x. Every x in [least, most] that meets `rows` is one too.

    `price` is the marginal cost of the total, and 0 under a cap with room. A group's price is
    what a unit more of its bound would save, so it is negative at a min.
    """

    x: Array
    price: float
    total: float
    least: Array
    most: Array
    rows: Rows
    group_prices: dict[str, float] = field(default_factory=dict)
    # Nearly parallel rows hide a large error of x behind small errors of their sums. This maps
    # a change of x to the part of it that the binding rows forbid.
    _forbidden: Callable[[Array], Array] | None = None

    def distance(self, x: Array) -> float:
        """Return how far x is from optimal: the worst error of any unit, or of any sum.

        A group's error is divided by its largest weight, which puts it in the units of x.
        """
        outside = np.maximum(self.least - x, x - self.most).max()
        if self._forbidden is None:
            total = x.sum()
            errors = [total - self.rows.high[0], self.rows.low[0] - total]
        else:
            errors = [self.rows.excess(x).max(), np.abs(self._forbidden(x - self.x)).max()]
        return float(np.maximum(outside, max(*errors, 0.0)))

    def nearest(self, x: Array) -> Array:
        """Return the optimal allocation that is nearest to x."""
        if self._forbidden is None:
            total = np.clip(x, self.least, self.most).sum()
            total = min(max(total, self.rows.low[0]), self.rows.high[0])
            return _fill(x, self.least, self.most, total)
        if np.array_equal(self.least, self.most) or not np.abs(x).max() < _FAR:
            return self.x
        from dalrap_ros.problem.central.multipliers import minimise

        found = minimise(Fleet.drawn_to(x, self.least, self.most), self.rows, self.x)
        return found.x if found.converged else self.x


def central_optimum(
    units: Sequence[Unit],
    total: float,
    penalty: float | None = None,
    *,
    capped: bool = False,
    groups: Sequence[Group] = (),
) -> Optimum:
    """Solve the optimality conditions (3), with limits or with an ε-penalty in their place.

    The sum of x is `total`, or at most that if `capped`.
    """
    require_feasible(units, total, capped, groups)
    names, solved = [unit.name for unit in units], units
    if penalty is not None:
        steepest = max(unit.steepest() for unit in units)
        solved = [unit.softened(steepest, penalty) for unit in units]
    fleet, rows = Fleet(solved), Rows.of(names, total, capped, groups)
    if not groups:
        return _one_limit(fleet, rows, names)
    optimum = _several_limits(fleet, rows, names, [group.name for group in groups])
    for unit, x in zip(units, optimum.x.tolist(), strict=True):
        if penalty is not None and abs(x - unit.clip(x)) > penalty:
            raise InputError(
                f"the groups push '{unit.name}' past its limits harder than the penalty holds "
                "it; use 'limits: exact'"
            )
    return optimum


def require_feasible(
    units: Sequence[Unit], total: float, capped: bool, groups: Sequence[Group]
) -> None:
    """Raise InputError if there are groups, and the limits cannot all hold."""
    if groups and (names := conflict(units, total, capped, groups)):
        words = [f'the {name}' if name in {'demand', 'cap'} else f"'{name}'" for name in names]
        which = f'{listed(words)} cannot hold' + ' together' * (len(words) > 1)
        raise InputError(f"{which} within the agents' limits")


def _one_limit(fleet: Fleet, rows: Rows, names: Sequence[str]) -> Optimum:
    """Bisect on the price, which is exact to the last digit."""
    low, high = np.maximum(fleet.min, -_FAR), np.minimum(fleet.max, _FAR)
    total, capped = float(rows.high[0]), rows.low[0] == -math.inf

    def supplied(price: float) -> float:
        return math.fsum(fleet.supply(price, low, high).tolist())

    price = 0.0
    if not capped or supplied(0.0) > total:
        price = first_true(lambda price: supplied(price) >= total, -1e300, 1e300)
        price, rows = math.nextafter(price, -math.inf), replace(rows, low=rows.high)
    if abs(price) > 1e299:  # every unit is at a limit, and any price beyond the last would do
        movable = low < high
        ends = fleet.marginal(low if price < 0 else high)[movable if movable.any() else ...]
        price = float(ends.min() if price < 0 else ends.max())
        price = min(price, 0.0) if capped else price
    margin = _TIE * abs(price) + 1e-300
    least = fleet.supply(price - margin, low, high)
    most = fleet.supply(price + margin, low, high)
    if least.max() > _FAR / 1e3 or most.min() < -_FAR / 1e3:
        raise _runaway(names, least / 2 + most / 2)
    # Of several optima take the most even. A unique one is met exactly at the price itself.
    even = np.full(len(names), total / len(names))
    unique = most - least <= 1e-6 * np.abs(most)
    exact = fleet.supply(price, low, high)
    optimum = Optimum(exact, price + 0.0, total, least, most, rows)
    ties = replace(
        optimum, least=np.where(unique, exact, least), most=np.where(unique, exact, most)
    )
    return replace(optimum, x=optimum.nearest(ties.nearest(np.where(unique, exact, even))))


def _several_limits(
    fleet: Fleet, rows: Rows, names: Sequence[str], groups: Sequence[str]
) -> Optimum:
    """Find one optimum and its prices. The others are what else those prices would allow."""
    from dalrap_ros.problem.central.multipliers import minimise
    from dalrap_ros.problem.central.prices import least_prices

    total, size = float(rows.high[0]), rows.size(fleet.min, fleet.max)
    even = np.full(len(names), total / len(names))
    found = minimise(fleet, rows, np.clip(even, -size, size))
    x, move = found.x, found.move
    if not found.converged:
        limit = np.where(move > 0, fleet.max, fleet.min)[np.abs(move).argmax()]
        if math.isinf(limit) and move.any():
            raise _runaway(names, move)
        raise InputError('the central solver found no optimum; are the costs convex?')
    margin = 10 * _TIE * found.price
    y = np.where(np.abs(found.y) > margin, found.y, 0.0)
    low, high = np.maximum(fleet.min, -_FAR), np.minimum(fleet.max, _FAR)
    least = np.minimum(x, fleet.supply(-rows.charges(found.y) - margin, low, high))
    most = np.maximum(x, fleet.supply(-rows.charges(found.y) + margin, low, high))
    binding = (y != 0) | (rows.low == rows.high)
    tied = most - least > 1e-8 * size
    forbidden, fixed = _binding_part(rows, binding, tied)
    least, most = np.where(tied & ~fixed, least, x), np.where(tied & ~fixed, most, x)
    y = least_prices(fleet, rows, x, y, found.price)
    prices = dict(zip(groups, (y / rows.norm)[1:].tolist(), strict=True))
    optimum = Optimum(
        x, 0.0 - float(y[0]), total, least, most, rows.holding(x, binding), prices, forbidden
    )
    return replace(optimum, x=optimum.nearest(even))


def _binding_part(rows: Rows, binding: Mask, tied: Mask) -> tuple[Callable[[Array], Array], Mask]:
    """Return the projection on the binding rows' span over the tied units, and whom they fix."""
    matrix = rows.matrix()[np.flatnonzero(binding)].multiply(tied).tocsr()
    across = matrix.T.tocsr()
    values, vectors = np.linalg.eigh((matrix @ across).toarray())
    kept = values > 1e-12 * values.max(initial=0.0)
    basis = vectors[:, kept] / np.sqrt(values[kept])
    spanned = sum(((across @ column) ** 2 for column in basis.T), np.zeros(len(tied)))

    def project(change: Array) -> Array:
        part: Array = across @ (basis @ (matrix @ change @ basis))
        return part

    return project, spanned > 1 - 1e-12


def _runaway(names: Sequence[str], way: Array) -> InputError:
    """Return the error for a cost that falls without end as x goes that way."""
    order = np.argsort(way, kind='stable')
    return InputError(
        f"no finite optimum: the cost falls for ever as '{names[order[-1]]}' rises and "
        f"'{names[order[0]]}' falls; give them limits"
    )


def _fill(x: Array, least: Array, most: Array, total: float) -> Array:
    """Shift every x by one amount, within bounds, until they add up to `total`."""
    start: Array = np.clip(x, least, most)
    if abs(start.sum() - total) <= 1e-15 * np.abs(start).sum():
        return start
    shift = first_true(lambda by: np.clip(x + by, least, most).sum() >= total, -_FAR, _FAR)
    return np.clip(x + shift, least, most)
