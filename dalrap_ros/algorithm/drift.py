"""Finds steady drifts, which fixed gains would follow at a crawl.

Between costs that nearly tie, x drifts while the prices stand still, at a speed that goes with
the scale. Between limits that nearly coincide, the prices drift against each other while x
stands still, at a speed that goes against it.
"""

import numpy as np

from dalrap_ros.algorithm.seats import Seats
from dalrap_ros.problem.numbers import Array, Mask

_LONG_IN_X = 2  # looks, after which each further one takes the scale up fourfold
_LONG_IN_Y = 1  # and after which each one halves it
_MOST_CHANGES = 15


class Drift:
    """Compares each unit's last two moves, and gives the factors for its scale."""

    def __init__(self, x: Array, seats: int) -> None:
        self.boost: Array | float = 1.0  # for a drift of x
        self.relief: Array | float = 1.0  # for a drift of y
        self._x = x
        self._y, self._shift = np.zeros((2, seats))
        self._move, self._in_x, self._in_y, self._waited, self._ended = np.zeros((5, len(x)))

    def look(
        self,
        x: Array,
        y: Array,
        free: Mask,
        inertia: Array,
        wait: Array,
        size: float,
        seats: Seats,
    ) -> None:
        """Take a look after `wait` calls. Each drift of x that has ended adds to the wait."""
        self._waited += 1
        due = self._waited >= wait + self._ended / 4
        if not due.any():
            return
        self._waited *= ~due

        def dot(a: Array, b: Array) -> Array:
            return seats.gather(seats.square * a * b)

        move, shift, noise = x - self._x, y - self._y, 1e-12 * size
        push = inertia * np.sqrt(dot(shift, shift))  # the shift of the prices, in units of x
        in_x = (move * self._move > 0.8 * self._move**2 + noise**2) & (np.abs(move) > push / 2)
        self._ended += due & ~in_x & (self._in_x > _LONG_IN_X)
        self._in_x = _counted(self._in_x, in_x, due, _LONG_IN_X)
        self.boost = np.exp2(2 * np.maximum(self._in_x - _LONG_IN_X, 0))
        if len(y) > len(x):  # a lone price cannot drift past a unit that follows it
            in_y = dot(shift, self._shift) > 0.6 * dot(self._shift, self._shift)
            in_y &= free & (10 * (np.abs(move) + noise) < push)
            self._in_y = _counted(self._in_y, in_y, due, _LONG_IN_Y)
            self.relief = np.exp2(-np.maximum(self._in_y - _LONG_IN_Y, 0))
            self._shift = np.where(due[seats.unit], shift, self._shift)
        self._x, self._move = np.where(due, x, self._x), np.where(due, move, self._move)
        self._y = np.where(due[seats.unit], y, self._y)


def _counted(length: Array, drifting: Mask, due: Mask, long: int) -> Array:
    """Count a drift's length up by one look, or down by half of one."""
    return np.minimum(np.maximum(length + due * (1.5 * drifting - 0.5), 0), long + _MOST_CHANGES)
