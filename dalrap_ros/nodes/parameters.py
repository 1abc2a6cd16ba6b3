"""A unit as ROS parameters: cost.*, min, max and in_service."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from dalrap_ros.errors import InputError, inside
from dalrap_ros.formats.yaml_tree import Tree
from dalrap_ros.problem.cost_types import describe_cost, make_cost
from dalrap_ros.problem.numbers import boolean
from dalrap_ros.problem.unit import Unit

DESCRIPTIONS = {
    'min': 'The least allocation; -inf for none.',
    'max': 'The greatest allocation; inf for none.',
    'in_service': 'False holds the allocation at 0. The agent still relays for its neighbours.',
    'cost.type': 'The kind of cost.',
}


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
            elif not isinstance(value, str | int | float):
                value = list(value)
            spec[key.removeprefix('cost.')] = value
    with inside('cost'):
        cost = make_cost(spec)
    unit = replace(filed, cost=cost, min=values['min'], max=values['max'])
    return unit, boolean(values['in_service'], 'in_service')
