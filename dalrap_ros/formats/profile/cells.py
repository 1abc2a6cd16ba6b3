"""The columns of a time series or a log, and a first look at their cells."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from dalrap_ros.errors import InputError
from dalrap_ros.formats.cells import Cell

_NUMBER = re.compile(r"'?[-+\N{MINUS SIGN}]?[.,]?\d[\d.,' \u2019]*([eE][-+]?\d+)?")
_GAP = re.compile(
    r'[-\u2013?]*|#?n[/.]?[aev]\.?|nan|none|null|undefined|unavailable|unknown', re.I
)
Value = TypeVar('Value')
Read = TypeVar('Read')


@dataclass(frozen=True, eq=False)
class Column:
    """A heading, and the cells under it."""

    heading: str
    cells: list[Cell]

    def __str__(self) -> str:
        return repr(self.heading[:60]) if self.heading else 'the column with no heading'

    @cached_property
    def words(self) -> list[str]:
        """The heading's words, in lower case."""
        return words_of(self.heading)

    @cached_property
    def distinct(self) -> list[Cell]:
        """Each of its cells once, but for gaps."""
        return [cell for cell in dict.fromkeys(self.cells) if not is_gap(cell)]


def words_of(heading: str) -> list[str]:
    """Return a heading's words, in lower case."""
    return re.findall(r'[^\W_]+', heading.lower().replace('%', ' percent '))


def is_number(cell: Cell) -> bool:
    """Say whether a cell is a number, with either decimal mark."""
    return not isinstance(cell, str) or bool(_NUMBER.fullmatch(cell))


def is_gap(cell: Cell) -> bool:
    """Say whether a cell is empty, or says that it has no value."""
    return isinstance(cell, str) and bool(_GAP.fullmatch(cell))


def by_line(
    read: Callable[[Value], Read], lines: Sequence[int], values: Sequence[Value], what: str = ''
) -> list[Read]:
    """Read each value of a column, and name the line of one that is refused."""
    result: list[Read] = []
    try:
        for value in values:
            result.append(read(value))
    except InputError as error:
        place = ': '.join(filter(None, [f'line {lines[len(result)]}', what]))
        raise InputError(f'{place}: {error}') from None
    return result
