"""Write a scenario as tidy YAML, a line for each agent and each edge."""

import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import yaml

from dalrap_ros.errors import printable
from dalrap_ros.formats.files import write_text
from dalrap_ros.formats.scenario_reader import DEVICE_KEYS, PRIVATE
from dalrap_ros.problem.costs.by_name import describe_cost
from dalrap_ros.problem.group import Group
from dalrap_ros.problem.network.graph import Edge
from dalrap_ros.problem.records import changed
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.problem.settings import Settings
from dalrap_ros.problem.unit import Unit

_PLAIN = re.compile(r'(?!(y|n|yes|no|on|off|true|false|null)$)[a-z]\w*', re.IGNORECASE | re.ASCII)


def save(scenario: Scenario, path: str | Path, *, force: bool = False) -> None:
    """Write a scenario file. An existing one is overwritten only with `force`."""
    write_text(Path(path), dump(scenario), force=force)


def dump(scenario: Scenario, comments: Iterable[str] = ()) -> str:
    """Return the text of a scenario, under some lines of comment."""
    lines = [f'# {printable(comment)}' for comment in comments]
    # The oldest format that can hold it, so that older releases read whatever they can run.
    lines.append(f'version: {scenario.format}')
    lines += [
        f'{key}: {_flow(text)}' for key in ('name', 'unit') if (text := getattr(scenario, key))
    ]
    lines.append(f'{scenario.input}: {_flow(getattr(scenario, scenario.input))}')
    if scenario.fallback is not None:
        lines.append(f'fallback: {_flow(scenario.fallback)}')
    if scenario.inputs:
        lines.append('inputs:')
        lines += [f'  {_flow(topic)}: {_flow(item)}' for topic, item in scenario.inputs.items()]
    lines.append('agents:')
    lines += [f'  {_flow(unit.name)}: {_flow(_unit(unit))}' for unit in scenario.agents]
    if scenario.groups:
        lines.append('groups:')
        lines += [f'  {_flow(group.name)}: {_flow(_group(group))}' for group in scenario.groups]
    if scenario.graph is not None:
        lines.append(f'graph: {_flow(vars(scenario.graph))}')
    elif scenario.schedule:
        lines.append('schedule:')
        for phase in scenario.schedule:
            lines += [f'  - duration: {_flow(phase.duration)}', *_edges(phase.edges, '    ')]
    else:
        lines += _edges(scenario.links, '')
    defaults = vars(Settings())
    if settings := {k: v for k, v in vars(scenario.algorithm).items() if v != defaults[k]}:
        lines += ['algorithm:', *(f'  {key}: {_flow(value)}' for key, value in settings.items())]
    return '\n'.join(lines) + '\n'


def _unit(unit: Unit) -> dict[str, object]:
    cost = None if unit.cost is None else describe_cost(unit.cost)
    if cost is not None and cost['type'] == 'quadratic':
        del cost['type']
    keys = (*DEVICE_KEYS, 'load', 'label')
    rest = {key: x for key in keys if (x := getattr(unit, key)) != getattr(Unit, key)}
    return {'cost': cost or PRIVATE, **_bounds(unit), **rest}


def _group(group: Group) -> dict[str, object]:
    plain = len(group.weights) == len(group.agents) and set(group.weights.values()) == {1}
    return {**_bounds(group), 'agents': list(group.agents) if plain else group.agents}


def _bounds(holder: Unit | Group) -> dict[str, float]:
    return {key: x for key, x in (('min', holder.min), ('max', holder.max)) if math.isfinite(x)}


def _edges(edges: Sequence[Edge], indent: str) -> list[str]:
    items = [f'{indent}  - {_flow(edge[: 2 if edge.weight == 1 else 3])}' for edge in edges]
    return [f'{indent}edges:' + ('' if items else ' []'), *items]


def _flow(value: object) -> str:
    if hasattr(value, '_fields'):
        # A map's list of one is written as that one.
        items = changed(value).items()
        value = {key: x[0] if type(x) is tuple and len(x) == 1 else x for key, x in items}
    if isinstance(value, dict):
        return '{' + ', '.join(f'{_flow(k)}: {_flow(item)}' for k, item in value.items()) + '}'
    if isinstance(value, list | tuple):
        return '[' + ', '.join(map(_flow, value)) + ']'
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        # Other YAML readers want a point in 1.0e-06.
        return re.sub(r'^(-?\d+)e', r'\1.0e', repr(float(value)).removesuffix('.0')).replace(
            'inf', '.inf'
        )
    text = str(value)
    if _PLAIN.fullmatch(text):
        return text
    readable = text.isprintable()
    return yaml.dump(text, default_style='"', allow_unicode=readable, width=2**30).strip()
