"""Read a scenario file. See docs/scenario.md."""

import dataclasses
import math
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from dalrap_ros.drivers.fitting import fittings
from dalrap_ros.errors import InputError, inside, unknown
from dalrap_ros.formats.files import bundled, decode, read_bytes
from dalrap_ros.formats.maps import located
from dalrap_ros.formats.yaml_tree import Tree, YamlError
from dalrap_ros.problem.costs.by_name import make_cost
from dalrap_ros.problem.costs.kinds import Cost
from dalrap_ros.problem.group import MOST_GROUPS, Group
from dalrap_ros.problem.inputs import Fallback
from dalrap_ros.problem.network.graph import Graph, Phase
from dalrap_ros.problem.numbers import number
from dalrap_ros.problem.scenario import MOST_AGENTS, Scenario
from dalrap_ros.problem.settings import Settings
from dalrap_ros.problem.unit import Unit

VERSIONS = (1, 2, 3)  # 2 adds cap, fallback, groups and ramp; 3 adds inputs and DEVICE_KEYS
Pair = tuple[str, str]
PRIVATE = 'private'
TOP_KEYS = (
    'version',
    'name',
    'unit',
    'demand',
    'cap',
    'fallback',
    'inputs',
    'agents',
    'groups',
    'edges',
    'graph',
    'schedule',
    'algorithm',
)
DEVICE_KEYS = (
    'ramp',
    'min_on',
    'min_on_time',
    'min_off_time',
    'response',
    'failsafe',
    'storage',
    'device',
)
AGENT_KEYS = ('cost', 'min', 'max', 'load', 'label', *DEVICE_KEYS, 'neighbours', 'neighbors')
GROUP_KEYS = ('agents', 'min', 'max')
_MAY_BE_EMPTY = (
    'edges',
    'groups',
    'inputs',
    'algorithm',
    'name',
    'unit',
    'label',
    'neighbours',
    'neighbors',
)


def load(scenario: str | Path) -> Scenario:
    """Read a scenario, given its path or the name of a bundled one."""
    path = Path(scenario)
    if not path.is_file() and str(scenario) == path.name:
        name = path.name.removesuffix('.yaml')
        if name in bundled():
            path = bundled()[name]
        elif not path.suffix and not path.exists():
            raise InputError(f'no such file, and {unknown("bundled scenario", name, bundled())}')
    try:
        return parse(decode(read_bytes(path), path), str(path))
    except InputError:
        if path.is_file() and path.suffix.lower() in ('.csv', '.tsv', '.xlsx', '.m'):
            raise InputError(f'{path}: is no scenario; `dalrap import` makes one of it') from None
        raise


def parse(text: str, source: str = '<scenario>') -> Scenario:
    """Read a scenario from text. An error names the source, the line, the place and the cause."""
    try:
        _refuse_a_crowd(text)
        tree = Tree(text)
        fittings(scenario := _scenario(tree.data, Path(source).parent))
        return scenario
    except InputError as error:
        line = error.line if isinstance(error, YamlError) else tree.line(error.place)
        raise InputError(f'{source}:{line}: {error}') from None


def _refuse_a_crowd(text: str) -> None:
    """Count the agents without parsing them, which would take ten times as long."""
    if len(text) < 5 * MOST_AGENTS:
        return
    if block := re.search(r'(?im)^agents:(?:[ \t]*(?:#.*)?\n)+( +)[^\s#]', text):
        start, end = block.start(), re.search(r'\n[^\s#]', rest := text[block.start(1) - 1 :])
        count = len(re.findall(rf'\n{block[1]}[^\s#}}\]]', rest[: end.start() if end else None]))
    else:  # JSON, or all on a few lines
        start, count = 0, len(re.findall(r'cost["\']?:', re.sub(r'#.*', '', text)))
    if count > MOST_AGENTS:
        cause = f'{count:,} agents are over the limit of {MOST_AGENTS:,}'
        raise YamlError(text.count('\n', 0, start) + 1, cause, 'agents')


def _scenario(data: Any, folder: Path) -> Scenario:
    if not isinstance(data, dict):
        raise InputError("expected a scenario, with 'agents' and a 'demand' or 'cap'")
    version = next((value for key, value in data.items() if key.lower() == 'version'), None)
    if version is not None and number(version, 'version') not in VERSIONS:
        raise InputError(f'this release reads formats 1 to 3, not {version}', 'version')
    top = _keys(data, TOP_KEYS, required=['agents'])
    with inside('agents'):
        units, listed = _units(top['agents'], folder)
    if 'demand' in top and 'cap' in top:
        raise InputError("give 'demand' or 'cap', not both", 'cap')
    if not top.keys() & {'demand', 'cap'} and not any(unit.load for unit in units):
        raise InputError("'demand' is missing, and there is no 'cap'")
    fallback = None
    if 'fallback' in top:
        with inside('fallback'):
            fallback = Fallback(**_keys(top['fallback'], Fallback._fields, ['cap']))
    with inside('inputs'):
        inputs = _inputs(top.get('inputs', {}), folder)
    with inside('groups'):
        groups = _groups(top.get('groups', {}))
    with inside('algorithm'):
        known = [field.name for field in dataclasses.fields(Settings)]
        settings = Settings(**_keys(top.get('algorithm', {}), known))
    with inside('graph'):
        graph, more = _graph(top.get('graph'), {unit.name for unit in units})
    if listed and (graph or 'schedule' in top):
        key = 'graph' if graph else 'schedule'
        raise InputError(f"give agents' neighbours or '{key}', not both", key)
    schedule = []
    for index, item in enumerate(_list(top, 'schedule')):
        with inside('schedule', index):
            phase = _keys(item, Phase._fields, required=Phase._fields)
            schedule.append(Phase(phase['duration'], tuple(_list(phase, 'edges'))))
    return Scenario(
        units,
        demand=top.get('demand', 0.0),
        edges=_joined(_list(top, 'edges'), listed + more),
        graph=graph,
        schedule=schedule,
        algorithm=settings,
        name=_text(top, 'name'),
        unit=_text(top, 'unit'),
        cap=top.get('cap'),
        fallback=fallback,
        groups=groups,
        inputs=inputs,
    )


