"""Whether the limits can all hold, and if not, which of them conflict. It needs no costs."""

from collections.abc import Mapping, Sequence

import numpy as np

from dalrap_ros.problem.central.rows import Rows
from dalrap_ros.problem.group import Group
from dalrap_ros.problem.numbers import Array, Index
from dalrap_ros.problem.unit import Unit

_ROUNDING = 1e-9  # of a typical sum: limits that miss by less count as holding
_SWEEPS = 40
_MOST_PRUNED = 12  # each row costs a linear program to prune


def conflict(
    units: Sequence[Unit] | Mapping[str, tuple[float, float]],
    total: float,
    capped: bool = False,
    groups: Sequence[Group] = (),
) -> tuple[str, ...]:
    """Name a few of 'demand', 'cap' and the groups that cannot all hold, or return ().

    `units` may also map each name to its (min, max). It has to cover every group's members.
    """
    limits = units if isinstance(units, Mapping) else {u.name: (u.min, u.max) for u in units}
    least, most = np.array(list(limits.values()), dtype=float).T
    rows = Rows.of(list(limits), total, capped, groups)
    size = rows.size(least, most)
    found = _out_of_reach(rows, least, most, _ROUNDING * size)
    if groups and not len(found) and not _has_witness(rows, least, most, size):
        found = _conflicting(rows, least, most, size)
    names = ['cap' if capped else 'demand', *(group.name for group in groups)]
    return tuple(names[row] for row in found)


def _out_of_reach(rows: Rows, least: Array, most: Array, slack: float) -> Index:
    """Return the first row, if any, that the units' own limits rule out."""
    ends = rows.weight * least[rows.unit], rows.weight * most[rows.unit]
    lowest, highest = (np.bincount(rows.row, end(*ends)) for end in (np.minimum, np.maximum))
    return np.flatnonzero((lowest > rows.high + slack) | (highest < rows.low - slack))[:1]


def _has_witness(rows: Rows, least: Array, most: Array, size: float) -> bool:
    """Look for an x that meets every row by mending them in turn. It spares loading SciPy."""
    x = np.clip(0.0, least, most)
    starts = np.searchsorted(rows.row, np.arange(len(rows.low) + 1))
    for _ in range(_SWEEPS):
        broken = np.flatnonzero(rows.excess(x) > _ROUNDING * size)
        if not len(broken):
            return True
        for row in broken:
            entries = slice(starts[row], starts[row + 1])
            unit, weight = rows.unit[entries], rows.weight[entries]
            now, low, high = weight @ x[unit], rows.low[row], rows.high[row]
            # Aim as far inside the bounds as the sum is outside, so that mending comes to an end.
            lack = np.clip(2 * np.clip(now, low, high) - now, low, high) - now
            room = np.where(weight * lack > 0, most[unit], least[unit]) - x[unit]
            room = np.clip(room, -size - abs(lack), size + abs(lack))
            if reach := weight @ room:
                x[unit] += min(1.0, lack / reach) * room
    return False


def _conflicting(rows: Rows, least: Array, most: Array, size: float) -> Index:
    """Return rows that cannot all hold. If they are few, each of them is needed for that.

    The linear program is: minimise t, with low - t <= W x <= high + t. Where t stays above 0,
    the rows with a multiplier prove it.
    """
    from scipy import sparse
    from scipy.optimize import linprog

    matrix = rows.matrix()
    cost = np.append(np.zeros(len(least)), 1.0)
    bounds = np.column_stack([np.append(least, 0.0), np.append(most, np.inf)]) / size

    def proof(among: Index) -> Index:
        above, below = among[rows.high[among] < np.inf], among[rows.low[among] > -np.inf]
        sides = sparse.vstack([matrix[above], -matrix[below]])
        answer = linprog(
            cost,
            sparse.hstack([sides, np.full((sides.shape[0], 1), -1.0)]),
            np.append(rows.high[above], -rows.low[below]) / size,
            bounds=bounds,
            method='highs-ds',
            options={'primal_feasibility_tolerance': _ROUNDING / 10},
        )
        if not answer.success or answer.fun <= _ROUNDING:  # only a proof refuses a problem
            return among[:0]
        return np.unique(np.append(above, below)[answer.ineqlin.marginals < -1e-12])

    found = proof(np.arange(len(rows.low)))
    for row in found if len(found) <= _MOST_PRUNED else ():
        if row in found and len(found) > 2 and len(fewer := proof(found[found != row])):
            found = fewer
    return found
