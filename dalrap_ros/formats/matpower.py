"""The units and demand of a MATPOWER or PGLib-OPF case."""

import math
from itertools import pairwise

from dalrap_ros.errors import InputError
from dalrap_ros.formats.imported import Imported, legal_names
from dalrap_ros.formats.matlab import COLUMNS, Matrix, read_matrices
from dalrap_ros.problem.costs import Cost, PiecewiseLinear, Polynomial, Quadratic
from dalrap_ros.problem.numbers import whole
from dalrap_ros.problem.unit import Unit

_ISOLATED = 4
_PIECEWISE, _POLYNOMIAL = 1, 2
_ROUNDING = 1e-6  # how far a point may lie above a convex curve, relative to its cost


def read_case(text: str) -> Imported:
    """Return the units in service, and the load of the buses that are not isolated."""
    matrices = read_matrices(text)
    if 'bus' not in matrices or 'gen' not in matrices:
        raise InputError('is not a MATPOWER case: it does not define mpc.bus and mpc.gen')
    if 'gencost' not in matrices or not matrices['gencost'].rows:
        raise InputError('has no costs (mpc.gencost), so there is nothing to minimise')
    bus, gen, gencost = matrices['bus'], matrices['gen'], matrices['gencost']
    count = len(gen.rows)
    if len(gencost.rows) not in (count, 2 * count):
        raise InputError(f'has {len(gencost.rows)} rows of costs for {count} units')
    live = [i for i in range(len(bus.rows)) if bus.value(i, 'BUS_TYPE') != _ISOLATED]
    isolated = {bus.value(i, 'BUS_I') for i in set(range(len(bus.rows))).difference(live)}
    rows = [
        i
        for i in range(count)
        if gen.value(i, 'GEN_STATUS') > 0 and gen.value(i, 'GEN_BUS') not in isolated
    ]
    names = legal_names([f'{gen.value(i, "GEN_BUS"):.0f}' for i in rows], 'gen')
    units, smoothed = [], 0
    for i, name in zip(rows, names, strict=True):
        try:
            cost = _cost(gencost, i)
            if isinstance(cost, PiecewiseLinear) and cost != (convex := _without_dents(cost)):
                cost, smoothed = convex, smoothed + 1
            units.append(Unit(name, cost, gen.value(i, 'PMIN'), gen.value(i, 'PMAX')))
        except InputError as error:
            raise InputError(f'line {gen.lines[i]}: {name}: {error}') from None
    loads = [bus.value(i, 'PD') for i in live]
    if not all(abs(load) < 1e15 for load in loads):
        raise InputError('a load (Pd) is not finite')
    demand = float(f'{math.fsum(loads):.13g}')
    notes = [
        f'read {len(units)} units in service, and {demand:.10g} MW of load on {len(live)} buses'
    ]
    notes += [
        f'applied the statement that rescales {matrix.name} column {column + 1}: {sign} {factor:g}'
        for matrix in matrices.values()
        for column, sign, factor in matrix.rescaled
        if (matrix.name, column) != ('bus', COLUMNS['QD'])
    ]
    optional = {
        'assumed that {} piecewise costs are convex but for rounding': smoothed,
        'left out {} units that are out of service or isolated': count - len(rows),
        'left out {} isolated buses': len(isolated),
        'left out {} rows of reactive costs': len(gencost.rows) - count,
    }
    notes += [note.format(number) for note, number in optional.items() if number]
    notes.append('line limits and losses are ignored, as are shunts, DC lines and start-up costs')
    return Imported(units, demand, 'MW', notes)


def _cost(gencost: Matrix, row: int) -> Cost:
    model, count = gencost.value(row, 'MODEL'), whole(gencost.value(row, 'NCOST'), 'NCOST')
    if model not in (_PIECEWISE, _POLYNOMIAL):
        raise InputError(f'unknown cost model {model:g}')
    width = count * (2 if model == _PIECEWISE else 1)
    values = [gencost.value(row, COLUMNS['COST'] + i) for i in range(width)]
    if model == _PIECEWISE:
        return PiecewiseLinear(tuple(zip(values[::2], values[1::2], strict=True)))
    while len(values) > 3 and values[0] == 0:
        del values[0]
    return Polynomial(tuple(values)) if len(values) > 3 else Quadratic(*[0, 0, 0, *values][-3:])


def _without_dents(cost: PiecewiseLinear) -> PiecewiseLinear:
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
