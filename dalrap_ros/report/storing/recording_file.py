"""The recording: CSV with a row for each agent in each sample. See docs/inspect.md.

Format 2 only adds columns after those of format 1, which is still written when that is enough.
"""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, groupby, islice, product
from pathlib import Path

import numpy as np

from dalrap_ros.errors import InputError, printable
from dalrap_ros.formats.files import decode
from dalrap_ros.problem.numbers import Array
from dalrap_ros.problem.scenario import MOST_AGENTS
from dalrap_ros.report.storing.group_levels import NO_LEVELS, Levels
from dalrap_ros.report.storing.history import AXES, Cast, History, Sample

COLUMNS = ('agent', 'x', 'price', 'optimum', 'demand', 'silent')
CAST_COLUMNS = ('min', 'max', 'neighbours', 'label', 'unit')  # filled only when they change
FORMAT_2_COLUMNS = ('setpoint', 'limited_by', 'input', 'load', 'format')
MEASURED = 'measured'  # last of all, where a reader that does not know it passes it over
_GROUP_COLUMN = re.compile(r'groups/(\w+)/total', re.IGNORECASE)
_MOST_PADDED = 100  # groups; with more, the empty cells that end a row are left off
_TEXTS = ('agent', 'neighbours', 'label', 'unit', 'limited_by', 'input')
_PLAIN = str.maketrans(',\N{MINUS SIGN}', '.-')
_FORMULA = ('=', '+', '-', '@', "'")
_LONGEST_LINE = 2**24


Record = dict[str, str]  # a row's cells, by their headings


class Encoder:
    """Turns samples into the recording's text, starting with its header."""

    def __init__(self, axis: str) -> None:
        self._axis = axis
        self._cast: Cast | None = None

    def __call__(self, sample: Sample) -> str:
        """Return the rows of one sample."""
        cast = sample.cast
        details = (
            [('',) * len(CAST_COLUMNS)] * len(cast.names) if cast == self._cast else _details(cast)
        )
        values = zip(
            sample.x.tolist(), sample.price.tolist(), sample.optimum.tolist(), strict=True
        )
        time, demand, text = _number(sample.time), _number(sample.demand), io.StringIO()
        rows = [
            [time, name, *map(_number, numbers), demand, int(name in sample.silent), *detail]
            for name, numbers, detail in zip(cast.names, values, details, strict=True)
        ]
        header = [self._axis, *COLUMNS, *CAST_COLUMNS]
        if sample.setpoint is not None or cast.capped or cast.groups:
            header += [*FORMAT_2_COLUMNS, *_group_columns(cast.groups)]
            header += [MEASURED] * (cast.measurable and sample.setpoint is not None)
            for row, more in zip(rows, _format_2(sample), strict=True):
                row += more
        writer = csv.writer(text, lineterminator='\n')
        writer.writerows(chain([header] * (self._cast is None), rows))
        self._cast = cast
        return text.getvalue()


def _group_columns(groups: Iterable[str]) -> list[str]:
    return [f'groups/{name}/{key}' for name in groups for key in Levels._fields]


def _format_2(sample: Sample) -> Iterator[list[str]]:
    """Yield each agent's further cells. The first agent's row holds those of the whole fleet."""
    cast, count = sample.cast, len(sample.x)
    setpoints = [math.nan] * count if sample.setpoint is None else sample.setpoint.tolist()
    groups = [_number(value) for value in np.transpose(sample.groups).ravel().tolist()]
    groups += [_number(sample.measured)] * (cast.measurable and sample.setpoint is not None)
    blank, load = [''] * len(groups) * (len(cast.groups) <= _MOST_PADDED), _number(sample.load)
    for setpoint, limit in zip(setpoints, sample.limited_by or [''] * count, strict=True):
        yield [_number(setpoint), _text(limit), cast.input, load, '2', *groups]
        groups = blank


def _details(cast: Cast) -> list[tuple[str, ...]]:
    neighbours: dict[str, list[str]] = {name: [] for name in cast.names}
    for a, b in cast.edges:
        neighbours[a].append(b)
        neighbours[b].append(a)
    return [
        (_number(low), _number(high), ' '.join(neighbours[name]), _text(label), _text(cast.unit))
        for name, low, high, label in zip(cast.names, cast.min, cast.max, cast.labels, strict=True)
    ]


def _number(value: float) -> str:
    return '' if math.isnan(value) else f'{value:.12g}'


def _text(text: str) -> str:
    """Keep a spreadsheet from running users' text as a formula."""
    text = printable(text).strip()
    return f"'{text}" if text.startswith(_FORMULA) else text


def read_recording(path: Path) -> History:
    """Read a recording of any length, up to its last whole sample."""
    try:
        with path.open('rb') as stream:
            start = stream.read(4096)
            if b'\0' in start or b'\n' not in start:  # saved again as UTF-16, or by an old Mac
                lines: Iterable[str] = io.StringIO(decode(start + stream.read(), path))
            else:
                stream.seek(0)
                raw = iter(lambda: stream.readline(_LONGEST_LINE), b'')
                lines = (line.decode('utf-8-sig', errors='replace') for line in raw)
            axis, samples = parse(lines)
            history = History(axis, samples)
    except OSError as error:
        raise InputError(f'{path}: {error.strerror}') from None
    except InputError as error:
        raise InputError(f'{path}: {str(error).removeprefix(f"{path}: ")}') from None
    if not history.samples:
        raise InputError(f'{path}: holds no whole sample')
    return history


