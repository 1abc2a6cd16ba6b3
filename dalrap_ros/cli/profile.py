"""dalrap profile."""

import math
import re
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from pathlib import Path

import numpy as np

from dalrap_ros.cli import common
from dalrap_ros.errors import InputError
from dalrap_ros.formats.files import refuse_existing, write_text
from dalrap_ros.formats.profile import read_series
from dalrap_ros.formats.profile.choices import Choices
from dalrap_ros.formats.profile.quantities import is_unit

_ROLE = re.compile(r'time|demand|cap|[A-Za-z]\w*/load|groups/[A-Za-z]\w*/(min|max)', re.ASCII)


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add('file', type=Path, metavar='FILE', help='a time series: CSV, TSV or xlsx')
    common.add_output(parser, 'CLEAN.csv')
    add('--unit', default='', help="what to convert to, such as kW (default: the file's)")
    add('--file-unit', metavar='UNIT', help='what the file is in, such as W, or kWh for energy')
    add('--counter', action=BooleanOptionalAction, help='its energy adds up from row to row')
    add('--dates', choices=('dmy', 'mdy'), type=str.lower, help='which comes first in a date')
    add('--zone', metavar='NAME', help='the zone of its local times, such as Europe/Berlin')
    add(
        '--column',
        action='append',
        default=[],
        metavar='ROLE=HEADING',
        help="a role is 'time' or an input, such as demand or cap; a heading may be an entity",
    )


def main(args: Namespace) -> int:
    refuse_existing([args.out], force=args.force)
    if args.out.exists() and args.file.exists() and args.out.samefile(args.file):
        raise InputError(f'{args.out}: is the file to read; choose another place')
    if args.file_unit and not is_unit(args.file_unit) and args.file_unit != args.unit:
        raise InputError(
            f'--file-unit: expected one like W, kW, A or kWh, got {args.file_unit!r:.40}'
        )
    if is_unit(args.unit) and args.unit.lower().endswith('h'):
        raise InputError(f'--unit: a profile holds power, so give {args.unit[:-1]}')
    keys = args.unit, args.file_unit, args.counter, args.dates, args.zone, _columns(args.column)
    times, table, notes = read_series(args.file, Choices(*keys))
    rows = np.column_stack([times, *table.values()])
    rows = rows[~np.isnan(rows[:, 1:]).all(axis=1)]
    rows[:, 0] -= rows[0, 0]
    lines = [
        ','.join('' if math.isnan(x) else f'{x + 0:.12g}' for x in row) for row in rows.tolist()
    ]
    write_text(args.out, '\n'.join([','.join(['seconds', *table]), *lines, '']), force=args.force)
    print(*notes, f'wrote {args.out}', sep='\n')
    return 0


def _columns(flags: list[str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for flag in flags:
        role, _, heading = (part.strip() for part in flag.partition('='))
        if not (heading and _ROLE.fullmatch(role)):
            raise InputError(
                f'--column {flag[:60]!r}: expected ROLE=HEADING, where a role is time, demand, '
                'cap, AGENT/load, groups/NAME/min or groups/NAME/max'
            )
        if columns.setdefault(role, heading) != heading:
            raise InputError(f'--column: {role} is given twice')
    return columns
