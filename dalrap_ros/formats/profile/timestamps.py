"""Times as people write them, read as seconds. What could be read in two ways is refused."""

import re
import statistics
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime
from functools import cache, partial
from itertools import pairwise
from typing import TypeVar

from dateutil import parser

from dalrap_ros.errors import InputError
from dalrap_ros.formats.cells import Cell

DAY = 86_400.0
UNITS = {
    name: seconds
    for names, seconds in {
        'ns nanoseconds': 1e-9,
        'us microseconds': 1e-6,
        'ms msec millis milliseconds': 1e-3,
        's sec secs second seconds': 1.0,
        'min mins minute minutes': 60.0,
        'h hr hrs hour hours': 3600.0,
        'd day days': DAY,
    }.items()
    for name in names.split()
}
CALENDAR = ('year', 'month', 'day')
MIDNIGHT = ' 00:00:00'  # what a workbook adds to a plain date
_NUMBER = re.compile(r"'?[-+\N{MINUS SIGN}]?[.,]?\d[\d.,' \u2019]*([eE][-+]?\d+)?")
_COMPACT_DATE = re.compile(r'(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d( ?[0-2]\d([0-5]\d){1,2})?(\.0)?')
_SERIALS = (25_569, 73_051)  # the years 1970 to 2099, as a spreadsheet counts days
_CLOCK = re.compile(
    r'(?:(?<=\d)t|(?<![\d:]))(?P<h>\d{1,4}):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d([.,]\d+)?))?(?![\d:])'
    r'\s*(?:(?P<half>[ap])\.?m\b\.?)?\s*(?P<zone>z|[a-z]{3,4})?'
    r'\s*(?:(?P<sign>[+-])(?P<zh>[01]?\d):?(?P<zm>[0-5]\d)?(?!\d))?'
)
_COMPACT = re.compile(r'^(\d{4})(\d\d)(\d\d)[t _]?(\d\d):?(\d\d)(\d\d)?')
_NUMERIC = re.compile(r'(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})\.?')
_ZONES = {  # hours east of UTC, for a file that spans a change of the clocks
    **dict.fromkeys(('z', 'utc', 'gmt', 'wet'), 0),
    'bst': 1,
    'west': 1,
    'cet': 1,
    'cest': 2,
    'eet': 2,
    'eest': 3,
    'edt': -4,
    'est': -5,
    'cdt': -5,
    'cst': -6,
    'mdt': -6,
    'mst': -7,
    'pdt': -7,
    'pst': -8,
}
Value = TypeVar('Value')
Read = TypeVar('Read')


def words_of(heading: str) -> list[str]:
    """Return a heading's words, in lower case."""
    return re.findall(r'[^\W_]+', heading.lower().replace('%', ' percent '))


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


def looks_like_time(cell: Cell) -> bool:
    """Say whether a cell holds a date or a time of day."""
    text = str(cell).lower()
    return bool(_CLOCK.search(text) or _NUMERIC.fullmatch(text))


def is_number(cell: Cell) -> bool:
    """Say whether a cell is a number, with either decimal mark."""
    return not isinstance(cell, str) or bool(_NUMBER.fullmatch(cell))


def joined(days: Sequence[Cell], times: Sequence[Cell]) -> list[Cell]:
    """Return a column of dates and one of times of day as one."""
    pairs = zip(days, times, strict=True)
    return [f'{str(day).removesuffix(".0").removesuffix(MIDNIGHT)} {time}' for day, time in pairs]


def counter(read: Callable[[Cell], float]) -> Callable[[Cell], float]:
    """Return what reads a time that is a number."""

    def count(cell: Cell) -> float:
        if cell == '':
            raise InputError('the time is missing')
        return float(cell) if re.fullmatch(r'\d{16,19}', str(cell)) else read(cell)

    return count


def from_cells(
    lines: Sequence[int], cells: Sequence[Cell], heading: str, read: Callable[[Cell], float]
) -> list[float]:
    """Read a column of any kind of time."""
    compact = all(_COMPACT_DATE.fullmatch(str(cell)) for cell in cells)  # as 202403311405
    if is_number(cells[0]) and not looks_like_time(cells[0]) and not compact:
        return from_counts(by_line(counter(read), lines, cells, heading), words_of(heading))
    return from_stamps(lines, [str(cell).removesuffix('.0') for cell in cells])


def durations(
    lines: Sequence[int],
    cells: Sequence[Cell],
    words: Sequence[str],
    read: Callable[[Cell], float],
) -> list[float]:
    """Read lengths of time: as 1:30:00, or numbers in the unit that the heading's words name."""
    if looks_like_time(cells[0]):
        return from_stamps([0, *lines], ['0:00', *map(str, cells)])[1:]
    if not (units := [UNITS[word] for word in words if word in UNITS]):
        raise InputError("the duration has no unit: head it like 'duration (h)'")
    return [units[-1] * count for count in by_line(counter(read), lines, cells)]


def from_counts(counts: Sequence[float], words: Sequence[str]) -> list[float]:
    """Read numbers, in the unit that a heading's words name. Otherwise they are seconds."""
    first, steps = counts[0], [b - a for a, b in pairwise(counts)]
    if named := [UNITS[word] for word in words if word in UNITS]:
        unit = named[0] if 'of' in words else named[-1]  # 'hour of day', but 'day time (s)'
    elif _SERIALS[0] <= first < _SERIALS[1] and statistics.median(steps or [0]) <= 1:
        if not any('date' in word or 'stamp' in word or word in ('on', 'at') for word in words):
            raise InputError(
                f"{first:.12g} may be seconds or a spreadsheet's date; "
                "head the column 'seconds' or 'days'"
            )
        return [round((count - first) * DAY, 2) for count in counts]
    else:  # Unix time, if it is large, in whichever unit puts it in our era
        unit = next((u for u in (1e-9, 1e-6, 1e-3) if first * u > 1e8), 1.0)
    return [(count - first) * unit for count in counts]


