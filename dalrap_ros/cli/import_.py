"""dalrap import."""

import re
from argparse import ArgumentParser, Namespace
from pathlib import Path

from dalrap_ros.cli import common
from dalrap_ros.errors import InputError, printable
from dalrap_ros.formats.files import decode, read_bytes, refuse_existing, write_text
from dalrap_ros.formats.imported import Imported
from dalrap_ros.formats.matpower import read_case
from dalrap_ros.formats.scenario_writer import dump
from dalrap_ros.formats.table import read_table
from dalrap_ros.formats.table.choices import ROLES, Choices, parse_columns, parse_scales
from dalrap_ros.problem.network.graph import Graph
from dalrap_ros.problem.numbers import number, whole
from dalrap_ros.problem.scenario import Scenario

_MARKS = {'point': '.', 'comma': ','}


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add('file', type=Path, metavar='FILE', help='a MATPOWER .m case, or a CSV, TSV or xlsx table')
    common.add_output(parser, 'SCENARIO')
    add('--demand', metavar='D', help="the shared demand (default: a case's load)")
    common.add_graph(parser)
    add('--lines', action='store_true', help="keep a case's lines within their limits, as groups")
    add(
        '--column',
        action='append',
        default=[],
        metavar='ROLE=HEADING',
        help=f'what a column means, by its heading or its number from 1: {", ".join(ROLES)}',
    )
    add('--ignore', action='append', default=[], metavar='HEADING', help='leave a column out')
    add('--scale', action='append', default=[], metavar='HEADING=FACTOR', help='multiply a column')
    add('--quadratic', choices=('a', 'c'), help="which of a table's a and c multiplies x^2")
    add('--decimal', choices=_MARKS, help="a table's decimal mark")
    add('--encoding', help='the code page of a file that is not Unicode, such as cp1251')
    add('--sheet', help="a workbook's sheet")
    add('--table', metavar='N', help='which of several tables on one sheet, from 1')
    add('--blank-is-zero', action='store_true', help='read empty cells and n/a as 0')


def main(args: Namespace) -> int:
    refuse_existing([args.out], force=args.force)
    graph = Graph(args.graph, args.seed)
    given = None if args.demand is None else number(args.demand, 'demand')
    data = read_bytes(args.file)
    if data.startswith((b'\xd0\xcf\x11\xe0', b'MATLAB ')):
        raise InputError(f'{args.file}: .xls and .mat are not read; save it as xlsx, CSV or .m')
    content = data if data.startswith(b'PK\x03\x04') else decode(data, args.file, args.encoding)
    try:
        found = _read(content, given, args)
        if (demand := found.demand if given is None else given) is None:
            raise InputError('a table has no demand: give one with --demand')
        scenario = Scenario(
            found.units,
            demand,
            graph=graph,
            name=args.file.stem,
            unit=found.unit,
            groups=found.groups,
        )
    except InputError as error:
        raise InputError(f'{args.file}: {error}') from None
    notes = [
        *found.notes,
        *[f'took the demand from --demand: {demand:.10g}'] * (given is not None),
        *[f'with the local loads, the total to supply is {scenario.total:.10g}']
        * (scenario.total != demand),
        f'assumed that the agents talk over a {graph.type} graph, which is not the power network',
    ]
    write_text(
        args.out, dump(scenario, [f'Imported from {args.file.name}:', *notes]), force=args.force
    )
    print(*map(printable, notes), f'wrote {args.out}', sep='\n')
    return 0


def _read(content: str | bytes, demand: float | None, args: Namespace) -> Imported:
    if isinstance(content, str) and (
        args.file.suffix.lower() == '.m' or re.search(r'^[ \t]*mpc\.gen *=', content, re.MULTILINE)
    ):
        if args.column or args.ignore or args.scale:
            raise InputError('--column, --ignore and --scale are for tables, not MATPOWER cases')
        return read_case(content, lines=args.lines, demand=demand)
    if args.lines:
        raise InputError('--lines needs a MATPOWER case: a table of units has no lines')
    choices = Choices(
        parse_columns(args.column),
        args.ignore,
        args.quadratic,
        _MARKS.get(args.decimal),
        args.sheet,
        None if args.table is None else whole(args.table, '--table', least=1),
        args.blank_is_zero,
        parse_scales(args.scale),
    )
    return read_table(content, choices)
