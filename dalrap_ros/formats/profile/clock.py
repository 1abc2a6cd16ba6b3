"""Which columns tell the time, and the order of a series' rows."""

import re
from collections.abc import Sequence

import numpy as np

from dalrap_ros.errors import InputError
from dalrap_ros.formats.profile import timestamps
from dalrap_ros.formats.profile.cells import Column, by_line, is_number
from dalrap_ros.formats.profile.quantities import unit_in
from dalrap_ros.formats.profile.timestamps import (
    CALENDAR,
    MIDNIGHT,
    UNITS,
    Read,
    Times,
    looks_like_time,
)
from dalrap_ros.formats.profile.zones import steady
from dalrap_ros.problem.numbers import Array, Index

_TIME = re.compile(
    r'(date|time)(time)?(stamp)?s?|ts?|elapsed|epoch|unix|utc|zeit(stempel)?|datum|uhrzeit'
)
_PARTS = (*CALENDAR, 'hour', 'minute', 'second', 'period')
_WITHIN_DAY = re.compile(r'(settlement ?)?(period)|(hour)( ending| beginning| of day)?|(he|hr)')
_HOURS = re.compile(r'(?i)\d+:[^/]*')


def tells_time(column: Column) -> bool:
    """Say whether a column holds times, by its cells or by its heading."""
    words = column.words
    return (
        looks_like_time(column.cells[0])
        or any(_TIME.fullmatch(word) for word in words)
        or words[1:][-1:] in (['on'], ['at'])
        or bool(words and words[0] in UNITS)
    ) and not (unit_in(column.heading) and not looks_like_time(column.cells[0]))


def find_clock(columns: list[Column], chosen: Column | None) -> list[Column]:
    """Return the columns of the time: one, a date and a time of day, or a calendar's parts."""
    parts = [column for column in columns if ' '.join(column.words) in _PARTS]
    if chosen is None and {column.words[0] for column in parts}.issuperset(CALENDAR):
        return parts
    # Any further ones, such as an interval's end or the time of the export, say no more.
    found = sorted(filter(tells_time, columns), key=lambda column: column is not chosen)
    stamps = [column for column in found if looks_like_time(column.cells[0])]
    hours = [
        c for c in stamps if _HOURS.fullmatch(text := str(c.cells[0])) and text.count('-') < 2
    ]
    days = [
        c for c in found if _is_date(c) and (c in stamps or not is_number(c.cells[0]) or hours)
    ]
    if chosen is not None and chosen not in days + hours:
        return [chosen]
    within = [
        c for c in columns if _WITHIN_DAY.fullmatch(' '.join(c.words)) and is_number(c.cells[0])
    ]
    whole = [c for c in stamps if c not in days + hours and len(c.distinct) > 1]
    if days and (hours or within) and (chosen or not whole):
        return [days[0], (hours or within)[0]]
    if chosen or found:
        return [chosen or max(whole[:1] or stamps or found, key=lambda c: len(c.distinct) > 1)]
    if columns and (not columns[0].heading or not is_number(columns[0].cells[0])):
        return columns[:1]
    raise InputError("found no column of times: head one 'seconds', or fill it with timestamps")


def read_clock(lines: list[int], clock: list[Column], read: Read, dates: str | None) -> Times:
    """Return each row's time."""
    first, count = clock[0], timestamps.counter(read)
    if len(clock) > 2:
        parts = {c.words[0]: by_line(count, lines, c.cells, c.heading) for c in clock}
        return timestamps.from_parts(lines, parts)
    if len(clock) == 1:
        return timestamps.from_cells(lines, first.cells, first.heading, read, dates)
    if looks_like_time(clock[1].cells[0]):
        cells, heading = timestamps.joined(first.cells, clock[1].cells), f'{first} {clock[1]}'
        return timestamps.from_cells(lines, cells, heading, read, dates)
    days = timestamps.from_cells(lines, first.cells, first.heading, read, dates).seconds
    key = 'period' if 'period' in clock[1].heading.lower() else 'hour'
    return timestamps.within_days(days, {key: by_line(count, lines, clock[1].cells, key)})


def in_order(
    times: Times, rows: Index, lines: Sequence[int], zone: str | None
) -> tuple[Index, Array, list[str]]:
    """Return some rows from the oldest on, their times, and notes on what that took."""
    seconds, notes = np.array(times.seconds)[rows], []
    if (np.diff(seconds) < 0).sum() > (np.diff(seconds) > 0).sum():
        rows, seconds, notes = rows[::-1], seconds[::-1], ['took the newest row to be first']
    if times.local:
        wall, (seconds, note) = seconds, steady(seconds, [lines[i] for i in rows], zone)
        notes += [note] * bool(note)
        if (np.diff(wall) >= 0).all():  # a sorted file has the two hours of a change in turns
            order = np.argsort(seconds, kind='stable')
            rows, seconds = rows[order], seconds[order]
    if (back := np.diff(seconds) < 0).any():
        at = int(np.argmax(back))
        raise InputError(
            f'line {lines[rows[at + 1]]}: time runs backwards, by '
            f'{seconds[at] - seconds[at + 1]:g} s from line {lines[rows[at]]}; sort the rows'
        )
    return rows, seconds, notes


def _is_date(column: Column) -> bool:
    texts = map(str, column.distinct[:50])
    return all(':' not in text or text[10:] == MIDNIGHT for text in texts)
