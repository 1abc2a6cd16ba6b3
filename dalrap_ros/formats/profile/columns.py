"""Which column, and which of a long table's rows, each of the fleet's inputs is read from."""

import re
import shlex
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from dalrap_ros.errors import InputError, listed, unknown
from dalrap_ros.formats.profile.cells import Column, words_of
from dalrap_ros.formats.profile.choices import Question
from dalrap_ros.formats.profile.quantities import is_unit, unit_in
from dalrap_ros.formats.table.multipliers import take_multiplier
from dalrap_ros.problem.numbers import Index

_ENTITY = re.compile(r'entity( id)?|field|sensor|series|metric|variable|register|obis|direction')
_VALUE = ('value', 'state', 'quantity', 'reading', 'wert', 'valeur')
_MONEY = re.compile(r'(?i)[$€£]|\b(cost|price|charges?|eur|usd|kosten|preis)\b|/\s*[km]?wh')
_DIGITS = re.compile(r"'?[-+.,\N{MINUS SIGN}]?\d")
_MOST_ENTITIES = 200


class Source(NamedTuple):
    """Where one input's values are. `entity` is what its rows have in common, in a long table."""

    column: Column
    rows: Index
    entity: str = ''
    is_input: bool = False  # it is headed as one of the fleet's, and so is no meter's count


def named(columns: Sequence[Column], wanted: str) -> Column | None:
    """Return the column with a heading, whatever its case and separators, or with a number."""
    for same in (str.strip, words_of):
        found = [i for i, column in enumerate(columns) if same(column.heading) == same(wanted)]
        if any(columns[i].cells != columns[found[0]].cells for i in found):
            raise Question(
                f'columns {listed(str(i + 1) for i in found)} are each headed '
                f'{columns[found[0]]}: which is meant?',
                '--column, with its number in place of the heading',
            )
        if found:
            return columns[found[0]]
    return columns[int(wanted) - 1] if wanted in map(str, range(1, len(columns) + 1)) else None


def topics_of(columns: Sequence[Column], inputs: Sequence[str]) -> dict[Column, str]:
    """Return the columns that are headed as inputs. The first of those is the demand or cap."""
    spellings: dict[str, list[str]] = {}
    for name in inputs:
        for spelling in {name, name.removeprefix('groups/')}:
            spellings.setdefault(' '.join(words_of(spelling)), []).append(name)
    found = {}
    for column in columns:
        words = words_of(re.sub(r'[(\[].*', '', column.heading))
        if (
            ' '.join(words) not in spellings
            and words
            and (is_unit(words[-1]) or words[-1] == 'pu')
        ):
            words.pop()
        if words == ['cap'] and len(inputs) == 1:  # there is no scenario to say otherwise
            found[column] = 'cap'
        elif words in (['demand'], ['cap']) and words != inputs[:1]:
            raise InputError(
                f"has a column '{words[0]}', but the scenario has a {inputs[0]}; "
                f'rename the column, or give --{words[0]}'
            )
        if column.heading in inputs:
            found[column] = column.heading
        elif len(topics := spellings.get(' '.join(words), [])) == 1:
            found[column] = topics[0]
    return found


def by_heading(
    columns: Sequence[Column], topics: dict[Column, str], inputs: Sequence[str], times: list[float]
) -> dict[str, Source]:
    """Return the sources of a table that no flag explains. `columns` lacks those of the time."""
    values, found = _values(columns, topics), {}
    for column in values:
        owner, *rest = re.sub(r'[(\[].*', '', column.heading).lower().strip(' /').split('/')
        owners = {topic.lower().removeprefix('groups/').split('/')[0] for topic in inputs[1:]}
        like_a_topic = rest and (
            owner in {*owners, 'groups'} or rest[-1] in ('load', 'min', 'max')
        )
        if column not in topics and len(inputs) > 1 and (like_a_topic or topics):
            raise InputError(unknown('column', column.heading, inputs))
    if not (headed := bool(topics)):
        topics = {_one(values, inputs[0]): inputs[0]}
    if entities := _entities([c for c in columns if c not in topics], times):
        names = [str(cell).removesuffix('.0') for cell in entities.distinct]
        raise Question(
            f'{entities} holds several series: which of {listed(names, 8)}?',
            f'--column {shlex.quote(f"{inputs[0]}={names[0]}")}, or another',
        )
    for column, topic in topics.items():
        if topic in found:
            raise InputError(f"two columns are for '{topic}'")
        found[topic] = Source(column, np.arange(len(times)), is_input=headed)
    return found


