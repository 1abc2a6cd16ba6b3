"""The central solver for several limits: Rockafellar's proximal method of multipliers (1976).

It minimises the sum of f(x) subject to W x = s and low <= s <= high. From (x, s, y), each round
finds the prices y' for which

    x' = the minimiser of f(x') + (x' - x)^2 / 2t + y' W x'     within the units' limits
    s' = s + t y'                                               within [low, high]
    W x' - s' = d (y' - y)

by Newton's method. A point that a round leaves in place meets the optimality conditions,
whatever t and d are. The rounds converge for any convex costs, and faster as t grows. They need
only each cost's proximal step, so linear and kinked costs come out exact.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.optimize import brentq

from dalrap_ros.problem.central.rows import Rows
from dalrap_ros.problem.costs.arrays import Fleet
from dalrap_ros.problem.numbers import Array

FAR = 1e17  # an x beyond this is running away
# t in each round, in typical sums per typical price. Rounding grows with t, so only costs that
# nearly tie, and need many rounds, get the large values.
_REACH = (1e0, 1e1, 1e2, 1e3, *[1e4] * 6, *[1e5] * 4, *[1e6] * 6, *[1e7] * 60)
_NEWTON_STEPS = 200


@dataclass(frozen=True, eq=False)
class Solution:
    """Where the rounds ended. `move` is the last change of x, and `price` a typical one."""

    x: Array
    y: Array
    move: Array
    price: float
    converged: bool


def minimise(fleet: Fleet, rows: Rows, start: Array) -> Solution:
    """Return the cheapest x that meets the rows, and each row's price."""
    matrix, x, y = rows.matrix(), fleet.clip(start), np.zeros(len(rows.low))
    magnitudes = replace(rows, weight=np.abs(rows.weight))
    s = np.clip(rows.sums(x), rows.low, rows.high)
    slopes = np.abs(fleet.marginal(x))
    price = min(float(np.median(slopes[slopes > 0])), 1e15) if slopes.any() else 1.0
    least_size, least_price = rows.size(fleet.min, fleet.max), 1e-9 * price
    for reach in _REACH:
        size = max(least_size, float(np.abs(x).max()))
        this = _Round(fleet, rows, x, s, y, reach * size / price, size)
        y = this.prices(matrix, price, 1e-15 * (10 + reach) * size)
        x, s = this.respond(y)
        move = x - this.x
        still = max(np.abs(move).max(), np.abs(s - this.s).max()) <= 1e-13 * reach * size
        met = np.abs(rows.sums(x) - s) <= 2e-9 * (size + np.abs(s)) + 1e-14 * reach * size
        converged = bool(still and met.all() and reach >= 1e3)
        if converged or size > FAR:
            break
        price = max(float(magnitudes.charges(np.abs(y)).max()), price / 10, least_price)
    return Solution(x, y, move, price, converged and size <= FAR)


class _Round:
    """The equations of one round, around its (x, s, y)."""

    def __init__(
        self, fleet: Fleet, rows: Rows, x: Array, s: Array, y: Array, t: float, size: float
    ) -> None:
        self.x, self.s, self._y = x, s, y
        self._rows, self._t, self._d, self._size = rows, t, 1e-12 * t, size
        self._fleet, self._q = fleet, np.full(len(x), 1 / t)

    def respond(self, y: Array) -> tuple[Array, Array]:
        """Return x' and s' at the prices y."""
        rows, t = self._rows, self._t
        x = self._prox(self.x - t * rows.charges(y))
        return x, np.clip(self.s + t * y, rows.low, rows.high)

    def prices(self, matrix: sparse.csr_matrix, price: float, tolerance: float) -> Array:
        """Return the y' that solves the last equation. Each step climbs the dual function."""
        y = self._y
        for _ in range(_NEWTON_STEPS):
            residual = self._residual(y)
            worst, scale = np.abs(residual).max(), max(price, np.abs(y).max())
            if worst <= tolerance:
                break
            # Where no unit responds the slope is 0, and the damping bounds the step.
            damping = self._d + 0.1 * worst / scale
            way = np.linalg.solve(self._slope(matrix, y) + damping * np.eye(len(y)), residual)
            way *= self._length(y, way)
            y = y + way
            if np.abs(way).max() <= 1e-15 * scale:
                break
        return y

    def _prox(self, z: Array) -> Array:
        return self._fleet.respond(z * self._q, self._q)

    def _residual(self, y: Array) -> Array:
        x, s = self.respond(y)
        return self._rows.sums(x) - s - self._d * (y - self._y)

    def _slope(self, matrix: sparse.csr_matrix, y: Array) -> Array:
        """Return how fast each row's residual falls with each price."""
        rows, t = self._rows, self._t
        z, s = self.x - t * rows.charges(y), self.s + t * y
        nudge = 1e-11 * (np.abs(z) + self._size)
        follows = np.clip((self._prox(z + nudge) - self._prox(z)) / nudge, 0, 1)
        slope: Array = (matrix.multiply(follows) @ matrix.T).toarray()
        return t * (slope + np.diag((rows.low < s) & (s < rows.high)))

    def _length(self, y: Array, way: Array) -> float:
        """Return how much of a step to take: all, unless the dual function peaks before."""

        def climb(part: float) -> float:
            return float(way @ self._residual(y + part * way))

        first = climb(0.0)
        if first <= 0 or climb(1.0) >= -1e-3 * first:
            return 1.0
        return float(brentq(climb, 0.0, 1.0, xtol=1e-16, rtol=1e-10, disp=False))
