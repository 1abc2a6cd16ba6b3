"""Write a scenario as tidy YAML, a line for each agent and each edge."""

import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import yaml

from dalrap_ros.errors import printable
from dalrap_ros.formats.files import write_text
from dalrap_ros.formats.scenario_reader import PRIVATE, VERSION
from dalrap_ros.problem.cost_types import describe_cost
from dalrap_ros.problem.graph import Edge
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
    lines.append(f'version: {VERSION}')
    lines += [
        f'{key}: {_flow(text)}' for key in ('name', 'unit') if (text := getattr(scenario, key))
    ]
    lines += [f'demand: {_flow(scenario.demand)}', 'agents:']
    lines += [f'  {_flow(unit.name)}: {_flow(_unit(unit))}' for unit in scenario.agents]
    if scenario.graph is not None:
        lines.append(f'graph: {_flow(vars(scenario.graph))}')
    elif scenario.schedule:
        lines.append('schedule:')
        for phase in scenario.schedule:
            lines += [f'  - duration: {_flow(phase.duration)}', *_edges(phase.edges, '    ')]
    else:
        lines += _edges(scenario.links, '')
    defaults = vars(Settings())
    if changed := {k: v for k, v in vars(scenario.algorithm).items() if v != defaults[k]}:
        lines += ['algorithm:', *(f'  {key}: {_flow(value)}' for key, value in changed.items())]
    return '\n'.join(lines) + '\n'


def _unit(unit: Unit) -> dict[str, object]:
    cost = None if unit.cost is None else describe_cost(unit.cost)
    if cost is not None and cost['type'] == 'quadratic':
        del cost['type']
    keys: dict[str, object] = {'cost': cost or PRIVATE}
    keys |= {key: x for key, x in (('min', unit.min), ('max', unit.max)) if math.isfinite(x)}
    return keys | {key: x for key, x in (('load', unit.load), ('label', unit.label)) if x}


def _edges(edges: Sequence[Edge], indent: str) -> list[str]:
    items = [f'{indent}  - {_flow(edge[:2] if edge.weight == 1 else edge)}' for edge in edges]
    return [f'{indent}edges:' + ('' if items else ' []'), *items]


def _flow(value: object) -> str:
    if isinstance(value, dict):
        return '{' + ', '.join(f'{key}: {_flow(item)}' for key, item in value.items()) + '}'
    if isinstance(value, list | tuple):
        return '[' + ', '.join(map(_flow, value)) + ']'
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        # Other YAML readers want a point in 1.0e-06.
        return re.sub(r'^(-?\d+)e', r'\1.0e', repr(float(value)).removesuffix('.0'))
    text = str(value)
    if _PLAIN.fullmatch(text):
        return text
    readable = text.isprintable()
    return yaml.dump(text, default_style='"', allow_unicode=readable, width=2**30).strip()
