"""A profile from a time series as it was exported. See docs/profiles.md.

Find the table: `sheet` and `layout`. Read its times: `clock`, over `timestamps` and `zones`.
Read its values: `columns` and `power`, over `quantities`.
"""

import math
from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path

import numpy as np

from dalrap_ros.errors import InputError, listed, printable, unknown
from dalrap_ros.formats.profile import columns as roles
from dalrap_ros.formats.profile.cells import Column, by_line, is_gap
from dalrap_ros.formats.profile.choices import Choices, Question
from dalrap_ros.formats.profile.clock import find_clock, in_order, read_clock, tells_time
from dalrap_ros.formats.profile.layout import find_table, is_data, score
from dalrap_ros.formats.profile.power import Power, as_power, unit_column, without_units
from dalrap_ros.formats.profile.sheet import number_reader, read_rows
from dalrap_ros.problem.numbers import Array
from dalrap_ros.problem.profile import Profile, inputs
from dalrap_ros.problem.scenario import Scenario

Series = tuple[Array, Array]  # times and values, with NaN for a gap
_TOO_LARGE, _TOO_SMALL = 10.0, 1 / 300  # of what the fleet can meet


def read_profile(path: str | Path, scenario: Scenario) -> Profile:
    """Read whatever needs no flag, in the scenario's unit."""
    try:
        times, table, notes = read_series(
            Path(path), Choices(scenario.unit), list(inputs(scenario))
        )
    except Question as asked:
        raise InputError(
            f'{asked.question} Run dalrap profile on it, with {asked.flags}'
        ) from None
    rows = np.arange(len(times))
    held = {t: x[np.maximum.accumulate(rows * ~np.isnan(x))] for t, x in table.items()}
    notes += _out_of_reach(table.get(scenario.input), scenario)
    profile = Profile(times, held, tuple(f'{path}: {note}' for note in notes))
    for group in scenario.groups:
        low, high = (
            np.nan_to_num(held.get(f'groups/{group.name}/{side}', filed), nan=filed)
            for side, filed in (('min', group.min), ('max', group.max))
        )
        if np.any(crossed := low > high):
            time = times[int(np.argmax(crossed))]
            raise InputError(
                f"{path}: after {time:g} s the min of '{group.name}' is above its max"
            )
    return profile


def read_series(
    path: Path, choices: Choices, topics: Sequence[str] = ('demand',)
) -> tuple[Array, dict[str, Array], list[str]]:
    """Return times from 0, each input's values with NaN for none, and notes on what was taken.

    `topics` are a scenario's inputs. With only the first, there is no scenario.
    """
    rows, delimiter = read_rows(path, score, is_data)
    try:
        found, notes = _read(*find_table(rows), delimiter, choices, topics)
    except Question as asked:
        raise Question(f'{path}: {asked.question}', asked.flags) from None
    except InputError as error:
        raise InputError(f'{path}: {error}') from None
    times = np.unique(np.concatenate([times for times, _ in found.values()]))
    table = {topic: np.full(len(times), np.nan) for topic in found}
    for topic, (own, values) in found.items():
        known = ~np.isnan(values)
        table[topic][np.searchsorted(times, own[known])] = values[known]
    return np.round(times - times[0], 6), table, list(map(printable, dict.fromkeys(notes)))


