"""The rows of a time series or a log, and the way in which it writes numbers."""

import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from dalrap_ros.errors import InputError, listed
from dalrap_ros.formats.cells import (
    HEADER_WITHIN,
    Cell,
    Row,
    decimal_mark,
    plain_number,
    split_text,
    split_workbook,
)
from dalrap_ros.formats.files import decode, read_bytes
from dalrap_ros.formats.profile.cells import Column
from dalrap_ros.formats.profile.timestamps import looks_like_time
from dalrap_ros.problem.numbers import number


def read_rows(
    path: Path, score: Callable[[list[Cell]], int], telling: Callable[[list[Cell]], bool]
) -> tuple[list[Row], str]:
    """Return the rows and the delimiter. Of a workbook, the one sheet with a `telling` row."""
    data = read_bytes(path)
    text = None if data.startswith(b'PK\x03\x04') else decode(data, path)
    try:
        if text is not None:
            return split_text(text, score)
        sheets = {
            name: rows
            for name, rows in split_workbook(data).items()
            if any(telling(cells) for _, cells in rows[:HEADER_WITHIN])
        }
        if len(sheets) > 1:
            raise InputError(f'several sheets hold numbers ({listed(sheets)}); save one as CSV')
    except InputError as error:
        raise InputError(f'{path}: {error}') from None
    return next(iter(sheets.values()), []), ','


def number_reader(
    lines: Sequence[int], columns: Sequence[Column], delimiter: str
) -> Callable[[Cell], float]:
    """Return what reads these columns' numbers, and an empty cell as NaN."""
    cells = (
        pair
        for column in columns
        if not looks_like_time(column.cells[0])
        for pair in zip(lines, column.cells, strict=True)
    )
    try:
        mark = decimal_mark(cells, point_by_default=delimiter != ';')
    except InputError as error:
        advice = 'write numbers without separators of thousands, and with a decimal point'
        raise InputError(re.sub('say which with.*', advice, str(error))) from None
    return lambda cell: math.nan if cell == '' else number(plain_number(cell, mark))
