"""Units from a table with a row for each."""

import math
import re
import statistics
from dataclasses import dataclass

from dalrap_ros.errors import InputError, listed
from dalrap_ros.formats.cells import Cell, Row, decimal_mark, plain_number
from dalrap_ros.formats.headings import NAMES, NUMBERS, find_columns, find_header, power_unit
from dalrap_ros.formats.imported import Imported, legal_names
from dalrap_ros.problem.costs import Quadratic
from dalrap_ros.problem.numbers import boolean, number
from dalrap_ros.problem.scenario import MOST_AGENTS
from dalrap_ros.problem.unit import Unit

_SUMMARY = re.compile(r'((.* )?(sub-?)?totals?|(sub-?)?total .*\D|sum|average|mean):?')
_STATUS = {'online': 1, 'in service': 1, 'y': 1, 'offline': 0, 'out of service': 0, 'n': 0}
Record = tuple[int, dict[str, Cell]]


@dataclass(frozen=True)
class Choices:
    """What a table cannot say for itself. None means: work it out, or ask."""

    quadratic: str | None = None  # 'a' or 'c'
    decimal: str | None = None  # '.' or ','


def read_table(rows: list[Row], choices: Choices, *, point_by_default: bool) -> Imported:
    """Return the units under the table's headings."""
    if (top := find_header(rows)) is None:
        raise InputError('found no row of headings such as: name, a, b, c, Pmin, Pmax')
    headings, notes = rows[top][1], list[str]()
    columns = find_columns(headings, notes)
    records = _records(rows[top + 1 :], headings, columns, notes)
    keys = [key for key in NUMBERS if key in columns]
    titles = {key: str(headings[columns[key]]) for key in keys}
    # Units of measure may have a row of their own, between the headings and the first unit.
    beneath = [cells for line, cells in rows[top + 1 : top + 2] if line < records[0][0]]
    measures = [
        str(cells[columns[key]]) for cells in beneath for key in keys if columns[key] < len(cells)
    ]
    power = power_unit([*titles.values(), *measures])
    mark = choices.decimal or decimal_mark(
        ((line, record[key]) for line, record in records for key in keys),
        point_by_default=point_by_default,
    )
    if mark == ',':
        notes.append('read commas as decimal marks, and any points as thousands separators')
    values = [_values(line, record, titles, mark) for line, record in records]
    square, constant = _convention(columns, values, choices.quadratic, notes)
    source = next((key for key in NAMES if key in columns), '')
    labels = [_label(record.get(source, '')) for _, record in records]
    given = [label or str(i) for i, label in enumerate(labels, 1)]
    names = legal_names(given, 'gen' if source == 'bus' else 'unit')
    least = 0.0 if 'max' in columns else -math.inf
    units = []
    for (line, _), row, name, label in zip(records, values, names, labels, strict=True):
        cost = Quadratic(row.get(square, 0.0), row.get('b', 0.0), row.get(constant, 0.0))
        limits = row.get('min', least), row.get('max', math.inf)
        label = '' if label == name else f'bus {label}' if source == 'bus' and label else label
        try:
            units.append(Unit(name, cost, *limits, row.get('load', 0.0), label))
        except InputError as error:
            raise InputError(f'line {line}: {name}: {error}') from None
    defaults = {'min': 'a min of 0' if least == 0 else 'no min', 'max': 'no max'}
    notes += [
        f'assumed {text}: there is no such column'
        for key, text in defaults.items()
        if key not in columns
    ]
    used = listed(str(headings[index]) for index in columns.values())
    notes.insert(0, f'read {len(units)} units from the columns {used}')
    return Imported(units, 0.0 if 'load' in columns else None, power, notes)


def _records(
    rows: list[Row], headings: list[Cell], columns: dict[str, int], notes: list[str]
) -> list[Record]:
    """Return the rows that are units in service."""
    records: list[Record] = []
    skipped: dict[str, list[str]] = {}
    last = max((line for line, cells in rows if sum(cell != '' for cell in cells) > 1), default=0)
    for line, cells in rows:
        record = {key: cells[i] if i < len(cells) else '' for key, i in columns.items()}
        first = str(next(cell for cell in cells if cell != '')).lower()
        numbers = [str(record[key]) for key in NUMBERS if key in record]
        if cells == headings or _SUMMARY.fullmatch(first):
            reason = 'totals or headings'
        elif not any(re.match(r'[-+.,]?\d', text) for text in numbers) and (
            first.startswith('#') or line > last or line == rows[0][0]
        ):
            reason = 'notes without numbers'
        elif any(cell != '' for cell in cells[len(headings) :]):
            raise InputError(
                f'line {line}: has {len(cells)} cells under {len(headings)} headings; '
                'is a comma in a name or number unquoted?'
            )
        elif not _in_service(record.get('status', 1.0), line):
            reason = 'units out of service'
        else:
            records.append((line, record))
            continue
        skipped.setdefault(reason, []).append(str(line))
    notes += [f'left out {reason}, on line {listed(lines)}' for reason, lines in skipped.items()]
    if not 1 <= len(records) <= MOST_AGENTS:
        raise InputError(f'expected 1 to {MOST_AGENTS:,} units, found {len(records):,}')
    return records


def _in_service(cell: Cell, line: int) -> bool:
    return boolean(_STATUS.get(str(cell).lower(), _label(cell)), f'line {line}: status')


def _values(
    line: int, record: dict[str, Cell], titles: dict[str, str], mark: str
) -> dict[str, float]:
    values = {}
    for key, title in titles.items():
        limit = key in ('min', 'max')
        try:
            if record[key] == '':
                raise InputError(
                    'the cell is empty, or a formula never calculated; write '
                    + ('inf or -inf for no limit' if limit else '0')
                )
            values[key] = number(plain_number(record[key], mark), infinite=limit)
        except InputError as error:
            raise InputError(f'line {line}: {title}: {error}') from None
    return values


def _convention(
    columns: dict[str, int], values: list[dict[str, float]], chosen: str | None, notes: list[str]
) -> tuple[str, str]:
    """Return the keys of the quadratic and the constant term. Books disagree on a and c."""
    if not columns.keys() & {'a', 'c'}:
        notes.append('took the cost as c2 x^2 + c1 x + c0')
        return 'c2', 'c0'
    a, b, c, most = (
        statistics.median(abs(row.get(key, 0.0)) for row in values)
        for key in ('a', 'b', 'c', 'max')
    )
    # A constant term is far larger than a quadratic one, which rarely outweighs the linear.
    if chosen is None and a > c and a * (max(1.0, min(most, 100.0)) if c else 1.0) > b > 0:
        raise InputError(
            f'the costs look reversed: a (about {a:g}) is more like a constant term than '
            f'c (about {c:g}); say which is the quadratic term with --quadratic c or --quadratic a'
        )
    square, constant = ('c', 'a') if chosen == 'c' else ('a', 'c')
    notes.append(
        f'took the cost as {square} x^2 + b x + {constant}; --quadratic {constant} swaps it'
    )
    return square, constant


def _label(cell: Cell) -> str:
    """Return a cell as text, with 4.0 as 4 however it was stored."""
    return re.sub(r'^(\d+)[.,]0+$', r'\1', str(cell))
