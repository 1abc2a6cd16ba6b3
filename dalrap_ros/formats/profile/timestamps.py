"""Times as people write them, read as seconds. What could be read in two ways is refused."""

import re
import statistics
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

from dateutil import parser

from dalrap_ros.errors import InputError
from dalrap_ros.formats.cells import Cell
from dalrap_ros.formats.profile.cells import by_line, is_number, words_of
from dalrap_ros.formats.profile.choices import Question
from dalrap_ros.formats.profile.zones import DAY, abbreviations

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
SERIALS = (25_569, 73_051)  # the years 1970 to 2099, as a spreadsheet counts days
_CLOCK = re.compile(
    r'(?:(?<=\d)t|(?<![\d:]))(?P<h>\d{1,4}):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d([.,]\d+)?))?(?![\d:])'
    r'\s*(?:(?P<half>[ap])\.?m\b\.?|uhr)?\s*\(?(?P<zone>z\b|(?!bis)[a-z]{3,4}\b)?\)?'
    r'\s*(?:(?P<sign>[+-])(?P<zh>[01]?\d):?(?P<zm>[0-5]\d)?(?![\d:./-]))?'
)
_RANGE = re.compile(
    r'(.*?\d:\d\d[^-\u2013/]*?(?:-\d\d:\d\d(?= |/))?)\s*(?:[-\u2013/]|to|bis)\s*(.*\d:\d\d.*)'
)
_COMPACT = re.compile(r'^(\d{4})(\d\d)(\d\d)[t _]?(\d\d):?(\d\d)(\d\d)?')
_COMPACT_DATE = re.compile(r'(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d( ?[0-2]\d([0-5]\d){1,2})?(\.0)?')
_NUMERIC = re.compile(r'(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})\.?')
_NO_YEAR = re.compile(r'(\d\d?)([-/.])(\d\d?)\.?')
_MONTHS = 'jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec'
_NAMED = re.compile(
    rf'(\d\d?[ -])?({_MONTHS})[a-z]*\.?[ -]\d.*|\d\d?[ -]({_MONTHS})[a-z]*|\d{{4}}-\d\d'
)
Read = Callable[[Cell], float]


class Times(NamedTuple):
    """Seconds. If `local`, they count from the year 1, on a wall clock with no zone."""

    seconds: list[float]
    local: bool = False


def looks_like_time(cell: Cell) -> bool:
    """Say whether a cell holds a date or a time of day."""
    text = str(cell).lower()
    return bool(_CLOCK.search(text) or _NUMERIC.fullmatch(text) or _NAMED.fullmatch(text))


def joined(days: Sequence[Cell], times: Sequence[Cell]) -> list[Cell]:
    """Return a column of dates and one of times of day as one."""
    pairs = zip(days, times, strict=True)
    return [f'{str(day).removesuffix(".0").removesuffix(MIDNIGHT)} {time}' for day, time in pairs]


def counter(read: Read) -> Read:
    """Return what reads a time that is a number."""

    def count(cell: Cell) -> float:
        if cell == '':
            raise InputError('the time is missing')
        return float(cell) if re.fullmatch(r'\d{16,19}', str(cell)) else read(cell)

    return count


def from_cells(
    lines: Sequence[int], cells: Sequence[Cell], heading: str, read: Read, dates: str | None = None
) -> Times:
    """Read a column of any kind of time. `dates` is 'dmy' or 'mdy', if that has been said."""
    compact = all(_COMPACT_DATE.fullmatch(str(cell)) for cell in cells)  # as 202403311405
    if is_number(cells[0]) and not looks_like_time(cells[0]) and not compact:
        return Times(
            _from_counts(by_line(counter(read), lines, cells, heading), words_of(heading))
        )
    texts = [str(cell).lower().removesuffix('.0').removeprefix("'") for cell in cells]
    times = _from_stamps(lines, _starts(texts), dates)
    return times._replace(local=False) if {'utc', 'gmt'} & {*words_of(heading)} else times


def durations(
    lines: Sequence[int], cells: Sequence[Cell], heading: str, read: Read
) -> list[float]:
    """Read lengths of time: as 1:30:00, or numbers in the unit that the heading names."""
    if looks_like_time(cells[0]):
        parts = by_line(_split, lines, [str(cell).lower() for cell in cells], heading)
        days = by_line(partial(_day, day_first=True, year=0), lines, [day for day, *_ in parts])
        return [DAY * day + clock for day, (_, clock, _) in zip(days, parts, strict=True)]
    if not (units := [UNITS[word] for word in words_of(heading) if word in UNITS]):
        raise InputError("the duration has no unit: head it like 'duration (h)'")
    return [units[-1] * count for count in by_line(counter(read), lines, cells, heading)]


