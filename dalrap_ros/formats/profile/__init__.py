"""A profile from a table with a column of times, and one for each input. See docs/profiles.md."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from dalrap_ros.errors import InputError
from dalrap_ros.formats.cells import Cell
from dalrap_ros.formats.profile import timestamps
from dalrap_ros.formats.profile.columns import find_roles
from dalrap_ros.formats.profile.layout import Column, find_table, is_data, score
from dalrap_ros.formats.profile.sheet import number_reader, read_rows
from dalrap_ros.formats.profile.timestamps import by_line
from dalrap_ros.problem.numbers import Array
from dalrap_ros.problem.profile import Profile
from dalrap_ros.problem.scenario import Scenario


def read_profile(path: str | Path, scenario: Scenario) -> Profile:
    """Read a CSV, TSV or xlsx file whose columns are named like a scenario's input topics."""
    path = Path(path)
    rows, delimiter = read_rows(path, score, is_data)
    try:
        lines, columns = find_table(rows)
        clock, values = find_roles(columns, scenario, path)
        read = number_reader(lines, [*clock, *values.values()], delimiter)
        table = {
            topic: np.array(by_line(read, lines, column.cells, column.heading))
            for topic, column in values.items()
        }
        profile = _profile(lines, _seconds(lines, clock, read), table)
        _check_bounds(profile, scenario)
    except InputError as error:
        raise InputError(f'{path}: {error}') from None
    return profile


def _seconds(lines: list[int], clock: list[Column], read: Callable[[Cell], float]) -> Array:
    if len(clock) > 2:
        count = timestamps.counter(read)
        parts = {c.words[0]: by_line(count, lines, c.cells, c.heading) for c in clock}
        seconds = timestamps.from_parts(lines, parts)
    else:
        cells = timestamps.joined(*(c.cells for c in clock)) if clock[1:] else clock[0].cells
        seconds = timestamps.from_cells(lines, cells, clock[0].heading, read)
    return np.array([round(time - seconds[0], 6) for time in seconds])


def _profile(lines: Sequence[int], times: Array, table: dict[str, Array]) -> Profile:
    """Hold each value until the next, and keep one row for each time."""
    steps = np.diff(times)
    if (steps < 0).any():
        at = int(np.argmax(steps < 0))
        raise InputError(
            f'line {lines[at + 1]}: time runs backwards, by {-steps[at]:g} s from line '
            f'{lines[at]}; sort the rows, and across midnight or a change of the clocks give '
            'dates and UTC offsets'
        )
    columns = {}
    for topic, values in table.items():
        if not (given := ~np.isnan(values)).any():
            raise InputError(f"the column for '{topic}' has no values")
        held = values[np.maximum.accumulate(np.where(given, np.arange(len(values)), 0))]
        changes = np.flatnonzero(given & (held != np.append(np.nan, held[:-1])))
        if (clash := np.diff(times[changes]) == 0).any():
            a, b = changes[int(np.argmax(clash)) :][:2]
            raise InputError(f'lines {lines[a]} and {lines[b]} give two values for one time')
        columns[topic] = held[np.append(steps > 0, True)]
    return Profile(times[np.append(steps > 0, True)], columns)


def _check_bounds(profile: Profile, scenario: Scenario) -> None:
    for group in scenario.groups:
        low, high = (
            np.nan_to_num(profile.columns.get(f'groups/{group.name}/{side}', filed), nan=filed)
            for side, filed in (('min', group.min), ('max', group.max))
        )
        if np.any(crossed := low > high):
            time = profile.times[int(np.argmax(crossed))]
            raise InputError(f"after {time:g} s the min of '{group.name}' is above its max")