def _read(
    lines: list[int], every: list[Column], delimiter: str, choices: Choices, inputs: Sequence[str]
) -> tuple[dict[str, Series], list[str]]:
    flags, chosen = dict(choices.columns), None
    if (wanted := flags.pop('time', None)) and (chosen := roles.named(every, wanted)) is None:
        raise InputError(f'--column: {unknown("heading", wanted, [c.heading for c in every])}')
    topics = {} if flags else roles.topics_of(every, list(inputs))
    clock = find_clock([column for column in every if column not in topics], chosen)
    times = read_clock(lines, clock, number_reader(lines, clock, delimiter), choices.dates)
    rest = [c for c in every if c not in clock]
    rest = [c for c in rest if c in topics or not tells_time(c)] or rest
    sources = {topic: roles.by_flag(every, rest, topic, name) for topic, name in flags.items()}
    sources = sources or roles.by_heading(rest, topics, inputs, times.seconds)
    found, notes = {}, []
    for topic, source in sources.items():
        roles.refuse_multiplier(source.column, topic=source.column in topics)
        rows, seconds, remarks = in_order(times, source.rows, lines, choices.zone)
        column, units = without_units(source.column)
        after = every[every.index(source.column) :]  # each column may have its own unit beside it
        units = units or unit_column(after) or unit_column(rest)
        cells = [column.cells[i] for i in rows]
        at, cells = [lines[i] for i in rows], ['' if is_gap(cell) else cell for cell in cells]
        read = number_reader(at, [Column(column.heading, cells)], delimiter)
        values = np.array(by_line(read, at, cells, column.heading))
        if np.isnan(values).all():
            raise InputError(f"the column for '{topic}' has no values")
        plain = len(inputs) > 1 or source.column in topics
        units = [units[i] for i in rows] if units else []
        power = as_power(seconds, values, units, source, choices, plain=plain)
        _refuse_clash(at, seconds, values)
        found[topic] = np.round(seconds, 6), power.values
        notes += [_describe(topic, source, seconds, power), *remarks]
    if unused := [str(c) for c in rest if all(c is not s.column for s in sources.values())]:
        notes.append(f'left out {listed(unused, 6)}')
    return found, notes


def _refuse_clash(lines: Sequence[int], times: Array, values: Array) -> None:
    given = np.flatnonzero(~np.isnan(values))
    changes = given[values[given] != np.append(np.nan, values[given][:-1])]
    if (clash := np.diff(times[changes]) == 0).any():
        a, b = changes[int(np.argmax(clash)) :][:2]
        raise InputError(f'lines {lines[a]} and {lines[b]} give two values for one time')


def _describe(topic: str, source: roles.Source, times: Array, power: Power) -> str:
    if not len(known := power.values[~np.isnan(power.values)]):
        raise InputError('a counter needs two readings')
    steps = np.diff(np.unique(times))
    pace = (
        f'over {_span(times[-1] - times[0])}, every {_span(np.median(steps))}'
        if len(steps)
        else 'once'
    )
    name = ' '.join(
        filter(None, [repr(source.entity) if source.entity else str(source.column), power.kind])
    )
    ends = f'{known.min():.6g} to {known.max():.6g} {power.unit}'.strip()
    return f'took {name} for the {topic}: {len(known):,} values {pace}, from {ends}'


def _span(seconds: float) -> str:
    return (
        f'{seconds:.4g} s' if seconds < 60 else str(timedelta(seconds=round(min(seconds, 1e12))))
    )


def _out_of_reach(values: Array | None, scenario: Scenario) -> list[str]:
    """Warn of a demand or cap that looks to be in another unit."""
    reach = max(map(abs, scenario.range))
    reach = reach if 0 < reach < math.inf else scenario.size
    if values is None or not (largest := np.nanmax(abs(values))):
        return []
    small = largest < _TOO_SMALL * min(reach, scenario.size)
    if not small and np.nanmedian(abs(values)) <= _TOO_LARGE * max(reach, scenario.size):
        return []
    ladder, unit = ['W', 'kW', 'MW', 'GW'], scenario.unit
    place = ladder.index(unit) + round(math.log10(reach / largest) / 3) if unit in ladder else -1
    other = ladder[place] if 0 <= place < len(ladder) and ladder[place] != unit else 'another unit'
    return [
        f'warning: its values reach {largest:.6g} {unit}, and the fleet {reach:.6g} {unit}. '
        f'If they are in {other}, say so in the heading, or to dalrap profile with --file-unit'
    ]
