"""Random fleets in random layouts: each import is right, or stops with a question."""

import csv
import io
import os
import random
from collections import Counter
from dataclasses import dataclass

import pytest

from dalrap_ros.errors import InputError
from dalrap_ros.formats.table import read_table
from dalrap_ros.formats.table.choices import Choices

TABLES = int(os.environ.get('DALRAP_TABLES', 600))
KNOWN = {
    'name': 'name|unit|generator name|plant|gen id|resource',
    'min': 'p min|min gen|minimum power|lower limit|min stable level|p min (MW)|min load',
    'max': 'p max|max gen|maximum output|capacity|existing cap MW|rated power|upper bound',
    'a': 'quadratic|quad cost|quadratic coefficient|cost ($/MW^2h)',
    'b': 'cost|marginal cost|var cost|linear cost|price ($/MWh)|cost per MWh',
    'c': 'no load cost|fixed cost|constant term|fixed cost ($/h)',
    'heat_rate': 'heat rate|heat rate (MMBtu/MWh)|avg heat rate',
    'fuel_price': 'fuel price|fuel cost ($/MMBtu)|price ($/MMBtu)',
    'vom': 'vom|variable O&M|var om ($/MWh)',
    'status': 'status|in service|active|online',
}
# The headings of a, b and c.
FAMILIES = (
    'a|b|c',
    'c|b|a',
    'b|a|c',
    'alpha|beta|gamma',
    'gamma|beta|alpha',
    'c2|c1|c0',
    'c0|c1|c2',
    'c1|c2|c3',
    'a2|a1|a0',
    'cost a|cost b|cost c',
    'c ($/MW²h)|b ($/MWh)|a ($/h)',
    'b ($/MW2h)|a ($/MWh)|c ($/h)',
)
UNKNOWN = 'k|z|theta|moc|teho|kustannus|limit|size|value|param 7|w1|verim|Мощность|出力|data'
OTHERS = 'startup cost|min up time|q max|co2 rate|year built|latitude|min down (h)|capital cost'
STYLES = (
    str,
    str.upper,
    str.title,
    lambda text: text.replace(' ', '_'),
    lambda text: text.title().replace(' ', ''),
    lambda text: text.replace(' ', ''),
    lambda text: text if '(' in text or 'per' in text else ' '.join(text.split()[::-1]),
)


@dataclass
class Drawn:
    text: str
    units: list  # a, b, c, min and max of those in service
    flags: Choices  # that say everything


def draw_values(rng, count):
    """Return the cells of each role that a random fleet has."""
    ranges = rng.choice(
        [
            {'a': (0.001, 0.08), 'b': (8, 40), 'c': (30, 900)},
            {'a': (0.001, 0.08), 'b': (8, 40)},
            {'b': (8, 90), 'c': (30, 900)},
            {'b': (8, 90)},
            {'heat_rate': (6.5, 13), 'fuel_price': (1, 9), 'vom': (1, 8)},
        ]
    )
    ranges |= {'max': (90, 600)} | ({'min': (5, 80)} if rng.random() < 0.7 else {})
    values = {
        role: [round(rng.uniform(low, high), 4 if high < 1 else 2) for _ in range(count)]
        for role, (low, high) in ranges.items()
    }
    if rng.random() < 0.2:
        values['status'] = [1, 0, *(rng.choice([0, 1]) for _ in range(count - 2))]
    return values


def draw_columns(rng, values, count):
    """Return each column's role, heading and cells."""
    headings = {role: rng.choice(KNOWN[role].split('|')) for role in [*values, 'name']}
    if {'a', 'b', 'c'} <= values.keys() and rng.random() < 0.7:
        headings |= dict(zip('abc', rng.choice(FAMILIES).split('|'), strict=True))
    unknown = rng.sample(UNKNOWN.split('|'), 3)
    for role in rng.sample(sorted(values), rng.choice([0, 0, 0, 1, 2])):
        headings[role] = unknown.pop()
    columns = [(role, headings[role], cells) for role, cells in values.items()]
    for heading in rng.sample([*OTHERS.split('|'), unknown[0]], rng.choice([0, 0, 1, 3])):
        columns.append(('', heading, [rng.randint(2, 300) for _ in range(count)]))
    rng.shuffle(columns)
    return [('name', headings['name'], [f'G{i}' for i in range(count)]), *columns]


def lay_out(rng, rows, layout):
    """Return a table as text: upright or on its side, alone or among other things."""
    loads = [['Hour', 'Load'], *([hour, 100 + 7 * hour] for hour in range(1, rng.randint(3, 12)))]
    if layout == 'turned':
        rows = list(zip(*rows, strict=True))
    elif layout == 'bare':
        rows = rows[1:]
    elif layout == 'beside':
        rows = [*rows, *[[''] * len(rows[0])] * (len(loads) - len(rows))]
        rows = [[*row, '', *load] for row, load in zip(rows, loads + [[]] * 9, strict=False)]
    elif layout in ('above', 'below'):
        rows = [*rows, [], *loads] if layout == 'above' else [*loads, [], *rows]
    if rng.random() < 0.3:
        rows = [['Data of the test system'], [], *rows]
    if layout == 'spaces':
        return ''.join(''.join(f'{cell!s:24}' for cell in row) + '\n' for row in rows)
    delimiter, text = rng.choice(',;\t'), io.StringIO()
    mark = ',' if delimiter == ';' else '.'
    cells = ([str(cell).replace('.', mark) for cell in row] for row in rows)
    csv.writer(text, delimiter=delimiter, lineterminator='\n').writerows(cells)
    return text.getvalue()


def draw(seed):
    rng = random.Random(seed)
    count = rng.randint(2, 8)
    values, style = draw_values(rng, count), rng.choice(STYLES)
    columns = draw_columns(rng, values, count)
    rows = list(zip(*([style(heading), *cells] for _, heading, cells in columns), strict=True))
    units = []
    for i in range(count):
        row = Counter({role: cells[i] for role, cells in values.items()})
        b = row['b'] + row['heat_rate'] * row['fuel_price'] + row['vom']
        units += [(row['a'], b, row['c'], row['min'], row['max'])] * row.get('status', 1)
    layout = rng.choice(['plain'] * 3 + ['turned', 'bare', 'beside', 'above', 'below', 'spaces'])
    keys = rows[0] if layout == 'turned' else map(str, range(1, len(columns) + 1))
    keyed = [(role, key) for (role, _, _), key in zip(columns, keys, strict=True)]
    return Drawn(
        lay_out(rng, rows, layout),
        units,
        Choices(
            {role: key for role, key in keyed if role},
            [key for role, key in keyed if not role],
            table=2 if layout == 'below' else 1,
        ),
    )


def is_right(drawn, choices):
    units = read_table(drawn.text, choices).units
    found = [(u.cost.a, u.cost.b, u.cost.c, u.min, u.max) for u in units]
    return found == [pytest.approx(unit) for unit in drawn.units] and not any(
        u.load for u in units
    )


@pytest.mark.slow
def test_no_table_is_misread_and_flags_let_every_table_in():
    outcomes = Counter()
    for seed in range(TABLES):
        drawn = draw(seed)
        try:
            assert is_right(drawn, Choices()), f'seed {seed} is misread:\n{drawn.text}'
            outcomes['right'] += 1
        except InputError as error:
            assert '--' in str(error), f'seed {seed} is a dead end: {error}\n{drawn.text}'
            outcomes['asked'] += 1
            assert is_right(drawn, drawn.flags), seed
    print(outcomes)
    assert outcomes['right'] > 0.4 * TABLES
