"""Where a profile's headings and data are, among titles, notes and totals."""

import re
from itertools import groupby

from dalrap_ros.errors import InputError
from dalrap_ros.formats.cells import HEADER_WITHIN, Cell, Row
from dalrap_ros.formats.profile.cells import Column, is_gap, is_number, words_of
from dalrap_ros.formats.profile.quantities import is_unit
from dalrap_ros.formats.profile.timestamps import UNITS, looks_like_time

UNFOLDED = 'the values of each day'  # the heading that a table with a row for each day gets
# A total or a comment, but not a spreadsheet's #N/A.
_SUMMARY = re.compile(
    r'#(?!n/a|#|\S+[!?]$).*|(grand |sub)?(totals?|sum|summe|gesamt|average|mean):?', re.IGNORECASE
)
_CLOCK = re.compile(
    r'(?i)(\d\d?:\d\d(?::00)?(?: ?[ap]m)?)(\s*(-|to)\s*\d\d?:\d\d.*|\W*[kmg]?wh?\W*)?'
)
_PERIOD = re.compile(r'(?i)(?:h|he|hr|hour|hh|p|period)?[ _]?(\d\d?)(?:\.0)?')


def score(cells: list[Cell]) -> int:
    """Favour the delimiter that splits a row of headings. Decimal commas split only numbers."""
    headings = sum(bool(re.match(r'[^\W\d]|_', str(cell))) for cell in cells)
    whole = not any(re.search(r'[;\t|]', str(cell)) for cell in cells)
    return whole * (10 * headings * (len(cells) > 1) + 100 * is_data(cells) + len(cells))


def is_data(cells: list[Cell]) -> bool:
    """Say whether a row has a time and a value, or else starts with a time."""
    found = [is_number(cell) or looks_like_time(cell) for cell in cells if cell != '']
    named = any(re.search(r'\d.*\d{4}|\d{4}.*\d', str(cell)) for cell in cells[:1])
    gap = any(map(looks_like_time, cells)) and any(cell != '' and is_gap(cell) for cell in cells)
    return len(cells) > 1 and (sum(found) > 1 or any(found[:1]) or (named and any(found)) or gap)


def find_table(rows: list[Row]) -> tuple[list[int], list[Column]]:
    """Return the line of each row of data, and the columns. Titles and notes are left out."""
    rows = _unfolded(rows)
    if (first := _first_data(rows)) is None:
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
        if cells not in above[-HEADER_WITHIN:] and not _SUMMARY.fullmatch(str(cells[0]))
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


def _first_data(rows: list[Row]) -> int | None:
    """Find the first row of data. A title may look like one, but headings follow that."""
    top = [
        (is_data(cells) and not str(cells[0]).startswith('#')) for _, cells in rows[:HEADER_WITHIN]
    ]
    runs = [list(run) for data, run in groupby(range(len(top)), top.__getitem__) if data]
    for run, following in zip(runs, [*runs[1:], None], strict=False):
        between = rows[following[0] - 1][1] if following else []
        headings = sum(bool(re.search(r'[^\W\d]', str(cell))) for cell in between) > 1
        repeated = any(between == cells for _, cells in rows[: run[0]])
        if not (headings and not repeated and following and len(run) < len(following)):
            return run[0]
    return next((i for i, (_, cells) in enumerate(rows) if is_data(cells)), None)


def _unfolded(rows: list[Row]) -> list[Row]:
    """Give a table with a row for each day, and a column for each time, a row for each time."""
    for top, (line, header) in enumerate(rows[:HEADER_WITHIN]):
        if clocks := _clocks(header):
            rest = range(min(clocks))
            result = [(line, [*(header[i] for i in rest), 'time', UNFOLDED])]
            for line, cells in rows[top + 1 :]:
                if len(cells) > min(clocks) and any(map(looks_like_time, cells[: min(clocks)])):
                    kept = [cells[i] for i in rest]
                    result += [
                        (line, [*kept, at, cells[i]]) for i, at in clocks.items() if i < len(cells)
                    ]
            return result
    return rows


def _clocks(header: list[Cell]) -> dict[int, str]:
    """Return the time of day that each heading names, if they divide a day."""
    found = {i: m[1] for i, cell in enumerate(header) if (m := _CLOCK.fullmatch(str(cell)))}
    if len(set(found.values())) >= 4 and min(found) and not any(map(is_number, header)):
        if found[last := max(found)].strip('0:') == '':  # each names the end of its interval
            found[last] = '24:00'
        return found
    periods = {
        i: int(m[1]) for i, cell in enumerate(header) if (m := _PERIOD.fullmatch(str(cell)))
    }
    if (count := len(periods)) not in (24, 48, 96) or looks_like_time(header[0]) or 0 in periods:
        return {}
    if list(periods.values()) not in (list(range(count)), list(range(1, count + 1))):
        return {}
    return {i: '{}:{:02}'.format(*divmod(k * 1440 // count, 60)) for k, i in enumerate(periods)}


def _has_value(cells: list[Cell]) -> bool:
    return any(map(is_number, cells[1:]))


def _are_units(cells: list[str]) -> bool:
    words = [word for cell in cells for word in words_of(cell)]
    known = ('utc', 'hh', 'mm', 'ss', 'yyyy', 'dd', 'percent', 'pu', *UNITS)
    return all(word in known or is_unit(word) for word in words)
