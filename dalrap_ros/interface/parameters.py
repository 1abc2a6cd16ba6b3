"""ROS parameters: their types, and a unit as cost.*, min, max and in_service."""

import json
import math
from collections.abc import Mapping
from typing import Any

from dalrap_ros.errors import InputError, inside
from dalrap_ros.formats.yaml_tree import Tree
from dalrap_ros.problem.costs.by_name import describe_cost, make_cost
from dalrap_ros.problem.numbers import boolean, number, whole
from dalrap_ros.problem.unit import Unit

DESCRIPTIONS = {
    'min': 'The least allocation; -inf or none for no limit.',
    'max': 'The greatest allocation; inf or none for no limit.',
    'in_service': 'False holds the allocation at 0. The agent still relays for its neighbours.',
    'cost.type': 'The kind of cost.',
}
# `ros2 param set` takes -inf for a flag, so there is a word for it.
_NO_LIMIT = {'min': -math.inf, 'max': math.inf}


def typed_like(model: Any, value: Any, name: str) -> Any:
    """Return a value in the type of `model`. Tools such as rqt_reconfigure go by that type."""
    if type(value) is type(model) or model is None:
        return value
    if value is None:
        raise InputError('needs a value', name)
    if isinstance(model, bool):
        return boolean(value, name)
    if isinstance(model, int):
        return whole(value, name, least=-(2**31))
    if isinstance(model, float):
        if name in _NO_LIMIT and str(value).lower() == 'none':
            return _NO_LIMIT[name]
        return number(value, name, infinite=True)
    return str(value if isinstance(value, int | float) else list(value))


def to_parameters(unit: Unit) -> dict[str, Any]:
    """Return the parameters of a unit in service. ROS cannot nest lists, so lists are text."""
    cost = {
        f'cost.{key}': json.dumps(value) if isinstance(value, tuple) else value
        for key, value in describe_cost(unit.known_cost).items()
    }
    return cost | {'min': unit.min, 'max': unit.max, 'in_service': True}


def from_parameters(filed: Unit, values: Mapping[str, Any]) -> tuple[Unit, bool]:
    """Return the unit that parameters describe, and whether it is in service."""
    spec = {}
    for key, value in values.items():
        if value is None:
            raise InputError('needs a value', key)
        if key.startswith('cost.'):
            if isinstance(value, str) and value.lstrip().startswith('['):
                value = Tree(value).data
            spec[key.removeprefix('cost.')] = value
    with inside('cost'):
        cost = make_cost(spec)
    unit = Unit(
        filed.name, cost, values['min'], values['max'], filed.load, filed.label, filed.ramp
    )
    return unit, boolean(values['in_service'], 'in_service')