def by_flag(every: Sequence[Column], columns: Sequence[Column], topic: str, wanted: str) -> Source:
    """Return the source that a flag names: a column, or an entity of a long table."""
    if (column := named(every, wanted)) is not None and not wanted.isdecimal():
        return Source(column, np.arange(len(column.cells)))
    for holder in [c for c in columns if len(c.distinct) <= _MOST_ENTITIES]:
        texts = [str(cell).removesuffix('.0') for cell in holder.cells]
        if wanted in texts and (values := _values([c for c in columns if c is not holder], ())):
            return Source(_one(values, topic), np.flatnonzero(np.array(texts) == wanted), wanted)
    if column is not None:
        return Source(column, np.arange(len(column.cells)))
    known = [str(x) for c in columns if not _is_numeric(c) for x in c.distinct[:_MOST_ENTITIES]]
    raise InputError(f'--column: {unknown("heading", wanted, [c.heading for c in every] + known)}')


def refuse_multiplier(column: Column, *, topic: bool) -> None:
    """Raise InputError for a heading like kW x1000. Outside brackets, a topic may have numbers."""
    if take_multiplier(re.sub(r'^[^(\[]*', '', column.heading) if topic else column.heading)[1]:
        raise InputError(f'the heading {column} has a multiplier; write the values in full')


def _is_numeric(column: Column) -> bool:
    found = [bool(_DIGITS.match(str(cell))) for cell in column.distinct[:200]]
    return 2 * sum(found) >= len(found) > 0


def _is_index(column: Column) -> bool:
    """Say whether a column only numbers the rows, as pandas and R write."""
    if column.words not in ([], ['index'], ['unnamed', '0'], ['row'], ['no'], ['id']):
        return False
    texts = [str(cell).removesuffix('.0') for cell in column.cells]
    return any(texts == [str(i) for i in range(start, start + len(texts))] for start in (0, 1))


def _values(columns: Sequence[Column], topics: Collection[Column]) -> list[Column]:
    """Return the columns that may hold values."""
    if len(columns) == 1:
        return list(columns)
    return [c for c in columns if c in topics or (_is_numeric(c) and not _is_index(c))]


def _one(values: list[Column], topic: str) -> Column:
    """Return the one column that is plainly meant, or ask."""
    for plain in (
        lambda column: not _MONEY.search(column.heading),
        lambda column: (
            unit_in(column.heading) or (column.words[-1:] and column.words[-1] in _VALUE)
        ),
        lambda column: unit_in(column.heading) or len(column.distinct) > 1,
    ):
        values = list(filter(plain, values)) or values
    if not values:
        raise InputError(f"has no column of values, such as '{topic}'")
    if len(values) > 1:
        example = next((c for c in values if len(c.distinct) > 2), values[0])  # not a meter's id
        raise Question(
            f'which column is the {topic}: {listed(map(str, values), 8)}?',
            f'--column {shlex.quote(f"{topic}={example.heading}")}, or another',
        )
    return values[0]


def _entities(columns: Sequence[Column], times: list[float]) -> Column | None:
    """Return the column that tells a long table's series apart, if it has several."""
    repeats = len(times) - len(set(times))
    for column in [c for c in columns if 1 < len(c.distinct) <= _MOST_ENTITIES]:
        left = len(times) - len(set(zip(column.cells, times, strict=True)))
        parted = repeats > max(4 * left, len(times) / 4) and len(column.distinct) <= len(times) / 2
        if parted or _ENTITY.fullmatch(' '.join(column.words)):
            return column
    return None
