"""Chooses among prices that all fit one optimum, as they do when limits coincide."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from dalrap_ros.problem.central.rows import Rows
from dalrap_ros.problem.costs.arrays import Fleet
from dalrap_ros.problem.numbers import Array


def least_prices(fleet: Fleet, rows: Rows, x: Array, y: Array, price: float) -> Array:
    """Return the y that fits x with the smallest prices on groups: what easing them would save.

    `y` is one that fits, and `price` a typical one. Any other keeps each unit's -y W between
    its cost's slopes to the left and to the right of x, which makes a linear program.
    """
    near = 1e-9 * rows.size(fleet.min, fleet.max)
    offered = -rows.charges(y)
    left, right = (fleet.marginal(fleet.clip(x + by)) - offered for by in (-near, near))
    rise = np.where(x + near >= fleet.max, np.inf, np.maximum(right, 0)) / price
    fall = np.where(x - near <= fleet.min, np.inf, np.maximum(-left, 0)) / price
    moving = y != 0
    moving[0] = rows.excess(x)[0] >= -near
    matrix = rows.matrix()[np.flatnonzero(moving)]
    pinned = matrix[:, np.flatnonzero(rise + fall < 1e-6)]
    if not y[1:].any() or np.linalg.matrix_rank((pinned @ pinned.T).toarray()) == moving.sum():
        return y
    sign = np.sign(y)
    lower, upper = np.where(sign > 0, -y, -np.inf), np.where(sign < 0, -y, np.inf)
    sign[0], lower[0], upper[0] = 0, -np.inf if rows.low[0] > -np.inf else -y[0], np.inf
    room = np.append(fall, rise)
    answer = linprog(
        sign[moving],
        sparse.vstack([matrix.T, -matrix.T], format='csr')[np.flatnonzero(room < np.inf)],
        room[room < np.inf],
        bounds=np.column_stack([lower, upper])[moving] / price,
        method='highs-ds',
    )
    if not answer.success or answer.fun > -1e-6:
        return y
    least = y.copy()
    least[moving] += answer.x * price
    return np.where(np.abs(least) > 1e-11 * price, least, 0.0)
