"""Local times across a change of the clocks."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from dalrap_ros.errors import InputError, unknown
from dalrap_ros.formats.profile.choices import Question
from dalrap_ros.problem.numbers import Array

DAY, _HOUR = 86_400.0, 3600.0
# Between them, these have the changes and the abbreviations of most exports.
_COMMON = (
    *('Europe/Berlin', 'Europe/London', 'Europe/Lisbon', 'Europe/Athens', 'America/New_York'),
    *('America/Chicago', 'America/Denver', 'America/Los_Angeles', 'Australia/Sydney'),
    *('Pacific/Auckland', 'America/Santiago', 'Asia/Jerusalem'),
)


@cache
def abbreviations() -> dict[str, float]:
    """Return the seconds east of UTC of CET, PDT and their like."""
    moments = [
        datetime(2024, m, 1, tzinfo=ZoneInfo(name)) for name in _COMMON[:-2] for m in (1, 7)
    ]
    found = {
        str(at.tzname()).lower(): (at.utcoffset() or timedelta()).total_seconds() for at in moments
    }
    return found | {'z': 0.0, 'utc': 0.0, 'mez': _HOUR, 'mesz': 2 * _HOUR}


def steady(wall: Array, lines: Sequence[int], name: str | None) -> tuple[Array, str]:
    """Return a wall clock's times, oldest first, on one that is never changed. And a note."""
    steps = np.diff(wall)
    usual = float(np.median(steps[steps > 0])) if (steps > 0).any() else DAY
    if name is not None:
        return _in_zone(wall, _zone(name)), f'took the times as those of {name}'
    # Where times repeat all through a file, no clock has gone back.
    few = (steps == 0).sum() * usual <= 4 * _HOUR
    for i in np.flatnonzero((steps >= -_HOUR) & (steps < few * 1e-9))[:1000].tolist():
        if usual <= _HOUR and (zone := _changing(wall[i + 1], back=True)):
            return _in_zone(wall, zone), f'took the clocks to go back at line {lines[i + 1]}'
    for i in np.flatnonzero((steps > _HOUR) & (steps < _HOUR + 2 * usual))[:1000].tolist():
        if usual <= _HOUR and _changing(wall[i] + steps[i] / 2 + 1, back=False):
            raise Question(
                f'line {lines[i + 1]}: an hour is missing: did the clocks go forward?',
                '--zone, such as --zone Europe/Berlin, or --zone UTC if not',
            )
    return wall, ''


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f'--zone: {unknown("zone", name, sorted(available_timezones()))}'
        ) from None


def _offset(wall: float, zone: ZoneInfo, fold: int) -> float:
    moment = datetime.min + timedelta(seconds=min(max(wall - DAY, DAY), 9998 * 365 * DAY))
    return (zone.utcoffset(moment.replace(fold=fold)) or timedelta()).total_seconds()


def _changing(wall: float, *, back: bool) -> ZoneInfo | None:
    """Return a zone whose clocks show this time twice, or else one that skips it."""
    for zone in map(ZoneInfo, _COMMON):
        if (shift := _offset(wall, zone, 0) - _offset(wall, zone, 1)) and (shift > 0) == back:
            return zone
    return None


def _in_zone(wall: Array, zone: ZoneInfo) -> Array:
    """A time is in the second of two hours once it has been seen, or the clock has gone back."""
    result, seen, gone_back = [], set(), -np.inf
    for before, now in zip([-np.inf, *wall.tolist()], wall.tolist(), strict=False):
        gone_back = now if now < before else gone_back
        fold = int(now in seen or 0 <= now - gone_back < _HOUR)
        result.append(now - _offset(now, zone, fold))
        seen.add(now)
    return np.array(result)
