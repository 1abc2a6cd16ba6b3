"""Many units at once, as arrays. Quadratic costs are vectorised and the rest are looped over."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from dalrap_ros.problem.costs.kinds import Quadratic
from dalrap_ros.problem.numbers import Array, Mask
from dalrap_ros.problem.unit import Unit


class Fleet:
    """The costs and limits of a sequence of units."""

    def __init__(self, units: Sequence[Unit]) -> None:
        costs = [unit.known_cost for unit in units]
        blank = Quadratic()
        quadratics = [cost if type(cost) is Quadratic else blank for cost in costs]
        self.others = [(i, cost) for i, cost in enumerate(costs) if quadratics[i] is blank]
        self.a: Array = np.array([cost.a for cost in quadratics])
        self.b: Array = np.array([cost.b for cost in quadratics])
        self.c: Array = np.array([cost.c for cost in quadratics])
        self.min: Array = np.array([unit.min for unit in units])
        self.max: Array = np.array([unit.max for unit in units])

    @classmethod
    def drawn_to(cls, point: Array, least: Array, most: Array) -> 'Fleet':
        """Return units within these limits whose cost is their squared distance from a point."""
        fleet = cls(())
        fleet.a, fleet.b, fleet.c = np.ones(len(point)), -2 * point, point**2
        fleet.min, fleet.max = least, most
        return fleet

    def clip(self, x: Array) -> Array:
        """Return the allocation within the limits that is nearest to x."""
        return np.minimum(np.maximum(x, self.min), self.max)

    def cost(self, x: Array) -> float:
        """Return the total cost."""
        rest = sum(cost.value(float(x[i])) for i, cost in self.others)
        return float(np.sum((self.a * x + self.b) * x + self.c)) + rest

    def marginal(self, x: Array) -> Array:
        """Return each f'(x)."""
        result = 2 * self.a * x + self.b
        for i, cost in self.others:
            result[i] = cost.derivative(float(x[i]))
        return result

    def curvature(self, x: Array) -> Array:
        """Return each f''(x), roughly."""
        result = 2 * self.a
        for i, cost in self.others:
            result[i] = cost.curvature(float(x[i]), float(self.min[i]), float(self.max[i]))
        return result

    def free(self, x: Array) -> Mask:
        """Say which units would follow a small change of price: those at no limit or kink."""
        result = (self.min < x) & (x < self.max)
        for i, cost in self.others:
            result[i] &= not cost.has_kink(float(x[i]))
        return result

    def supply(self, price: float | Array, low: Array, high: Array) -> Array:
        """Return each least x in [low, high] whose marginal cost reaches `price`."""
        with np.errstate(all='ignore'):
            ideal = (price - self.b) / (2 * self.a)
        result: Array = np.fmin(np.fmax(ideal, low), high)  # fmax takes 0/0 to `low`
        for i, cost in self.others:
            own = float(price[i]) if isinstance(price, np.ndarray) else price
            result[i] = cost.supply(own, float(low[i]), float(high[i]))
        return result

    def respond(self, p: Array, q: Array) -> Array:
        """Return each x within its limits that minimises f(x) + q x^2 / 2 - p x, in place of p."""
        p -= self.b
        p /= q + self._bend
        for i, cost in self.others:  # a = b = 0 for these, so the lines above left p / q
            p[i] = cost.prox(float(p[i]), 1 / float(q[i]), float(self.min[i]), float(self.max[i]))
        np.maximum(p, self.min, out=p)
        np.minimum(p, self.max, out=p)
        return p

    @cached_property
    def _bend(self) -> Array:
        return 2 * self.a
