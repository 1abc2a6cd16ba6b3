"""Choose the column that names the units."""

import re

from dalrap_ros.formats.imported import legal_names
from dalrap_ros.formats.table.columns import Column, label, squeezed
from dalrap_ros.formats.table.reading import Reading

# An agent's name is in its topics, so a table with only these short headings keeps the names
# that it has always had: from the first of these columns, or else by number.
_NAMES = (
    'name unitname genname generatorname agent',
    'unit units generator gen id unitid genid unitno no plant',
    'bus busno busid busnumber node',
)
COUNT = re.compile(r'(n|no|nr|num|number)?(of)?(units|gens|generators)|(unit)?count|qty|quantity')
_SHORT_COSTS = 'a ai alpha b bi beta c1 c2 linear quadratic cost price marginalcost'


def assign(reading: Reading) -> None:
    """Give the role `name` to the likeliest column, if there is one."""
    if 'name' in reading.roles:
        return
    listed = [c for words in _NAMES for c in reading.unread if _stem(c) in words.split()]
    short = any(_stem(column) in _SHORT_COSTS.split() for column in reading.roles.values())
    if reading.table.turned or not short:
        texts = [c for c in reading.unread if not c.numeric and None in c.flags]
        distinct = [
            column
            for column in (*reading.claims('name'), *texts)
            if len(set(column.cells)) == len(column.cells) and not _is_bus(column)
        ]
        # Numbers under such a heading may count units, and name them only for want of others.
        counts = [c for c in distinct if c.numeric and COUNT.fullmatch(squeezed(c.heading))]
        distinct = [column for column in distinct if column not in counts]
        listed = [c for c in listed if c in distinct] + distinct + listed
    if listed:
        reading.take('name', listed[0])


def names_and_labels(column: Column | None, rows: list[int]) -> list[tuple[str, str]]:
    """Return a legal name for each of some rows, and the original where that differs."""
    labels = [label(column.cells[row]) if column else '' for row in rows]
    bus = column is not None and _is_bus(column)
    given = [text or str(i) for i, text in enumerate(labels, 1)]
    return [
        (name, '' if text == name else f'bus {text}' if bus and text else text)
        for name, text in zip(legal_names(given, 'gen' if bus else 'unit'), labels, strict=True)
    ]


def _is_bus(column: Column) -> bool:
    return 'bus' in column.meaning.concepts


def _stem(column: Column) -> str:
    """Return a heading up to its unit of measure."""
    words = re.split(r'[(\[/$€£]', column.heading.lower(), maxsplit=1)[0]
    return squeezed(re.sub(r'[\W_]+(in )?[kmg]?w\b|[kmg]w$', '', words))
