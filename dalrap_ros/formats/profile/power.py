"""Turns a column of power, of energy in each row or of an energy counter into power."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dalrap_ros.errors import InputError
from dalrap_ros.formats.cells import Cell
from dalrap_ros.formats.profile.cells import Column
from dalrap_ros.formats.profile.choices import Choices, Question
from dalrap_ros.formats.profile.columns import Source
from dalrap_ros.formats.profile.layout import UNFOLDED
from dalrap_ros.formats.profile.quantities import conversion, is_unit, unit_in
from dalrap_ros.problem.numbers import Array

_ENERGY = re.compile(r'(?i)energ|consum|usage|verbrauch|yield|ertrag|zähler|counter|reading')
_COUNTER = re.compile(r'(?i)total|count|cumul|lifetime|reading|stand\b|index|register|today|sum\b')
_WITH_UNIT = re.compile(r'(.*\d) ?([kKmMG]?(?:W|VA|A)h?)')
_WHICH_UNIT = '--file-unit, such as kW, or kWh for energy'


class Power(NamedTuple):
    """Values, with NaN for a gap, and in words what they were."""

    values: Array
    unit: str
    kind: str


def without_units(column: Column) -> tuple[Column, list[str]]:
    """Take the units off cells like '1.5 kW', and return each cell's."""
    found = [
        _WITH_UNIT.fullmatch(cell) if isinstance(cell, str) else None for cell in column.cells
    ]
    if not any(found):
        return column, []
    cells: list[Cell] = [m[1] if m else cell for m, cell in zip(found, column.cells, strict=True)]
    return Column(column.heading, cells), [m[2] if m else '' for m in found]


def unit_column(columns: Sequence[Column]) -> list[str]:
    """Return each row's unit, if a column holds those."""
    for column in columns:
        named = {'unit', 'uom', 'einheit', 'units'} & {*column.words}
        units = [cell for cell in column.distinct[:50] if is_unit(cell)]
        if units and (named or (units == column.distinct and len(str(units[0])) > 1)):
            return [str(cell) for cell in column.cells]
    return []


def as_power(
    times: Array,
    values: Array,
    units: Sequence[str],
    source: Source,
    choices: Choices,
    *,
    plain: bool,
) -> Power:
    """Return values in the unit of `choices`. A `plain` column with no unit is in that already."""
    column, told = source.column, choices.file_unit
    name = repr(source.entity) if source.entity else str(column)
    given = list(dict.fromkeys(u for u, x in zip(units, values, strict=False) if u and x == x))
    unit = told or next(iter(given), None) or unit_in(source.entity) or _in_heading(column.heading)
    if len(given) > 1 and not told:
        factors = {each: conversion(each, given[0]) for each in given}
        if None in factors.values():
            raise InputError(f'{name} mixes the units {", ".join(given)}')
        values = values * np.array([factors.get(each) or np.nan for each in units])
    hints = f'{source.entity} {column.heading}'
    if unit is None:
        odd = source.entity or column.heading == UNFOLDED or _ENERGY.search(hints)
        counting = choices.counter or (not source.is_input and _far_from_zero(values))
        if counting or (choices.unit and (odd or not plain)):
            raise Question(f'which unit is {name} in?', _WHICH_UNIT)
        return Power(values, choices.unit, '')
    kind, power = f'in {unit}', unit
    if is_unit(unit) and unit.lower().endswith('h'):
        power = (unit_in(unit) or unit)[:-1]
        if _is_counter(values, name, hints) if choices.counter is None else choices.counter:
            values, kind = _rates(times, values), f'as a counter in {unit}'
        else:
            values, kind = 3600 * values / _lengths(times), f'as {unit} in each row'
    elif choices.counter:
        raise InputError(f'--counter: {name} is in {unit}, which is no energy')
    if (factor := conversion(power, choices.unit or power)) is None:
        if is_unit(choices.unit):
            raise InputError(f'{name} is not in {choices.unit}, and {unit} cannot be made that')
        return Power(values, power, kind)
    return Power(values * factor, choices.unit or power, kind)


def _in_heading(heading: str) -> str | None:
    """Return a heading's unit. That of a topic is only in its last part."""
    last = heading.rpartition('/')[2] if re.search(r'/(load|min|max)\b', heading) else heading
    relative = re.search(r'(?i)(%|percent|\bpu)\W*$', last)
    return '%' if relative else unit_in(last)


def _rising(values: Array) -> bool:
    """Say whether values only rise, but for a few resets."""
    known = values[~np.isnan(values)]
    steps = np.diff(known)
    resets = (steps < 0) & (known[1:] < known[:-1] / 2)
    slips = (steps < -1e-3 * known[:-1]) & ~resets
    rises = (steps > 0).sum()
    return bool(rises and not slips.any() and (steps < 0).sum() <= rises / 5 and known.min() >= 0)


def _far_from_zero(values: Array, rows: int = 8, by: float = 200.0) -> bool:
    """Say whether values rise by steps that are tiny beside them, as only a counter's do."""
    known = values[~np.isnan(values)]
    if (
        len(known) < rows
        or not _rising(known)
        or np.ptp(steps := np.diff(known)) < 1e-9 * known[0]
    ):
        return False
    return bool(known[0] > by * np.median(steps[steps > 0]))


def _is_counter(values: Array, name: str, hints: str) -> bool:
    if not _rising(values):
        return False
    if _far_from_zero(values) or (_COUNTER.search(hints) and _far_from_zero(values, 3, 20.0)):
        return True
    raise Question(f'{name} only rises: is it a counter?', '--counter, or --no-counter')


def _rates(times: Array, counts: Array) -> Array:
    """Return the mean power from each reading to the next. After a reset, it counts from 0."""
    rows = np.flatnonzero(~np.isnan(counts))
    read = counts[rows]
    # A lone dip is a failed reading.
    dips = (read[1:-1] < read[:-2]) & (read[2:] >= read[:-2])
    rows = np.delete(rows, 1 + np.flatnonzero(dips))
    rows = rows[np.append(True, np.diff(times[rows]) > 0)]
    read, result = counts[rows], np.full(len(counts), np.nan)
    used = np.where(read[1:] < read[:-1] / 2, read[1:], np.diff(read))
    result[rows[:-1]] = 3600 * used / np.diff(times[rows])
    return result


def _lengths(times: Array) -> Array:
    """Return the seconds that each row stands for. A step across missing rows is longer."""
    moments, places = np.unique(times, return_inverse=True)
    if len(moments) < 2:
        raise InputError('one row of energy does not show how long it lasted')
    steps = np.diff(moments)
    before, after = np.append(np.inf, steps[:-1]), np.append(steps[1:], np.inf)
    usual = np.isclose(steps, before, 0.12) | np.isclose(steps, after, 0.12)
    lengths = np.where(usual, steps, np.minimum(steps, np.minimum(before, after)))
    result: Array = np.append(lengths, lengths[-1])[places]
    return result
