"""The best choice of which units are on. Like the central optimum, the agents never see it."""

import logging
import math
import time
from collections.abc import Sequence

import numpy as np

from dalrap_ros.errors import InputError
from dalrap_ros.problem.central.optimum import central_optimum
from dalrap_ros.problem.central.rows import Rows
from dalrap_ros.problem.group import Group
from dalrap_ros.problem.numbers import Array
from dalrap_ros.problem.unit import Unit

MOST_SWITCHED = 200
_PATIENCE = 20.0  # seconds
_GAP = 1e-7  # of the cost
_FIRST_TANGENTS = 9


def committed(units: Sequence[Unit], total: float, groups: Sequence[Group]) -> list[Unit]:
    """Return the units, each with a `min_on` held on or off, at the least cost under a cap.

    Tangents stand in for each cost in a mixed-integer linear problem, whose least cost is a lower
    bound. The exact optimum of its choice adds tangents, until that bound is met.
    """
    if (count := sum(bool(unit.min_on) for unit in units)) > MOST_SWITCHED:
        raise InputError(f'{count:,} units with a min_on are over the limit of {MOST_SWITCHED}')
    spare = total - math.fsum(unit.min for unit in units)
    low = np.array([unit.min_on or unit.min for unit in units])
    high = np.maximum([min(unit.max, unit.min + spare) for unit in units], low)
    points = list(np.linspace(low, high, _FIRST_TANGENTS))
    rows = Rows.of([unit.name for unit in units], total, True, groups)
    deadline, tried, best, least = time.monotonic() + _PATIENCE, set(), list[Unit](), math.inf
    while (left := deadline - time.monotonic()) > 0:
        on, bound = _choose(units, rows, points, (low, high), left)
        if on in tried or least - bound <= _GAP * abs(bound):
            if time.monotonic() < deadline:
                return best
            break
        tried.add(on)
        choice = [unit.switched(on=each) for unit, each in zip(units, on, strict=True)]
        x = central_optimum(choice, total, capped=True, groups=groups).x
        points.append(np.clip(x, low, high))
        pairs = zip(units, x.tolist(), strict=True)
        if (cost := math.fsum(unit.known_cost.value(value) for unit, value in pairs)) < least:
            best, least = choice, cost
    logging.getLogger('dalrap').warning(
        'this on/off choice is the best found in %g s, and may not be the best', _PATIENCE
    )
    return best


def _choose(
    units: Sequence[Unit], rows: Rows, points: list[Array], ends: tuple[Array, Array], most: float
) -> tuple[tuple[bool, ...], float]:
    """Solve for x, z (on) and t (cost), with each tangent scaled by z. Take `most` seconds."""
    from scipy import optimize, sparse

    if not hasattr(optimize, 'milp'):
        raise InputError('the best on/off choice needs SciPy 1.9 or later; the agents do not')
    count, costs = len(units), [unit.known_cost for unit in units]
    one, none = sparse.identity(count), sparse.csr_matrix((count, count))
    off = np.array([unit.known_cost.value(0.0) if unit.min_on else 0.0 for unit in units])
    blocks = [[one, -sparse.diags(ends[0]), none], [-one, sparse.diags(ends[1]), none]]
    for point in points:
        pairs = list(zip(costs, point.tolist(), strict=True))
        slope = np.array([cost.derivative(x) for cost, x in pairs])
        start = np.array([cost.value(x) for cost, x in pairs]) - slope * point - off
        blocks.append([-sparse.diags(slope), -sparse.diags(start), one])
    shared = sparse.hstack([rows.matrix(), sparse.csr_matrix((len(rows.low), 2 * count))])
    free, always = np.full(count, np.inf), np.array([float(not unit.min_on) for unit in units])
    found = optimize.milp(
        np.repeat([0.0, 0.0, 1.0], count),
        integrality=np.repeat([0, 1, 0], count),
        bounds=optimize.Bounds(np.r_[-free, always, -free], np.r_[free, np.ones(count), free]),
        constraints=[
            optimize.LinearConstraint(sparse.bmat(blocks), 0),
            optimize.LinearConstraint(shared, rows.low, rows.high),
        ],
        options={'time_limit': max(most, 1.0), 'mip_rel_gap': _GAP},
    )
    if found.x is None:
        raise InputError("no choice of units that are on meets the groups' bounds")
    return tuple((found.x[count : 2 * count] > 0.5).tolist()), float(found.fun + off.sum())
