"""Find the headings of a table of units, and what they mean."""

import re

from dalrap_ros.errors import InputError, listed, unknown
from dalrap_ros.formats.cells import HEADER_WITHIN, Cell, Row

_HEADINGS = {
    'name': 'name unitname genname generatorname agent',
    'unit': 'unit units generator gen id unitid genid unitno no plant',
    'bus': 'bus busno busid busnumber node',
    'a': 'a ai alpha',
    'b': 'b bi beta c1 linear cost price marginalcost',
    'c': 'c ci gamma',
    'c2': 'c2 quadratic',
    'c0': 'c0 constant noloadcost fixedcost',
    'min': 'min pmin pgmin pimin minp minimum xmin minpower minoutput lower lowerlimit',
    'max': 'max pmax pgmax pimax maxp maximum xmax maxpower maxoutput upper upperlimit capacity',
    'load': 'load pd localload',
    'status': 'status inservice online available',
}
_MEANING = {word: key for key, words in _HEADINGS.items() for word in words.split()}
NAMES = ('name', 'unit', 'bus')
NUMBERS = ('a', 'b', 'c', 'c2', 'c0', 'min', 'max', 'load')
_POWER = re.compile(r'(?<![a-z])([kmg]?w)(?![a-gi-z])', re.IGNORECASE)
_RELATIVE = re.compile(r'%|percent|\bp\.? ?u\b|per.unit', re.IGNORECASE)
_LIKE_A_LIMIT = {'min': r'min', 'max': r'max|rated|rating|capacity'}
_OTHER_LIMITS = r'time|up\b|down|ramp|hour|var\b|^[qv]|admin|terminal|nominal'


def header_score(cells: list[Cell]) -> int:
    """Return how many headings in a row are known, or 0 if it has none for a cost."""
    found = {_meaning(cell) for cell in cells} - {None}
    return len(found) if len(found) > 1 and found & {'a', 'b', 'c2'} else 0


def choose_sheet(sheets: dict[str, list[Row]], wanted: str | None) -> str:
    """Return the name of the sheet that holds the units."""
    if wanted is not None:
        if wanted not in sheets:
            raise InputError(unknown('sheet', wanted, sheets))
        return wanted
    tables = [name for name, rows in sheets.items() if find_header(rows) is not None]
    if len(tables) != 1:
        raise InputError(
            f'several sheets hold units ({listed(tables)}); choose one with --sheet'
            if tables
            else 'no sheet has headings such as name, a, b, c, Pmin, Pmax'
        )
    return tables[0]


def _meaning(cell: Cell) -> str | None:
    words = re.split(r'[(\[/$€£]', str(cell).lower(), maxsplit=1)[0]
    return _MEANING.get(re.sub(r'[\W_]+(in )?[kmg]?w\b|[kmg]w$|[\W_]', '', words))


def find_header(rows: list[Row]) -> int | None:
    """Return the index of the row that looks most like headings."""
    scores = [header_score(cells) for _, cells in rows[:HEADER_WITHIN]]
    return scores.index(max(scores)) if any(scores) else None


def find_columns(headings: list[Cell], notes: list[str]) -> dict[str, int]:
    """Return the index of each column that has a meaning."""
    columns: dict[str, int] = {}
    unused = []
    for index, heading in enumerate(headings):
        key = _meaning(heading)
        if key is not None and key not in columns:
            columns[key] = index
        elif key in NUMBERS:
            raise InputError(
                f'the columns {headings[columns[key]]!r} and {heading!r} mean the same'
            )
        elif heading != '':
            unused.append(str(heading))
    if columns.keys() & {'a', 'c'} and columns.keys() & {'c2', 'c0'}:
        raise InputError('the headings mix a, b, c with c2, c1, c0; use one set')
    for key in sorted(_LIKE_A_LIMIT.keys() - columns.keys()):
        for text in map(str.lower, unused):
            if re.search(_LIKE_A_LIMIT[key], text) and not re.search(_OTHER_LIMITS, text):
                raise InputError(
                    f'is the column {text!r} the {key}? If so name it P{key}, and if not remove it'
                )
    if unused:
        notes.append(f'left out the columns {listed(unused)}')
    return columns


def power_unit(headings: list[str]) -> str:
    """Return the one unit of power that headings name, if they name any."""
    for heading in filter(_RELATIVE.search, headings):
        raise InputError(f'the column {heading!r} is relative; give it in the unit of the demand')
    found = {match.lower(): match for heading in headings for match in _POWER.findall(heading)}
    if len(found) > 1:
        raise InputError(f'the headings mix {listed(found.values())}; convert them to one unit')
    return next(({'kw': 'kW'}.get(key, key.upper()) for key in found), '')
