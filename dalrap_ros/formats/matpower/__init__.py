"""The units, demand and line limits of a MATPOWER or PGLib-OPF case."""

import math
from dataclasses import replace

from dalrap_ros.errors import InputError
from dalrap_ros.formats.imported import Imported, legal_names
from dalrap_ros.formats.matpower.case import COLUMNS, Case
from dalrap_ros.formats.matpower.costs import read_cost, without_dents
from dalrap_ros.formats.matpower.grid import bus_loads, read_grid
from dalrap_ros.formats.matpower.lines import line_groups, overloads
from dalrap_ros.problem.costs.kinds import PiecewiseLinear
from dalrap_ros.problem.network.graph import Graph
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.problem.unit import Unit


def read_case(text: str, *, lines: bool = False, demand: float | None = None) -> Imported:
    """Return the units in service, and the load of the buses that are not isolated.

    With `lines`, the line limits that can bind become groups, which makes the problem the DC
    optimal power flow. A `demand` scales every bus's load alike.
    """
    case = Case.parse(text)
    units, remarks = _units(case)
    loads = bus_loads(case) if lines else case.column('bus', 'PD', case.buses)
    load = float(f'{math.fsum(loads):.13g}')
    notes = [
        f'read {len(units)} units in service, and {load:.10g} MW of load on {len(loads)} buses',
        *case.edits('bus', 'gen', 'gencost', *['branch'] * lines),
        *remarks,
    ]
    found = Imported(units, load if demand is None else demand, 'MW', notes)
    return _with_lines(case, found) if lines else _without_lines(case, found)


def _units(case: Case) -> tuple[list[Unit], list[str]]:
    if not case.has('gencost'):
        raise InputError('has no costs (mpc.gencost), so there is nothing to minimise')
    gen, gencost = case.matrix('gen'), case.matrix('gencost')
    if len(gencost) not in (len(gen), 2 * len(gen)):
        raise InputError(f'has {len(gencost)} rows of costs for {len(gen)} units')
    names = legal_names([f'{bus:.0f}' for bus in case.column('gen', 'GEN_BUS', case.units)], 'gen')
    units, smoothed = [], 0
    for row, name in zip(case.units.tolist(), names, strict=True):
        limits = gen.value(row, COLUMNS['PMIN']), gen.value(row, COLUMNS['PMAX'])
        try:
            cost = read_cost(gencost, row)
            if isinstance(cost, PiecewiseLinear) and cost != (convex := without_dents(cost)):
                cost, smoothed = convex, smoothed + 1
            units.append(Unit(name, cost, *limits))
        except InputError as error:
            where = '' if error.cause.startswith('line ') else f'line {gen.lines[row]}: {name}: '
            raise InputError(f'{where}{error}') from None
    counts = {
        'assumed that {} piecewise costs are convex but for rounding': smoothed,
        'left out {} units that are out of service or isolated': len(gen) - len(units),
        'left out {} isolated buses': len(case.isolated),
        'left out {} rows of reactive costs': len(gencost) - len(gen),
    }
    return units, [note.format(count) for note, count in counts.items() if count]


def _with_lines(case: Case, found: Imported) -> Imported:
    demand = _copper_plate(found).demand
    grid = read_grid(case)
    groups = [] if grid is None else line_groups(grid, found.units, demand)
    notes = [
        f'made groups of {len(groups)} of the {0 if grid is None else len(grid.ratings)} line '
        f'limits: the others cannot bind at {demand:.10g} MW, so import again for another demand',
        "assumed the DC power flow, with shunts counted as load and every bus's load a fixed "
        'part of the demand',
        'losses are ignored, as are angle limits, DC lines and start-up costs',
    ]
    return replace(found, notes=found.notes + notes, groups=groups)


def _without_lines(case: Case, found: Imported) -> Imported:
    notes = ['line limits and losses are ignored, as are shunts, DC lines and start-up costs']
    scenario = _copper_plate(found)
    try:
        if case.has('branch') and (grid := read_grid(case)) is not None:
            notes.append(overloads(grid, scenario.optimum().x))
    except InputError as error:
        notes.append(f'could not tell whether the optimum overloads a line: {error}')
    return replace(found, notes=found.notes + notes)


def _copper_plate(found: Imported) -> Scenario:
    """Return the problem without its lines, which refuses a demand that is out of range."""
    return Scenario(found.units, found.demand or 0.0, graph=Graph('ring'), unit=found.unit)
