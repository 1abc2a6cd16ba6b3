"""A unit's cost, from its row of a MATPOWER case's gencost."""

from itertools import groupby, pairwise

from dalrap_ros.errors import InputError
from dalrap_ros.formats.matlab.matrix import Matrix
from dalrap_ros.formats.matpower.case import CODES, COLUMNS
from dalrap_ros.problem.costs.kinds import Cost, PiecewiseLinear, Polynomial, Quadratic
from dalrap_ros.problem.numbers import whole

_ROUNDING = 1e-6  # how far a point may lie above a convex curve, relative to its cost


def read_cost(gencost: Matrix, row: int) -> Cost:
    """Return the polynomial or piecewise cost in a row."""
    model = gencost.value(row, COLUMNS['MODEL'])
    count = whole(gencost.value(row, COLUMNS['NCOST']), 'NCOST')
    if model not in (CODES['PW_LINEAR'], CODES['POLYNOMIAL']):
        raise InputError(f'unknown cost model {model:g}')
    piecewise = model == CODES['PW_LINEAR']
    values = [gencost.value(row, COLUMNS['COST'] + i) for i in range(count * (1 + piecewise))]
    if piecewise:
        points = [point for point, _ in groupby(zip(values[::2], values[1::2], strict=True))]
        if len(points) == 1 < count:  # as for a unit whose output is fixed
            return Quadratic(c=points[0][1])
        return PiecewiseLinear(tuple(points))
    while len(values) > 3 and values[0] == 0:
        del values[0]
    return Polynomial(tuple(values)) if len(values) > 3 else Quadratic(*[0, 0, 0, *values][-3:])


def without_dents(cost: PiecewiseLinear) -> PiecewiseLinear:
    """Drop points that printing to few digits has lifted just above a straight stretch."""
    kept: list[tuple[float, float]] = []
    for point in cost.points:
        while len(kept) >= 2:
            left, right = (
                (f1 - f0) / (x1 - x0) for (x0, f0), (x1, f1) in pairwise([*kept[-2:], point])
            )
            lift = (left - right) * min(kept[-1][0] - kept[-2][0], point[0] - kept[-1][0])
            if not 1e-12 * abs(left) < left - right or lift > _ROUNDING * abs(kept[-1][1]):
                break
            kept.pop()
        kept.append(point)
    return PiecewiseLinear(tuple(kept))
