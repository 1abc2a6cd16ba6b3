"""Put each unit's cost together from its values, and say by which formula."""

import statistics
from collections.abc import Callable, Iterable

from dalrap_ros.errors import listed
from dalrap_ros.formats.table import rts
from dalrap_ros.formats.table.coefficients import TERMS
from dalrap_ros.formats.table.columns import Column
from dalrap_ros.formats.table.fuel import heat_scale, is_heat
from dalrap_ros.formats.table.reading import Reading
from dalrap_ros.formats.table.values import Values
from dalrap_ros.formats.table.vocabulary import CURRENCIES, HEAT, POWER
from dalrap_ros.problem.costs.kinds import Cost, Quadratic

_DEGREES = {'a': 2, 'b': 1, 'c': 0}
_HEAT_RATES = 0.5, 100.0  # in MMBtu/MWh: a wide margin around those of real plants


def cost_maker(reading: Reading, rows: Iterable[Values], power: str) -> Callable[[Values], Cost]:
    """Return the function that gives a unit's cost, for an x in the unit `power`."""
    roles = reading.roles
    if 'segments' in roles:
        reading.notes.append(f'took the cost from {rts.FORMULA}')
        return rts.segment_cost
    _check_currencies(reading)
    burnt = _burnt(reading)
    scale = _fuel_scale(reading, burnt, list(rows)) if burnt else 1.0
    reading.notes.append(f'took the cost as {_formula(reading, burnt, scale)}')
    if other := {c.measure.shown_power for r, c in roles.items() if _per(r, c) not in ('', power)}:
        reading.notes.append(f'converted what is per {listed(sorted(other))} to the unit of x')

    def cost(row: Values) -> Cost:
        terms = dict.fromkeys(TERMS, 0.0)
        for role, term, value in _parts(reading, row):
            size = POWER[power] / POWER[per] if (per := _per(role, roles[role])) else 1.0
            value *= size ** _DEGREES[term]
            terms[term] += value * scale * row['fuel_price'] if role in burnt else value
        return Quadratic(**terms)

    return cost


def _per(role: str, column: Column) -> str:
    """Return the unit of power that a part of the cost is for."""
    per = column.measure.per
    return per if per in POWER and role in (*TERMS, 'heat_rate', 'vom') else ''


def _parts(reading: Reading, row: Values) -> Iterable[tuple[str, str, float]]:
    """Yield the role that each part of a cost comes from, the term that it adds to, and it."""
    for key, value in row.items():
        role, _, term = key.partition(' ')
        if role == 'heat_rate' and value and _is_efficiency(column := reading.roles[role]):
            value = (100 if column.typical > 1 else 1) / value
        if role in (*TERMS, 'heat_rate', 'vom'):
            yield role, term or (role if role in TERMS else 'b'), value


def _is_efficiency(column: Column) -> bool:
    return 'efficiency' in column.meaning.concepts and column.measure.amount not in HEAT


def _burnt(reading: Reading) -> list[str]:
    """Return the roles that count fuel, which the fuel price multiplies."""
    roles = reading.roles
    terms = [term for term in TERMS if term in roles]
    if 'fuel_price' not in roles:
        if any(is_heat(roles[term]) for term in terms):
            reading.notes.append('found no fuel price, so the cost is the fuel that is burnt')
        return []
    if 'heat_rate' in roles:
        return ['heat_rate', *(term for term in terms if is_heat(roles[term]))]
    insisted = not reading.guessed('fuel_price') and not any(is_heat(roles[t]) for t in terms)
    return [term for term in terms if insisted or roles[term].measure.amount not in CURRENCIES]


def _fuel_scale(reading: Reading, burnt: list[str], rows: list[Values]) -> float:
    role = next((role for role in ('heat_rate', 'b') if role in burnt), burnt[0])
    heat, price = reading.roles[role], reading.roles['fuel_price']
    if _is_efficiency(heat):
        unit = price.measure.per
        return 3.6 * HEAT['gj'] / HEAT[unit] if unit in HEAT else 1 / POWER.get(unit, 1.0)
    slopes = [row.get(role, row.get(f'{role} b', 0.0)) for row in rows]
    typical = statistics.median([abs(slope) for slope in slopes if slope] or [0.0])
    scale, assumed = heat_scale(heat, price, typical)
    rate = typical * scale * HEAT.get(price.measure.per, 1.0) / POWER.get(_per(role, heat), 1.0)
    told = not (reading.guessed(role) or reading.guessed('fuel_price'))
    if typical and not _HEAT_RATES[0] < rate < _HEAT_RATES[1] and not told:
        raise reading.question(
            f'{heat} is about {typical:g}, which is no heat rate in units that suit {price}',
            f'{reading.flags([(role, heat), ("fuel_price", price)])} to multiply them by '
            f'{scale:.6g} all the same',
        )
    reading.notes += [f'assumed {assumed}'] * bool(assumed)
    return scale


def _check_currencies(reading: Reading) -> None:
    columns = {role: c for role in (*TERMS, 'fuel_price', 'vom') if (c := reading.guessed(role))}
    amounts = [column.measure.amount for column in columns.values() if column.scale is None]
    if len({CURRENCIES.get(amount) for amount in amounts} - {None}) > 1:
        raise reading.question(
            'the costs are in more than one currency',
            '--scale HEADING=FACTOR to convert a column',
            f'{reading.flags(columns.items())} to take the numbers as they stand',
        )


def _formula(reading: Reading, burnt: list[str], scale: float) -> str:
    def part(role: str) -> str:
        column = reading.roles[role]
        name = f'1 / {column}' if role == 'heat_rate' and _is_efficiency(column) else str(column)
        return name + ({'a': ' x^2', 'c': ''}.get(role, ' x') if column.numeric else '')

    used = [role for role in ('a', 'b', 'heat_rate', 'c', 'vom') if role in reading.roles]
    parts = [part(role) for role in used if role not in burnt]
    if burnt:
        fuel = ' + '.join(part(role) for role in used if role in burnt)
        factor = '' if scale == 1 else f' * {scale:.6g}'
        parts.insert(0, f'({fuel}) * {reading.roles["fuel_price"]}{factor}')
    return ' + '.join(parts).replace("'", '') if _bare(reading) else ' + '.join(parts)


def _bare(reading: Reading) -> bool:
    """Say whether the headings are single words, which read better without quotes."""
    costs = [
        c for r, c in reading.roles.items() if r in (*TERMS, 'heat_rate', 'fuel_price', 'vom')
    ]
    return all(column.heading.isidentifier() for column in costs)
