"""Where a profile's headings and data are, among titles, notes and totals."""

import re
from dataclasses import dataclass

from dalrap_ros.errors import InputError
from dalrap_ros.formats.cells import Cell, Row
from dalrap_ros.formats.profile.timestamps import UNITS, is_number, looks_like_time, words_of

POWER = re.compile(r'[kmg]?(w|va|wh)|percent|pu')
# A total or a comment, but not a spreadsheet's #N/A.
_SUMMARY = re.compile(
    r'#(?!n/a|#|\S+[!?]$).*|(grand |sub)?(totals?|sum|average|mean):?', re.IGNORECASE
)


@dataclass(frozen=True, eq=False)
class Column:
    """A heading, and the cells under it."""

    heading: str
    cells: list[Cell]

    @property
    def words(self) -> list[str]:
        """The heading's words, in lower case."""
        return words_of(self.heading)


def score(cells: list[Cell]) -> int:
    """Favour the delimiter that splits a row of headings. Decimal commas split only numbers."""
    headings = sum(bool(re.match(r'[^\W\d]', str(cell))) for cell in cells)
    whole = not any(re.search(r'[;\t|]', str(cell)) for cell in cells)
    return whole * (10 * headings * (len(cells) > 1) + 100 * is_data(cells) + len(cells))


def is_data(cells: list[Cell]) -> bool:
    """Say whether a row has a time and a value, or else starts with a time."""
    found = [is_number(cell) or looks_like_time(cell) for cell in cells if cell != '']
    named = any(re.search(r'\d.*\d{4}|\d{4}.*\d', str(cell)) for cell in cells[:1])
    return len(cells) > 1 and (sum(found) > 1 or any(found[:1]) or (named and any(found)))


def find_table(rows: list[Row]) -> tuple[list[int], list[Column]]:
    """Return the line of each row of data, and the columns. Titles and notes are left out."""
    first = next((i for i, (_, cells) in enumerate(rows) if is_data(cells)), None)
    if first is None:
        raise InputError('found no rows with a time and a value, under headings like seconds,cap')
    last = len(rows) - 1
    while not (is_data(rows[last][1]) or _has_value(rows[last][1])):  # notes beneath
        last -= 1
    while first > 1 and _has_value(rows[first - 1][1]):  # rows whose time is not readable
        first -= 1
    above = [cells for _, cells in rows[:first] if len(cells) > 1]
    titles = [[str(cell) for cell in cells] for cells in above[-2:]]
    header = titles[-1] if titles else [''] * len(rows[first][1])
    if len(titles) == 2 and _are_units(header):
        header = [f'{a} ({b})' if b else a for a, b in zip(*titles, strict=False)]
    body = [
        (line, cells)
        for line, cells in rows[first : last + 1]
        if cells not in above and not _SUMMARY.fullmatch(str(cells[0]))
    ]
    for line, cells in body:
        if any(cell != '' for cell in cells[len(header) :]):
            raise InputError(
                f'line {line}: has {len(cells)} cells under {len(header)} headings; '
                'is a decimal comma unquoted?'
            )
    columns = [
        Column(heading, [cells[i] if i < len(cells) else '' for _, cells in body])
        for i, heading in enumerate(header)
    ]
    return [line for line, _ in body], [c for c in columns if c.heading or any(c.cells)]


def _has_value(cells: list[Cell]) -> bool:
    return any(map(is_number, cells[1:]))


def _are_units(cells: list[str]) -> bool:
    words = [word for cell in cells for word in words_of(cell)]
    known = ('utc', 'hh', 'mm', 'ss', 'yyyy', 'dd', *UNITS)
    return all(word in known or POWER.fullmatch(word) for word in words)