def parse(lines: Iterable[str]) -> tuple[str, Iterator[Sample]]:
    """Return a recording's axis, and its samples as they come. A spreadsheet may have saved it."""
    csv.field_size_limit(_LONGEST_LINE)  # the hub of a large star has many neighbours
    numbered = enumerate(lines, 1)
    for line, text in islice(numbered, 20):
        for delimiter, axis in product(',;\t', AXES):
            header = _cells(line, text, delimiter)
            if {cell.lower() for cell in header}.issuperset((axis, *COLUMNS, *CAST_COLUMNS)):
                found = map(_GROUP_COLUMN.fullmatch, header)
                groups = tuple(match[1] for match in found if match)
                return axis, _samples(_rows(numbered, delimiter, header), axis, groups)
    raise InputError(f'is not a recording: it has no header of seconds,{",".join(COLUMNS)},…')


def _cells(line: int, text: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise InputError(f'line {line}: {error}') from None
    return [cell.strip() for cell in cells]


def _rows(
    lines: Iterable[tuple[int, str]], delimiter: str, header: list[str]
) -> Iterator[tuple[int, Record]]:
    keys = [_key(heading) for heading in header]
    ours = (*AXES, *COLUMNS, *CAST_COLUMNS, *FORMAT_2_COLUMNS)
    least = max(index for index, key in enumerate(keys) if key in ours) + 1
    for line, text in lines:
        cells = _cells(line, text, delimiter)
        row = dict(zip(keys, cells, strict=False))
        if not any(cells) or cells == header:
            continue
        # A full disk or a crash cuts only the last row.
        if len(cells) >= least and (text.endswith('\n') or row.get('format') != ''):
            yield line, {k: c if k in _TEXTS else c.translate(_PLAIN) for k, c in row.items()}
        elif text.endswith('\n'):
            raise InputError(f'line {line}: the row is cut short')


def _key(heading: str) -> str:
    """Return a heading in lower case, but for the name of a group."""
    parts = heading.replace(' ', '_').split('/')
    return '/'.join(part if i == 1 else part.lower() for i, part in enumerate(parts))


def _samples(
    rows: Iterator[tuple[int, Record]], axis: str, groups: tuple[str, ...]
) -> Iterator[Sample]:
    cast, short = None, 0
    for _, sample in groupby(rows, key=lambda row: row[1][axis]):
        lines, records = zip(*sample, strict=True)
        names = tuple(row['agent'] for row in records)
        try:
            if short:
                raise ValueError(f'the sample on line {short} lacks some agents')
            if len(names) > MOST_AGENTS:
                raise ValueError(f'over the limit of {MOST_AGENTS:,} agents')
            if len(set(names)) < len(names):
                raise ValueError('an agent is repeated')
            if cast is not None and len(names) < len(cast.names):
                short = lines[0]
                continue
            if records[0]['min']:
                cast = _cast(records, groups)
            if cast is None or names != cast.names:
                raise ValueError('these agents have no limits recorded')
            yield _sample(records, axis, cast)
        except KeyError as error:
            raise InputError(f'line {lines[0]}: there is no cell for {error}') from None
        except ValueError as error:
            raise InputError(f'line {lines[0]}: {error}') from None


def _sample(rows: Sequence[Record], axis: str, cast: Cast) -> Sample:
    def column(key: str) -> Array:
        return np.array([_read(row[key]) for row in rows])

    first = rows[0]
    time, demand = _read(first[axis] or '?'), _read(first['demand'] or '?')
    silent = frozenset(row['agent'] for row in rows if _read(row['silent']))
    sample = Sample(time, demand, column('x'), column('price'), column('optimum'), cast, silent)
    if 'format' not in first:
        return sample
    if _read(first['format']) != 2:
        raise ValueError(f'format {first["format"][:20]} is not one that this version reads')
    if first['input'].lower() != cast.input:
        raise ValueError(f"expected 'demand' or 'cap' under input, got {first['input'][:20]!r}")
    levels = [float(first[key] or 'nan') for key in _group_columns(cast.groups)]
    return replace(
        sample,
        setpoint=column('setpoint') if axis == 'seconds' else None,  # elsewhere no agents ran
        limited_by=tuple(row['limited_by'].removeprefix("'") for row in rows),
        load=_read(first['load'] or '?'),
        measured=_read(first.get(MEASURED, '')),
        groups=Levels(*np.reshape(levels, (len(cast.groups), -1)).T) if levels else NO_LEVELS,
    )


def _read(cell: str) -> float:
    value = float(cell or 'nan')
    if cell and not abs(value) < 1e150:
        raise ValueError(f'{cell} is out of range')
    return value


def _cast(rows: Sequence[Record], groups: tuple[str, ...]) -> Cast:
    links = {row['agent']: row['neighbours'].split() for row in rows}
    return Cast(
        tuple(links),
        tuple(row['label'].removeprefix("'") for row in rows),
        tuple(float(row['min']) for row in rows),
        tuple(float(row['max']) for row in rows),
        tuple((a, b) for a, others in links.items() for b in others if b in links and a < b),
        rows[0]['unit'].removeprefix("'"),
        rows[0].get('input', '').lower() == 'cap',
        groups,
        MEASURED in rows[0],
    )