def from_parts(lines: Sequence[int], parts: Mapping[str, Sequence[float]]) -> Times:
    """Read columns for year, month and day, and for the period of the day or its hour and less."""
    dates = list(zip(*(parts[key] for key in CALENDAR), strict=True))
    seconds = [day * DAY for day in by_line(lambda ymd: _ordinal(*ymd), lines, dates)]
    return within_days(seconds, {k: v for k, v in parts.items() if k not in CALENDAR})


def within_days(seconds: list[float], parts: Mapping[str, Sequence[float]]) -> Times:
    """Add to each row's midnight its period of the day, or its hour and less."""
    one_day = len(set(seconds)) == 1
    for key, values in parts.items():
        unit = UNITS.get(key, 0.0)
        if key == 'period':
            count = max(values) - min(min(values), 1) + 1
            if count not in (24, 48, 96, 288) and (one_day or count in (25, 50, 100)):
                raise InputError('nothing shows how long a period is; give the time of day')
            unit = DAY / count
        seconds = [total + unit * value for total, value in zip(seconds, values, strict=True)]
    return Times(seconds, local='period' not in parts)


def _from_counts(counts: Sequence[float], words: Sequence[str]) -> list[float]:
    """Read numbers, in the unit that a heading's words name. Otherwise they are seconds."""
    first, steps = counts[0], [abs(b - a) for a, b in pairwise(counts)]
    if named := [UNITS[word] for word in words if word in UNITS]:
        unit = named[0] if 'of' in words else named[-1]  # 'hour of day', but 'day time (s)'
    elif SERIALS[0] <= first < SERIALS[1] and statistics.median(steps or [0]) <= 1:
        if not any('date' in word or 'stamp' in word or word in ('on', 'at') for word in words):
            raise InputError(
                f"{first:.12g} may be seconds or a spreadsheet's date; "
                "head the column 'seconds' or 'days'"
            )
        return [round((count - first) * DAY, 2) for count in counts]
    else:  # Unix time, if it is large, in whichever unit puts it in our era
        unit = next((u for u in (1e-9, 1e-6, 1e-3) if first * u > 1e8), 1.0)
    return [(count - first) * unit for count in counts]


def _starts(texts: list[str]) -> list[str]:
    """Cut the ends off ranges like 06:00-06:30. A UTC offset, by contrast, hardly changes."""
    if not (first := _RANGE.fullmatch(texts[0])):
        return texts
    found = [_RANGE.fullmatch(text) for text in texts]
    ends, dated = {each[2] for each in found if each}, re.search(r'\d[-/. ]+\d+.*\d:', first[1])
    if dated and re.fullmatch(r'[01]\d:\d\d', first[2]) and len(ends) < min(3, max(2, len(texts))):
        return texts
    return [each[1] if each else text for each, text in zip(found, texts, strict=True)]


def _from_stamps(lines: Sequence[int], texts: Sequence[str], order: str | None) -> Times:
    dates, clocks, zones = zip(*by_line(_split, lines, texts), strict=True)
    for kinds, what in ((dates, 'date'), (zones, 'time zone')):
        if any(kinds) and not all(kinds):
            at = next(i for i, kind in enumerate(kinds) if not kind)
            if what != 'date' or not all(d.endswith(('day', 'days')) for d in dates if d):
                raise InputError(f'line {lines[at]}: {texts[at]!r} has no {what}, as others have')
    if len(set(zones)) > 1 and (odd := set(zones) - {'offset', *abbreviations()}):
        raise InputError(f"unknown time zone '{min(odd).upper()}'; write offsets, like +01:00")
    readings, errors = [], []
    for day_first in (True, False) if order is None else (order == 'dmy',):
        try:
            days, known = _days(lines, dates, day_first=day_first)
            readings.append([DAY * day + clock for day, clock in zip(days, clocks, strict=True)])
        except InputError as error:
            errors.append(error)
    if not readings:  # the order that got further is the file's
        raise max(errors, key=lambda error: int(re.findall(r'\d+', str(error))[0]))
    seconds = readings[0] if len(readings) == 1 else _likelier(lines, dates, *readings)
    return Times(seconds if any(dates) else _past_midnight(seconds), known and not any(zones))


