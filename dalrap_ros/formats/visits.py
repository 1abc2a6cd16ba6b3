"""Visits from a charging back end's export. See docs/charging.md."""

import logging
import math
import re
import statistics
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from dalrap_ros.errors import InputError, listed, printable
from dalrap_ros.formats.cells import Cell, Row
from dalrap_ros.formats.files import bundled
from dalrap_ros.formats.profile import timestamps
from dalrap_ros.formats.profile.cells import Column, by_line, is_number, words_of
from dalrap_ros.formats.profile.choices import Question
from dalrap_ros.formats.profile.quantities import conversion, unit_in
from dalrap_ros.formats.profile.sheet import number_reader, read_rows
from dalrap_ros.formats.profile.zones import DAY
from dalrap_ros.problem.costs.kinds import Charging
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.problem.visits import Log, Visit

# Headings without their case, spaces and brackets. An earlier pattern goes before a later one.
_WHEN = (
    r'(utc|local)?(session|transaction|charg(e|ing))?({})(ed)?'
    r'(at|on|date|time|stamp|zeit|datum|utc|local)*'
)
_ROLES = {
    'station': (
        r'(charging)?station(id|name)?|agent',
        r'(charge(r|point|box)|chargingpoint|evse|cp|wallbox|ladepunkt|ladestation)(id|name)?',
        r'space(id)?|bay|dock|borne',
    ),
    'connector': (r'(connector|port|socket|outlet|anschluss)(id|number|no)?',),
    'arrival': (
        _WHEN.format('arrival|arriv|connect|connection|plugin|pluggedin|ankunft'),
        _WHEN.format('start|begin|beginn|from|von|ladebeginn|début'),
    ),
    'departure': (
        _WHEN.format('departure|depart|disconnect|disconnection|plugout|unplug|unplugged|abfahrt'),
        _WHEN.format('end|stop|stopp|finish|to|until|bis|ende|ladeende|fin'),
    ),
    'duration': (r'(total|session|connect(ed|ion))?(duration|dauer)|connect(ed|ion)?time',),
    'energy': (
        r'(total|charged|delivered|consumed)?'
        r'([kmg]?wh|ah|(energy|energie|énergie|consumption|verbrauch)([kmg]?wh|ah)?)'
        r'(total|charged|delivered|consumed|used)?([kmg]?wh|ah)?',
    ),
}
_MOST_NAMED = 5
_LONGEST_STAY = 60  # days, as a rule. No visit is that few seconds.


def read_visits(path: str | Path, scenario: Scenario) -> Log:
    """Read a CSV, TSV or xlsx file with a station, an arrival, a departure and an energy."""
    path = Path(path)
    if not path.exists():
        path = bundled('*.csv').get(str(path).removesuffix('.csv'), path)
    rows, delimiter = read_rows(path, _score, _has_headings)
    try:
        lines, roles = _table(rows, path)
        if not lines:
            raise InputError('has no visits under its headings')
        read = number_reader(lines, roles['energy'], delimiter)
        stations = _stations(roles, scenario)
        labels, times = map(str, _when(roles['arrival'])), _times(lines, roles, delimiter)
        (column,) = roles['energy']
        factor = _energy_factor(column, scenario.unit)
        energies = by_line(lambda cell: _energy(read(cell)), lines, column.cells, column.heading)
        rest = zip(stations, *times, [factor * energy for energy in energies], labels, strict=True)
        visits = dict(zip(lines, (Visit(*each) for each in rest), strict=True))
        _check(visits, scenario)
    except Question as asked:
        raise InputError(f'{path}: {asked.question} Write dates like 2024-03-31') from None
    except InputError as error:
        raise InputError(f'{path}: {error}') from None
    total = f'{sum(each.energy for each in visits.values()):.6g} {scenario.unit or "kW"}h'
    note = f'{path}: took {len(visits):,} visits, with {total} in {column}'
    return Log(tuple(sorted(visits.values(), key=lambda visit: visit.arrival)), (printable(note),))


def _squashed(text: object) -> str:
    return ''.join(words_of(str(text).removesuffix('.0')))