def from_parts(lines: Sequence[int], parts: Mapping[str, Sequence[float]]) -> list[float]:
    """Read columns for year, month and day, and for the period of the day or its hour and less."""
    dates = list(zip(*(parts[key] for key in CALENDAR), strict=True))
    days = by_line(lambda ymd: _ordinal(*ymd), lines, dates)
    seconds = [(day - days[0]) * DAY for day in days]
    for key in parts.keys() - set(CALENDAR):
        values = parts[key]
        if key == 'period':
            count = max(values) - min(min(values), 1) + 1
            if len(set(days)) == 1 and count not in (24, 48, 96, 288):
                raise InputError('nothing shows how long a period is; give the time of day')
        unit = DAY / count if key == 'period' else UNITS[key]
        seconds = [total + unit * value for total, value in zip(seconds, values, strict=True)]
    return seconds


def from_stamps(lines: Sequence[int], texts: Sequence[str]) -> list[float]:
    """Read dates, times of day or both. Day and month may be in either order, if that shows."""
    dates, clocks, zones = zip(*by_line(_split, lines, texts), strict=True)
    for kinds, what in ((dates, 'date'), (zones, 'time zone')):
        if any(kinds) and not all(kinds):
            at = next(i for i, kind in enumerate(kinds) if not kind)
            if what != 'date' or not all(d.endswith(('day', 'days')) for d in dates if d):
                raise InputError(f'line {lines[at]}: {texts[at]!r} has no {what}, as others have')
    if len(set(zones)) > 1 and (odd := set(zones) - {'offset', *_ZONES}):
        raise InputError(f"unknown time zone '{min(odd).upper()}'; write offsets, like +01:00")
    readings, errors = [], []
    for day_first in (True, False):
        try:
            days = by_line(cache(partial(_day, day_first=day_first)), lines, dates)
            readings.append([day - days[0] for day in days])
        except InputError as error:
            errors.append(error)
    if not readings:  # the order that got further is the file's
        raise max(errors, key=lambda error: int(re.findall(r'\d+', str(error))[0]))
    if readings[0] != readings[-1]:
        at = next(i for i, (a, b) in enumerate(zip(*readings, strict=True)) if a != b)
        raise InputError(
            f'line {lines[at]}: the date {dates[at]!r} is ambiguous: day or month may come '
            'first; write dates like 2024-03-31'
        )
    return [day * DAY + clock for day, clock in zip(readings[0], clocks, strict=True)]


def _split(text: str) -> tuple[str, float, str]:
    """Return the date's text, the seconds since its midnight in UTC, and the kind of zone."""
    text = text.lower().removeprefix("'").replace('\N{MINUS SIGN}', '-')
    text = _COMPACT.sub(lambda m: f'{m[1]}-{m[2]}-{m[3]} {m[4]}:{m[5]}:{m[6] or "00"}', text)
    if not text:
        raise InputError('the time is missing')
    if not (clock := _CLOCK.search(text)):
        return text, 0.0, ''
    day = f'{text[: clock.start()]} {text[clock.end() :]}'.strip(' ,_')
    hours = int(clock['h'])
    if hours > (12 if clock['half'] else 24 if day else hours):
        raise InputError(f'{text[:60]!r} has no such hour')
    if clock['half']:
        hours = hours % 12 + 12 * (clock['half'] == 'p')
    seconds = 3600 * hours + 60 * int(clock['m']) + float((clock['s'] or '0').replace(',', '.'))
    if clock['sign']:
        east = 3600 * int(clock['zh']) + 60 * int(clock['zm'] or 0)
        return day, seconds - (east if clock['sign'] == '+' else -east), 'offset'
    return day, seconds - 3600 * _ZONES.get(clock['zone'], 0), clock['zone'] or ''


def _day(text: str, *, day_first: bool) -> int:
    """Return the number of a date's day, or of a duration's days."""
    if duration := re.fullmatch(r'(?:(\d{1,6}) days?)?', text):
        return int(duration[1] or 0)
    if numeric := _NUMERIC.fullmatch(re.sub(r'^[a-z]{2,9}[.,]* ', '', text)):
        a, b, c = map(int, numeric.group(1, 3, 4))
        if len(numeric[1]) == 4:
            return _ordinal(a, b, c)
        # Nobody who writes dates with points puts the month first.
        day, month = (a, b) if day_first or numeric[2] == '.' else (b, a)
        return _ordinal(c + 2000 * (c < 100), month, day)
    if re.search('[a-z]{3}', text) or re.fullmatch(r'\d{8}', text):
        with suppress(ValueError, OverflowError):
            # Whatever dateutil takes from its default was missing from the text.
            found = {parser.parse(text, default=datetime(2000 + 4 * n, n, n)) for n in (1, 3)}
            if len(found) == 1:
                return int(found.pop().toordinal())
    raise InputError(f'expected seconds, or a time like 2024-03-31 14:05, got {text[:60]!r}')


def _ordinal(year: float, month: float, day: float) -> int:
    try:
        return date(int(year), int(month), int(day)).toordinal()
    except (ValueError, OverflowError):
        raise InputError(f'there is no day {day:g} in month {month:g} of {year:g}') from None