def _likelier(lines: Sequence[int], dates: Sequence[str], *readings: list[float]) -> list[float]:
    """Choose between day first and month first, where only one of them has even steps."""
    one, other = ([b - a for a, b in pairwise(seconds)] for seconds in readings)
    if one == other:
        return readings[0]
    jumps = [max(map(abs, s)) / (statistics.median(map(abs, s)) or 1.0) for s in (one, other)]
    if max(jumps) > 5 * min(jumps):
        return readings[jumps.index(min(jumps))]
    at = next(i for i, (a, b) in enumerate(zip(one, other, strict=True), 1) if a != b)
    raise Question(
        f'line {lines[at]}: the date {dates[at]!r} is ambiguous: does the day come first?',
        '--dates dmy, or --dates mdy',
    )


def _past_midnight(seconds: list[float]) -> list[float]:
    """Count the days of times that have no date."""
    result = seconds[:1]
    for before, now in pairwise(seconds):
        result.append(result[-1] + now - before + DAY * (DAY / 2 < before - now < DAY))
    return result


def _split(text: str) -> tuple[str, float, str]:
    """Return the date's text, the seconds since its midnight in UTC, and the kind of zone."""
    text = text.replace('\N{MINUS SIGN}', '-')
    text = _COMPACT.sub(lambda m: f'{m[1]}-{m[2]}-{m[3]} {m[4]}:{m[5]}:{m[6] or "00"}', text)
    if not text.strip():
        raise InputError('the time is missing')
    if not (clock := _CLOCK.search(text)):
        return text, 0.0, ''
    day = f'{text[: clock.start()]} {text[clock.end() :]}'.strip(' ,_-')
    hours = int(clock['h'])
    if hours > (12 if clock['half'] else 24 if day else hours):
        raise InputError(f'{text[:60]!r} has no such hour')
    if clock['half']:
        hours = hours % 12 + 12 * (clock['half'] == 'p')
    seconds = 3600 * hours + 60 * int(clock['m']) + float((clock['s'] or '0').replace(',', '.'))
    if clock['sign']:
        east = 3600 * int(clock['zh']) + 60 * int(clock['zm'] or 0)
        return day, seconds - (east if clock['sign'] == '+' else -east), 'offset'
    zone = clock['zone'] or ''
    return day, seconds - (abbreviations().get(zone, 0) if zone else 0), zone


def _days(
    lines: Sequence[int], dates: Sequence[str], *, day_first: bool
) -> tuple[list[int], bool]:
    """Return the number of each date's day, and whether the dates have a year."""
    read = cache(partial(_day, day_first=day_first))
    try:
        days = by_line(partial(read, year=2001), lines, dates)
    except InputError:  # it may be a 29 February, with no year
        days = by_line(partial(read, year=2000), lines, dates)
    if read(dates[0], year=2000) == read(dates[0], year=2004):
        return days, days[0] > 365 * 1900
    years = [0]
    for before, now in pairwise(days):  # across a new year, in either direction
        years.append(years[-1] + round((before - now) / 365))
    return [day + 365 * year for day, year in zip(days, years, strict=True)], False


def _day(text: str, *, day_first: bool, year: int) -> int:
    """Return the number of a date's day, or of a duration's days. `year` is the default."""
    if duration := re.fullmatch(r'(?:(\d{1,6}) days?)?', text):
        return int(duration[1] or 0)
    bare = re.sub(rf'^(?!{_MONTHS})[a-z]{{2,9}}[.,]* ', '', text)
    if numeric := _NUMERIC.fullmatch(bare) or _NO_YEAR.fullmatch(bare):
        a, mark, b, *last = numeric.groups()
        if len(a) == 4:
            return _ordinal(int(a), int(b), int(last[0]))
        # Nobody who writes dates with points puts the month first.
        day, month = (a, b) if day_first or mark == '.' else (b, a)
        year = int(last[0]) if last else year
        return _ordinal(year + 2000 * (year < 100), int(month), int(day))
    if re.search('[a-z]{3}', text) or re.fullmatch(r'\d{8}|\d{4}-\d\d', text):
        with suppress(ValueError, OverflowError):
            # Whatever dateutil takes from its default was missing from the text.
            one, other = (parser.parse(text, default=datetime(year, n, 1)) for n in (1, 3))
            if one == other:
                return int(one.toordinal())
    raise InputError(f'expected seconds, or a time like 2024-03-31 14:05, got {text[:60]!r}')


def _ordinal(year: float, month: float, day: float) -> int:
    try:
        return date(int(year), int(month), int(day)).toordinal()
    except (ValueError, OverflowError):
        raise InputError(f'there is no day {day:g} in month {month:g} of {year:g}') from None