def _rank(heading: Cell, role: str) -> int | None:
    bare = _squashed(re.sub(r'(?<=.)[(\[].*', '', str(heading)))
    return next((i for i, form in enumerate(_ROLES[role]) if re.fullmatch(form, bare)), None)


def _score(cells: list[Cell]) -> int:
    return sum(any(_rank(cell, role) is not None for cell in cells) for role in _ROLES)


def _has_headings(cells: list[Cell]) -> bool:
    return _score(cells) > 2


def _table(rows: list[Row], path: Path) -> tuple[list[int], dict[str, list[Column]]]:
    """Return the line of each visit, and the columns for each role."""
    top = max(range(min(len(rows), 100)), key=lambda i: _score(rows[i][1]), default=0)
    header = [str(cell) for cell in rows[top][1]] if rows else []
    places = {}
    for role in _ROLES:
        ranks = {
            i: rank for i, cell in enumerate(header) if (rank := _rank(cell, role)) is not None
        }
        best = math.inf if role == 'station' else min(ranks.values(), default=0)
        places[role] = sorted(
            (i for i, rank in ranks.items() if rank <= best), key=ranks.__getitem__
        )
    # ACN-Data's connectionTime is an arrival, and ElaadNL's ConnectedTime a duration.
    if len(places['arrival']) == 1 and _squashed(header[places['arrival'][0]]) == 'connectedtime':
        places['arrival'] = [i for i, cell in enumerate(header) if _rank(cell, 'arrival') == 1]
    ends = places['departure'] or places['duration']
    for role in ('station', 'arrival', 'departure', 'energy'):
        if not (ends if role == 'departure' else places[role]):
            raise InputError(
                f"found no column for the {role} among {listed(header)}: head one '{role}'"
            )
    if len(places['energy']) > 1:
        names = listed(repr(header[i]) for i in places['energy'])
        raise InputError(f'{names} may each be the energy: keep one')
    body, running = [], []
    for line, cells in rows[top + 1 :]:
        if any(cell != '' for cell in cells[len(header) :]):
            raise InputError(
                f'line {line}: has more cells than headings; is a decimal comma unquoted?'
            )
        cells = cells + [''] * (len(header) - len(cells))
        if not any(re.search(r'\d', str(cells[i])) for i in (places['arrival'][0], ends[0])):
            continue  # a total, a note, or the headings again
        if cells[ends[0]] == '':
            running.append(str(line))
        else:
            body.append((line, cells))
    if running:
        logging.getLogger('dalrap').warning(
            '%s: left out visits that have not ended, on line %s',
            path,
            listed(running, _MOST_NAMED),
        )
    return [line for line, _ in body], {
        role: [Column(header[i], [cells[i] for _, cells in body]) for i in found]
        for role, found in places.items()
    }


def _stations(roles: dict[str, list[Column]], scenario: Scenario) -> list[str]:
    """Return each visit's agent. Of several columns, the first that names them all counts."""
    spellings: dict[str, set[str]] = {}
    for unit in scenario.agents:
        # A name has to start with a letter, so one for a numbered station has something in front.
        tails = (unit.name.partition('_')[2], unit.name.removeprefix('s'))
        for spelling in (unit.name, unit.label, *(f'…{_squashed(tail)}' for tail in tails)):
            key = spelling if spelling.startswith('…') else _squashed(spelling)
            spellings.setdefault(key, set()).add(unit.name)

    def agent(*forms: str) -> str | None:
        if forms[-1] in scenario.neighbours and len(forms) == 1:
            return forms[-1]
        keys = [prefix + _squashed(form) for form in forms for prefix in ('', '…')]
        found = (spellings.get(key, ()) for key in keys if key.strip('…'))
        return next((min(names) for names in found if len(names) == 1), None)

    lacking: list[str] = []
    for column in roles['station']:
        forms: list[tuple[str, ...]] = [(str(cell).removesuffix('.0'),) for cell in column.cells]
        if roles['connector']:
            ports = (str(cell).removesuffix('.0') for cell in roles['connector'][0].cells)
            forms = [(f'{form[0]} {port}', *form) for form, port in zip(forms, ports, strict=True)]
        agents = {form: agent(*form) for form in dict.fromkeys(forms)}
        if all(agents.values()):
            return [agents[form] or '' for form in forms]
        lacking = lacking or list(dict.fromkeys(repr(f[-1]) for f, a in agents.items() if not a))
    raise InputError(f'the scenario has no agent named or labelled {listed(lacking, 60)}')