def _units(data: Any, folder: Path) -> tuple[list[Unit], list[Pair]]:
    """Return the units, and the edges that their lists of neighbours make."""
    if not isinstance(data, dict):
        raise InputError("expected a mapping from each agent's name to its cost and limits")
    if len(data) > MOST_AGENTS:
        raise InputError(f'{len(data):,} agents are over the limit of {MOST_AGENTS:,}')
    units, edges = [], []
    for name, item in data.items():
        with inside(name):
            keys = _keys(item, AGENT_KEYS, required=['cost'])
            with inside('cost'):
                cost = _cost(keys['cost'])
            low, high = keys.get('min', -math.inf), keys.get('max', math.inf)
            load, label = keys.get('load', 0.0), _text(keys, 'label')
            device = {key: _filled(keys[key], key) for key in DEVICE_KEYS if key in keys}
            units.append(Unit(name, cost, low, high, load, label, **located(device, folder)))
            for key in sorted(keys.keys() & {'neighbours', 'neighbors'}):
                with inside(key):
                    edges += _neighbours(name, keys[key], data)
    return units, edges


def _inputs(data: Any, folder: Path) -> Any:
    if not isinstance(data, dict):
        return data
    found = {}
    for topic, item in data.items():
        keys = _filled(item, topic)
        with inside(topic):
            found[topic] = located(keys, folder)
    return found


def _filled(value: Any, key: str) -> Any:
    """Return a value, once any mapping in it is known to have no key without a value."""
    with inside(key):
        return _keys(value, None) if isinstance(value, dict) else value


def _groups(data: Any) -> list[Group]:
    if not isinstance(data, dict):
        raise InputError("expected a mapping from each group's name to its agents and bounds")
    if len(data) > MOST_GROUPS:
        raise InputError(f'{len(data):,} are over the limit of {MOST_GROUPS:,}')
    groups = []
    for name, item in data.items():
        with inside(name):
            groups.append(Group(name, **_keys(item, GROUP_KEYS, required=['agents'])))
    return groups


def _cost(data: Any) -> Cost | None:
    if isinstance(data, str) and data.strip().lower() == PRIVATE:
        return None
    if not isinstance(data, dict) or not data:
        raise InputError('expected a mapping such as {a: 0.01, b: 12, c: 0}')
    return make_cost(_keys(data, None))


def _graph(data: Any, names: Collection[str]) -> tuple[Graph | None, list[Pair]]:
    """Return a named graph, or else the edges of a mapping from agents to their neighbours."""
    if data is None or isinstance(data, str):
        return None if data is None else Graph(data), []
    if not isinstance(data, dict) or not any(
        isinstance(value, list) or (key in names and key not in ('type', 'seed'))
        for key, value in data.items()
    ):
        return Graph(**_keys(data, ('type', 'seed'), required=['type'])), []
    edges = []
    for name, others in data.items():
        with inside(name):
            if name not in names:
                raise InputError(unknown('agent', name, names))
            edges += _neighbours(name, others or [], names)
    return None, edges


def _neighbours(name: str, data: Any, names: Collection[str]) -> list[Pair]:
    others = data.replace(',', ' ').split() if isinstance(data, str) else data
    if not isinstance(others, list) or not all(isinstance(other, str) for other in others):
        raise InputError("expected a list of agents; weights go under 'edges'")
    for other in others:
        if other not in names:
            raise InputError(unknown('agent', other, names))
        if other == name:
            raise InputError(f"'{name}' is joined to itself")
    return [(name, other) for other in others]


def _joined(edges: list[Any], pairs: list[Pair]) -> list[Any]:
    """Add neighbours to the edges. One that is there already keeps its weight."""
    if not pairs:
        return edges
    given = {frozenset(map(str, edge[:2])) for edge in edges if isinstance(edge, list)}
    return edges + [pair for pair in pairs if frozenset(pair) not in given]


def _keys(
    data: Any, known: Collection[str] | None, required: Collection[str] = ()
) -> dict[str, Any]:
    """Return a mapping with its keys in lower case, and without empty sections."""
    if not isinstance(data, dict):
        raise InputError('expected a mapping of keys to values')
    result: dict[str, Any] = {}
    for key, value in data.items():
        word = key.lower()
        if value is None and key[:1].isdigit():
            raise InputError(f'stray {key!r}; use a decimal point and no commas in numbers', key)
        if value is None and ':' in key:
            raise InputError('put a space after the colon', key)
        if known is not None and word not in known:
            raise InputError(unknown('key', key, known), key)
        if word in result:
            raise InputError(f'duplicate key {word!r}', key)
        if value is not None:
            result[word] = value
        elif word not in _MAY_BE_EMPTY:
            raise InputError('has no value', key)
    for word in required:
        if word not in result:
            raise InputError(f"'{word}' is missing")
    return result


def _list(keys: dict[str, Any], key: str) -> list[Any]:
    value = keys.get(key, [])
    if not isinstance(value, list):
        raise InputError('expected a list', key)
    return value


def _text(keys: dict[str, Any], key: str) -> str:
    value = keys.get(key, '')
    if not isinstance(value, str):
        raise InputError('expected text', key)
    return value
