"""Stop where a role is unfilled and an unread column could fill it."""

from dalrap_ros.errors import listed
from dalrap_ros.formats.table.choices import ROLES
from dalrap_ros.formats.table.coefficients import TERMS, is_formula
from dalrap_ros.formats.table.columns import Column, is_blank
from dalrap_ros.formats.table.fuel import is_heat
from dalrap_ros.formats.table.headings import COSTS, OTHER
from dalrap_ros.formats.table.reading import Reading

_SLOPES = {'b', 'heat_rate', 'segments'}  # the roles that give a cost its slope


def ask_about_unread(reading: Reading) -> None:
    """Raise InputError if the cost is missing, or a column may matter that has no role."""
    doubts = {c: roles for c in reading.unread if (roles := _could_fill(reading, c))}
    lack = _lack(reading)
    if not doubts and not lack:
        return
    parts = [reading.guessed(role) for role in ('vom', 'heat_rate', 'fuel_price') if lack]
    instead = [f'{reading.flag("b", part)} to take that as the cost' for part in parts if part]
    if not doubts:
        wanted = 'b' if lack == 'cost' else lack.replace(' ', '_')
        offers = f'--column {wanted}=HEADING', *instead
        raise reading.question(f'found no column for the {lack}', *offers)
    could = [role for role in ROLES if any(role in roles for roles in doubts.values())]
    headed = any(column.heading for column in reading.table.columns)
    cause = (
        f'{listed(map(str, doubts))} could be {_either([ROLES[role] for role in could])}'
        if headed
        else 'there is no row of headings to say what the columns are'
    )
    guess = {role: c for c, (role, *_) in reversed(doubts.items()) if _points_to(c, role)}
    raise reading.question(
        f'found no column for the {lack}, and {cause}' if lack and headed else cause,
        *[reading.flags(reversed(guess.items())) + ' (a guess by the headings)'] * bool(guess),
        f'--column ROLE=HEADING, where a ROLE is one of {", ".join(ROLES)}',
        *[reading.flags(('', column) for column in doubts)] * (not lack),
        *instead,
    )


def _points_to(column: Column, role: str) -> bool:
    """Say whether a heading gives a reason to offer a role. Numbers alone give none."""
    hint = '' if column.meaning.family else column.meaning.role
    return role in column.meaning.concepts & {'min', 'max'} or (
        bool(hint) and role.startswith((hint, 'max_pu'))
    )


def _mostly_below(low: Column, high: Column) -> bool:
    """Say whether one column could be the min, and the other the max."""
    if '' != low.measure.power != high.measure.power != '':
        return True
    if len(low.numbers) != len(high.numbers):
        return low.typical <= high.typical
    below = sum(x <= y for x, y in zip(low.numbers, high.numbers, strict=True))
    return 2 * below >= len(low.numbers) and low.cells != high.cells


def _lack(reading: Reading) -> str:
    """Return what the cost cannot do without."""
    roles = reading.roles.keys()
    curve = roles & {'a', 'b', 'segments'}
    if roles & {'heat_rate', 'segments'} and 'fuel_price' not in roles:
        return 'fuel price'
    if 'fuel_price' in roles and not curve and 'heat_rate' not in roles:
        return 'heat rate'
    return '' if curve or roles & {'heat_rate', 'vom'} else 'cost'


def _could_fill(reading: Reading, column: Column) -> list[str]:
    """Return the unfilled roles that a column could fill, the likeliest first."""
    roles, hint, concepts = reading.roles, column.meaning.role, column.meaning.concepts
    if hint == OTHER:  # to an economist, Q is a quantity and not reactive power
        quantity = concepts & {'reactive', 'other'} == {'reactive'} and 'max' not in roles
        return sorted(concepts & {'min', 'max'}) if quantity else []
    label = hint == 'name' and not any(x % 1 for x in column.numbers)
    if label or (not hint and _counts_rows(reading, column)):
        return []
    if column.flags == {True, False} and 'status' not in roles and not _lack(reading):
        return ['status']
    if not column.numeric:
        return ['b'] * (is_formula(column) and not roles.keys() & {'b', 'heat_rate'})
    if not column.typical:
        return []
    if hint == 'load':
        full = not any(map(is_blank, column.cells)) and len(set(column.numbers)) > 1
        return ['load'] * (full and 'load' not in roles)
    limits, costs = _limits(reading, column), _costs(reading, column)
    if hint in ('min', 'max', 'status'):
        vague = concepts <= {'limit', '?', '#'} or not roles.keys() & _SLOPES
        could = limits + costs * (vague and not column.measure.amount)
    else:
        could = costs if hint in COSTS and not column.meaning.family else limits + costs
    return sorted(could, key=lambda role: not role.startswith(hint))


def _counts_rows(reading: Reading, column: Column) -> bool:
    """Say whether the first column only numbers the rows."""
    counts = [[float(start + i) for i in range(len(column.cells))] for start in (0, 1)]
    columns = reading.table.columns
    return column is columns[0] and len(columns) > 2 and column.numbers in counts


def _limits(reading: Reading, column: Column) -> list[str]:
    """Return the missing limits that a column's numbers would fit."""
    low, high = reading.roles.get('min'), reading.roles.get('max')
    could = []
    if high is None and (low is None or _mostly_below(low, column)):
        could.append('max')
    relative = column.measure.relative
    if not reading.roles.keys() & {'min', 'min_pu'}:
        if high and (relative or (column.fractions and column.meaning.role == 'min')):
            could.append('min_pu')
        if high is None or _mostly_below(column, high):
            could.append('min')
    hinted = column.meaning.concepts & {'max', 'capacity', 'available'}
    part = column.fractions or relative
    if high and hinted and part and 'max_pu' not in reading.roles and not column.measure.power:
        could.insert(0, 'max_pu')
    return could


def _either(items: list[str]) -> str:
    return ' or '.join(filter(None, (', '.join(items[:-1]), items[-1])))


def _costs(reading: Reading, column: Column) -> list[str]:
    """Return the parts that the cost lacks, and that a column could be."""
    roles, hint = reading.roles, column.meaning.role
    terms = [roles[term] for term in TERMS if term in roles]
    whole = 'segments' in roles or any(is_formula(roles[r]) for r in _SLOPES & roles.keys())
    if 'efficiency' in column.meaning.concepts:
        return ['heat_rate'] * (_lack(reading) == 'heat rate')
    burns = 'heat_rate' in roles or 'segments' in roles or any(map(is_heat, terms))
    could = [] if whole else [term for term in TERMS if term not in roles]
    if 'heat_rate' in roles:
        could = [term for term in could if term == 'c' or term == hint == 'a']
    if 'fuel_price' not in roles and (burns or hint == 'fuel_price'):
        could.append('fuel_price')
    if _lack(reading) in ('heat rate', 'cost') and (hint == 'heat_rate' or 'fuel_price' in roles):
        could.insert(0, 'heat_rate')
    if 'vom' not in roles and (burns or hint == 'vom' or (hint == 'b' and column.measure.degree)):
        could.append('vom')
    return could
