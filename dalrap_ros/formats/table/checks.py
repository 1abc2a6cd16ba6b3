"""Hold what the headings say of limits, statuses and loads against the numbers."""

import re

from dalrap_ros.formats.table.columns import squeezed
from dalrap_ros.formats.table.names import COUNT
from dalrap_ros.formats.table.reading import Reading

_TIME = re.compile(r'hours?|time|period|t', re.IGNORECASE)
_LARGE_MAX = 25.0  # a max from which a min below 1 is more likely a fraction of it


def cross_check(reading: Reading) -> None:
    """Raise InputError where a column may not be what it was taken for."""
    for check in (_check_limits, _check_status, _check_load, _check_counts):
        check(reading)


def check_multipliers(reading: Reading) -> None:
    """Raise InputError where a heading's 1000 may be still to apply, or applied already."""
    for role, column in reading.roles.items():
        if role not in ('name', 'status') and column.scale is None and column.measure.exponent > 0:
            size = 10.0**column.measure.exponent
            raise reading.question(
                f'the multiplier of {column} could go either way',
                f'{reading.scale_flag(column, 1 / size)} if the true values are smaller',
                f'{reading.scale_flag(column, size)} if they are larger',
                f'{reading.scale_flag(column, 1)} to take the numbers as they stand',
            )


def _check_limits(reading: Reading) -> None:
    low, high = reading.guessed('min'), reading.roles.get('max')
    if (guess := reading.guessed('max')) and guess.measure.relative:
        raise reading.question(
            f'the column {guess} is relative, and nothing says to what',
            f'{reading.flag("max", guess)} if the demand and the costs are on the same base',
            f'{reading.flag("max_pu", guess)} and --column max=HEADING',
        )
    if low is None:
        return
    small = low.fractions and not low.measure.power and high and high.typical > _LARGE_MAX
    if small or (low.measure.relative and not (high and high.measure.relative)):
        raise reading.question(
            f'the column {low} {"is" if low.measure.relative else "looks"} relative',
            f'{reading.flag("min_pu", low)} if it is a part of the max',
            f'{reading.flag("min", low)} if it is in the unit of the demand',
        )
    if high and '' != low.measure.power != high.measure.power != '':
        raise reading.question(
            f'the headings mix {low.measure.shown_power}, {high.measure.shown_power}',
            f'{reading.flag("min", low)} to convert the min to {high.measure.shown_power}',
        )


def _check_status(reading: Reading) -> None:
    if (column := reading.guessed('status')) and None in column.flags:
        counted = column.numeric
        raise reading.question(
            f'the column {column} holds more than yes and no'
            + ', so it may count the hours that a unit has been on or off' * counted,
            f'{reading.flag("", column)} to dispatch every unit',
            *[f'{reading.flag("status", column)} for only those above 0'] * counted,
        )


def _check_load(reading: Reading) -> None:
    times = [column for column in reading.unread if _TIME.fullmatch(column.heading)]
    if (load := reading.guessed('load')) and times:
        raise reading.question(
            f'beside {times[0]}, {load} may be a series in time and not a local load',
            reading.flag('', load),
            reading.flag('load', load),
        )


def _check_counts(reading: Reading) -> None:
    for column in reading.unread:
        if COUNT.fullmatch(squeezed(column.heading)) and set(column.numbers) - {1.0}:
            raise reading.question(
                f'{column} may count identical units, but a row becomes one agent',
                f'{reading.flag("", column)} if each row gives them all together',
                'a row for each unit',
            )
