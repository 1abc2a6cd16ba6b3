"""What each column of a profile is for: the time, or one of the fleet's input topics."""

import logging
import re
from pathlib import Path

from dalrap_ros.errors import InputError, unknown
from dalrap_ros.formats.profile.layout import POWER, Column
from dalrap_ros.formats.profile.timestamps import (
    CALENDAR,
    MIDNIGHT,
    UNITS,
    is_number,
    looks_like_time,
    words_of,
)
from dalrap_ros.formats.table.multipliers import take_multiplier
from dalrap_ros.problem.profile import inputs
from dalrap_ros.problem.scenario import Scenario

_TIME = re.compile(r'(date|time)(time)?(stamp)?s?|ts?|elapsed|epoch|unix|utc|zeit|datum|uhrzeit')
_PARTS = (*CALENDAR, 'hour', 'minute', 'second', 'period')


def find_roles(
    columns: list[Column], scenario: Scenario, path: Path
) -> tuple[list[Column], dict[str, Column]]:
    """Return the columns that tell the time, and the column of each topic."""
    spellings: dict[str, list[str]] = {}
    for name in inputs(scenario):
        for spelling in {name, name.removeprefix('groups/')}:
            spellings.setdefault(' '.join(words_of(spelling)), []).append(name)
    topics = {column: _topic(column, scenario, spellings) for column in columns}
    clock = _clock([column for column in columns if topics[column] is None])
    rest = [column for column in columns if column not in clock]
    for column in [column for column in rest if topics[column] is None and len(rest) > 1]:
        if _is_index(column):
            rest.remove(column)
        elif not any(re.match(r'[-+.]?\d', str(cell)) for cell in column.cells):
            rest.remove(column)
            logging.getLogger('dalrap').warning(
                '%s: left out the column %r, which has no numbers', path, column.heading[:60]
            )
    if not rest:
        raise InputError(f"has no column of values, such as '{scenario.input}'")
    values: dict[str, Column] = {}
    for column in rest:
        topic = topics[column]
        if topic is None and (len(rest) > 1 or _names_a_topic(column, scenario)):
            raise InputError(unknown('column', column.heading, inputs(scenario)))
        # Outside brackets, a number may be a part of an agent's name.
        if take_multiplier(re.sub(r'^[^(\[]*', '', column.heading) if topic else column.heading)[
            1
        ]:
            raise InputError(
                f'the heading {column.heading[:60]!r} has a multiplier; write the values in full'
            )
        if (topic := topic or scenario.input) in values:
            raise InputError(f"two columns are for '{topic}'")
        units = [word for word in column.words[-1:] if POWER.fullmatch(word)]
        if units and POWER.fullmatch(ours := scenario.unit.lower()) and units != [ours]:
            raise InputError(
                f'the column {column.heading[:60]!r} is not in {scenario.unit}, as the scenario '
                'is; units are not converted'
            )
        values[topic] = column
    return clock, values


def _topic(column: Column, scenario: Scenario, spellings: dict[str, list[str]]) -> str | None:
    """Return the topic that a heading names, whatever its case, separators and unit."""
    if column.heading in spellings.get(' '.join(column.words), ()):
        return column.heading
    words = words_of(re.sub(r'[(\[].*', '', column.heading))
    if words and (POWER.fullmatch(words[-1]) or words[-1] == scenario.unit.lower()):
        words.pop()
    if words in (['demand'], ['cap']) and words != [scenario.input]:
        raise InputError(
            f"has a column '{words[0]}', but the scenario has a {scenario.input}; "
            f'rename the column, or give --{words[0]}'
        )
    found = spellings.get(' '.join(words), [])
    return found[0] if len(found) == 1 else None


def _names_a_topic(column: Column, scenario: Scenario) -> bool:
    """Say whether a heading was meant as a load or a bound, so that it is not the demand."""
    parts = re.sub(r'[(\[].*', '', column.heading).lower().strip(' /').split('/')
    owners = {topic.lower().removeprefix('groups/').split('/')[0] for topic in inputs(scenario)}
    owners = owners - {scenario.input} | {'groups'}
    return len(parts) > 1 and (parts[0] in owners or parts[-1] in ('load', 'min', 'max'))


def _is_index(column: Column) -> bool:
    """Say whether a column only numbers the rows, as pandas and R write."""
    if column.words not in ([], ['index'], ['unnamed', '0'], ['row'], ['no'], ['id']):
        return False
    texts = [str(cell).removesuffix('.0') for cell in column.cells]
    return any(texts == [str(i) for i in range(start, start + len(texts))] for start in (0, 1))


def _clock(columns: list[Column]) -> list[Column]:
    """Return the columns of the time: one, a date and a time of day, or a calendar's parts."""
    parts = [column for column in columns if ' '.join(column.words) in _PARTS]
    if {column.words[0] for column in parts}.issuperset(CALENDAR):
        return parts
    stamps = [column for column in columns if looks_like_time(column.cells[0])]
    named = [
        column
        for column in columns
        if any(_TIME.fullmatch(word) for word in column.words)
        or column.words[1:][-1:] in (['on'], ['at'])
        or (column.words and column.words[0] in UNITS and not POWER.fullmatch(column.words[-1]))
    ]
    # Of two columns a date comes first. Any others, such as an interval's end, say no more.
    if found := [column for column in columns if column in stamps or column in named]:
        hours = [c for c in stamps if re.fullmatch(r'\d+:[^-/]*([+-][\d:]+)?', str(c.cells[0]))]
        days = [c for c in found if ':' not in str(c.cells[0]) or str(c.cells[0])[10:] == MIDNIGHT]
        days = [column for column in days if not is_number(column.cells[0]) or column in stamps]
        return [days[0], hours[0]] if days and hours else (stamps or named)[:1]
    if columns and (not columns[0].heading or not is_number(columns[0].cells[0])):
        return columns[:1]
    raise InputError("found no column of times: head one 'seconds', or fill it with timestamps")