def _when(columns: Sequence[Column]) -> list[Cell]:
    """Return the times in one column, or in a date's and a time of day's."""
    hours = [c for c in columns if re.fullmatch(r'(?i)\d+:[\d:.]+ ?([ap]m)?', str(c.cells[0]))]
    first = next((column for column in columns if column not in hours), columns[0])
    return (
        timestamps.joined(first.cells, hours[0].cells)
        if hours and first not in hours
        else first.cells
    )


def _times(
    lines: list[int], roles: dict[str, list[Column]], delimiter: str
) -> tuple[list[float], list[float]]:
    ends, count = _when(roles['departure']) if roles['departure'] else [], len(lines)
    cells, heading = _when(roles['arrival']) + ends, roles['arrival'][0].heading
    read = number_reader(lines, roles['arrival'] + roles['departure'], delimiter)
    every = (lines * 2)[: len(cells)]
    unnamed = not timestamps.UNITS.keys() & words_of(heading)
    if ends and unnamed and (days := _day_numbers(every, cells, read)):
        seconds = [float(round(day * DAY)) for day in days]
    else:
        seconds = timestamps.from_cells(every, cells, heading, read).seconds
    if not ends:
        column = roles['duration'][0]
        read = number_reader(lines, [column], delimiter)
        lengths = timestamps.durations(lines, column.cells, column.heading, read)
        seconds += [start + length for start, length in zip(seconds, lengths, strict=True)]
    first = min(seconds[:count])
    return [t - first for t in seconds[:count]], [t - first for t in seconds[count:]]


def _day_numbers(lines: list[int], cells: list[Cell], read: timestamps.Read) -> list[float]:
    """Return the arrivals and then the departures, if they are days as a spreadsheet counts."""
    if not all(is_number(cell) and not timestamps.looks_like_time(cell) for cell in cells):
        return []
    days, (first, last) = by_line(read, lines, cells), timestamps.SERIALS
    stays = [b - a for a, b in zip(days, days[len(days) // 2 :], strict=False)]
    dated = first <= min(days) <= max(days) < last and statistics.median(stays) < _LONGEST_STAY
    return days if dated else []


def _energy_factor(column: Column, unit: str) -> float:
    """Return what turns the column's energy into the scenario's unit times hours."""
    given = unit_in(column.heading) or 'kWh'
    if (factor := conversion(given, f'{unit or "kW"}h')) is None:
        raise InputError(
            f'its energy is in {given}, which a scenario in {unit} cannot take; use kW'
        )
    return factor


def _energy(value: float) -> float:
    if not value >= 0:
        raise InputError('is missing' if value != value else f'{value:g} is below 0')
    return value


def _check(visits: dict[int, Visit], scenario: Scenario) -> None:
    def refuse(found: Sequence[str], cause: str) -> None:
        if found:
            raise InputError(f'{cause}: {listed(found, _MOST_NAMED)}')

    units = {unit.name: unit for unit in scenario.agents}
    names = dict.fromkeys(visit.station for visit in visits.values())
    others = [name for name in names if not isinstance(units[name].cost, Charging)]
    refuse(others, "these stations need 'cost: {type: charging}'")
    backwards = [f'{v.station} on line {n}' for n, v in visits.items() if v.departure < v.arrival]
    refuse(backwards, 'visits end before they begin')
    ordered = sorted(visits.items(), key=lambda item: item[1][:3])
    refuse(
        [
            f'{a.station} on lines {m} and {n}'
            for (m, a), (n, b) in pairwise(ordered)
            if a.station == b.station and b.arrival < a.departure
        ],
        'visits overlap',
    )
    # A charger's max may be below the one that the log was made with, but not by this much.
    possible = sum(units[v.station].max * (v.departure - v.arrival) for v in visits.values())
    if (wanted := sum(visit.energy for visit in visits.values())) * 3600 > 30 * possible > 0:
        raise InputError(
            f'its energy is {wanted * 3600 / possible:,.0f} times what the stations can give in '
            "that time; if it is in Wh, head the column 'energy (Wh)'"
        )
