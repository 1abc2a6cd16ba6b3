"""Read a scenario file (format 1). See docs/scenario.md."""

import dataclasses
import math
from collections.abc import Collection
from pathlib import Path
from typing import Any

from dalrap_ros.errors import InputError, inside, unknown
from dalrap_ros.formats.files import decode, read_bytes
from dalrap_ros.formats.yaml_tree import Tree, YamlError
from dalrap_ros.problem.cost_types import make_cost
from dalrap_ros.problem.costs import Cost
from dalrap_ros.problem.graph import Graph, Phase
from dalrap_ros.problem.numbers import number
from dalrap_ros.problem.scenario import MOST_AGENTS, Scenario
from dalrap_ros.problem.settings import Settings
from dalrap_ros.problem.unit import Unit

VERSION = 1
PRIVATE = 'private'
TOP_KEYS = (
    'version',
    'name',
    'unit',
    'demand',
    'agents',
    'edges',
    'graph',
    'schedule',
    'algorithm',
)
AGENT_KEYS = ('cost', 'min', 'max', 'load', 'label')


def bundled() -> dict[str, Path]:
    """Return the scenarios that come with the package, by name."""
    package = Path(__file__).resolve().parents[1]
    folder = package / 'config' if (package / 'config').is_dir() else package.parent / 'config'
    return {path.stem: path for path in sorted(folder.glob('*.yaml'))}


def load(scenario: str | Path) -> Scenario:
    """Read a scenario, given its path or the name of a bundled one."""
    path = Path(scenario)
    if not path.is_file() and str(scenario) == path.name:
        name = path.name.removesuffix('.yaml')
        if name in bundled():
            path = bundled()[name]
        elif not path.suffix and not path.exists():
            raise InputError(f'no such file, and {unknown("bundled scenario", name, bundled())}')
    return parse(decode(read_bytes(path), path), str(path))


def parse(text: str, source: str = '<scenario>') -> Scenario:
    """Read a scenario from text. An error names the source, the line, the place and the cause."""
    try:
        tree = Tree(text)
        return _scenario(tree.data)
    except InputError as error:
        line = error.line if isinstance(error, YamlError) else tree.line(error.place)
        raise InputError(f'{source}:{line}: {error}') from None


def _scenario(data: Any) -> Scenario:
    if not isinstance(data, dict):
        raise InputError("expected a scenario, with 'demand' and 'agents'")
    version = next((value for key, value in data.items() if key.lower() == 'version'), None)
    if version is not None and number(version, 'version') != VERSION:
        raise InputError(f'this release reads format {VERSION}, not {version}', 'version')
    top = _keys(data, TOP_KEYS, required=['agents'])
    with inside('agents'):
        units = _units(top['agents'])
    if 'demand' not in top and not any(unit.load for unit in units):
        raise InputError("'demand' is missing")
    with inside('algorithm'):
        known = [field.name for field in dataclasses.fields(Settings)]
        settings = Settings(**_keys(top.get('algorithm', {}), known))
    with inside('graph'):
        graph = _graph(top['graph']) if 'graph' in top else None
    schedule = []
    for index, item in enumerate(_list(top, 'schedule')):
        with inside('schedule', index):
            phase = _keys(item, Phase._fields, required=Phase._fields)
            schedule.append(Phase(phase['duration'], tuple(_list(phase, 'edges'))))
    return Scenario(
        units,
        demand=top.get('demand', 0.0),
        edges=_list(top, 'edges'),
        graph=graph,
        schedule=schedule,
        algorithm=settings,
        name=_text(top, 'name'),
        unit=_text(top, 'unit'),
    )


def _units(data: Any) -> list[Unit]:
    if not isinstance(data, dict):
        raise InputError("expected a mapping from each agent's name to its cost and limits")
    if len(data) > MOST_AGENTS:
        raise InputError(f'{len(data):,} agents are over the limit of {MOST_AGENTS:,}')
    units = []
    for name, item in data.items():
        with inside(name):
            keys = _keys(item, AGENT_KEYS, required=['cost'])
            with inside('cost'):
                cost = _cost(keys['cost'])
            low, high = keys.get('min', -math.inf), keys.get('max', math.inf)
            units.append(Unit(name, cost, low, high, keys.get('load', 0.0), _text(keys, 'label')))
    return units


def _cost(data: Any) -> Cost | None:
    if isinstance(data, str) and data.strip().lower() == PRIVATE:
        return None
    if not isinstance(data, dict) or not data:
        raise InputError('expected a mapping such as {a: 0.01, b: 12, c: 0}')
    return make_cost(_keys(data, None))


def _graph(data: Any) -> Graph:
    if isinstance(data, str):
        return Graph(data)
    return Graph(**_keys(data, ('type', 'seed'), required=['type']))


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
        elif word not in ('edges', 'algorithm', 'name', 'unit', 'label'):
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
