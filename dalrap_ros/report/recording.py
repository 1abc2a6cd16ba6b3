"""The recording (format 1): CSV with a row for each agent in each sample. See docs/inspect.md."""

import csv
import io
import math
from collections.abc import Iterable, Iterator
from itertools import chain, groupby, islice, product
from pathlib import Path

import numpy as np

from dalrap_ros.errors import InputError, printable
from dalrap_ros.formats.files import decode
from dalrap_ros.problem.scenario import MOST_AGENTS
from dalrap_ros.report.history import AXES, Cast, History, Sample

COLUMNS = ('agent', 'x', 'price', 'optimum', 'demand', 'silent')
CAST_COLUMNS = ('min', 'max', 'neighbours', 'label', 'unit')  # filled only when they change
_FORMULA = ('=', '+', '-', '@', "'")
_LONGEST_LINE = 2**24


class Encoder:
    """Turns samples into the recording's text, starting with its header."""

    def __init__(self, axis: str) -> None:
        self._header = [(axis, *COLUMNS, *CAST_COLUMNS)]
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
        rows = (
            (time, name, *map(_number, numbers), demand, int(name in sample.silent), *detail)
            for name, numbers, detail in zip(cast.names, values, details, strict=True)
        )
        csv.writer(text, lineterminator='\n').writerows(chain(self._header, rows))
        self._header, self._cast = [], cast
        return text.getvalue()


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
            header, wanted = _cells(line, text.lower(), delimiter), (axis, *COLUMNS, *CAST_COLUMNS)
            if set(header).issuperset(wanted):
                order = [header.index(column) for column in wanted]
                return axis, _samples(_rows(numbered, delimiter, order))
    raise InputError(f'is not a recording: it has no header of seconds,{",".join(COLUMNS)},…')


def _cells(line: int, text: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise InputError(f'line {line}: {error}') from None
    return [cell.strip() for cell in cells]


def _rows(
    lines: Iterable[tuple[int, str]], delimiter: str, order: list[int]
) -> Iterator[tuple[int, list[str]]]:
    for line, text in lines:
        cells = _cells(line, text, delimiter)
        if len(cells) > max(order) and any(cells):
            row = [cells[index] for index in order]
            yield line, [cell.replace(',', '.') for cell in row[:9]] + row[9:]
        elif any(cells) and text.endswith('\n'):  # a full disk or a crash cuts only the last
            raise InputError(f'line {line}: the row is cut short')


def _samples(rows: Iterator[tuple[int, list[str]]]) -> Iterator[Sample]:
    cast, short = None, 0
    for _, group in groupby(rows, key=lambda row: row[1][0]):
        lines, cells = zip(*group, strict=True)
        names = tuple(row[1] for row in cells)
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
            if cells[0][7]:
                cast = _cast(names, cells)
            if cast is None or names != cast.names:
                raise ValueError('these agents have no limits recorded')
            x, price, optimum = (np.array([_read(row[i]) for row in cells]) for i in (2, 3, 4))
            silent = frozenset(row[1] for row in cells if _read(row[6]))
            time, demand = _read(cells[0][0] or '?'), _read(cells[0][5] or '?')
            yield Sample(time, demand, x, price, optimum, cast, silent)
        except ValueError as error:
            raise InputError(f'line {lines[0]}: {error}') from None


def _read(cell: str) -> float:
    value = float(cell or 'nan')
    if cell and not abs(value) < 1e150:
        raise ValueError(f'{cell} is out of range')
    return value


def _cast(names: tuple[str, ...], rows: tuple[list[str], ...]) -> Cast:
    known = set(names)
    return Cast(
        names,
        tuple(row[10].removeprefix("'") for row in rows),
        tuple(float(row[7]) for row in rows),
        tuple(float(row[8]) for row in rows),
        tuple((row[1], b) for row in rows for b in row[9].split() if b in known and row[1] < b),
        rows[0][11].removeprefix("'"),
    )
