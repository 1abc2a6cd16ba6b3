"""The names of costs in scenarios: the built-in ones, and those of installed packages."""

import dataclasses
from collections.abc import Mapping
from functools import cache
from typing import Any

from dalrap_ros.errors import InputError, unknown
from dalrap_ros.problem.costs import kinds as costs
from dalrap_ros.problem.costs.kinds import Cost
from dalrap_ros.problem.numbers import number, whole

ENTRY_POINTS = 'dalrap_ros.costs'
BUILT_IN: dict[str, type[Cost]] = {
    'quadratic': costs.Quadratic,
    'linear': costs.Quadratic,
    'polynomial': costs.Polynomial,
    'piecewise_linear': costs.PiecewiseLinear,
    'exponential': costs.Exponential,
    'logarithmic': costs.Logarithmic,
    'deadband': costs.Deadband,
    'charging': costs.Charging,
}


def make_cost(spec: Mapping[str, Any]) -> Cost:
    """Build the cost that a mapping such as {type: quadratic, a: 1, b: 2} describes."""
    values = dict(spec)
    name = str(values.pop('type', 'quadratic')).strip().lower()
    kind = BUILT_IN.get(name) or _load(name)
    fields = {field.name.lower(): field for field in _fields(kind)}
    if name == 'linear':
        del fields['a']
    arguments = {}
    for key, value in values.items():
        if (field := fields.get(key.lower())) is None:
            raise InputError(unknown(f'key of a {name} cost', key, [*fields, 'type']), key)
        arguments[field.name] = _typed(value, field)
    for field in fields.values():
        required = field.default is field.default_factory is dataclasses.MISSING
        if required and field.name not in arguments:
            raise InputError(f"a {name} cost needs '{field.name}'")
    try:
        return kind(**arguments)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f'bad {name} cost: {error}') from None


def describe_cost(cost: Cost) -> dict[str, Any]:
    """Return the mapping from which `make_cost` builds `cost`."""
    kind = type(cost)
    name = next((name for name in BUILT_IN if BUILT_IN[name] is kind), None) or next(
        (name for name, entry in _installed().items() if entry.load() is kind), None
    )
    if name is None:
        raise InputError(f"{kind.__name__} has no '{ENTRY_POINTS}' entry point to name it by")
    return {'type': name} | {field.name: getattr(cost, field.name) for field in _fields(kind)}


def _fields(kind: type[Cost]) -> list[dataclasses.Field[Any]]:
    anything: Any = kind
    fields = dataclasses.fields(anything) if dataclasses.is_dataclass(anything) else ()
    return [field for field in fields if field.init]


def _typed(value: Any, field: dataclasses.Field[Any]) -> Any:
    """Convert a scenario's text to what the field holds: text, a number, or lists of numbers."""
    if field.type in (str, 'str'):
        return str(value)
    if field.type in (int, 'int'):
        return whole(value, field.name, least=-(2**31))
    if isinstance(value, list | tuple) and field.type not in (float, 'float'):
        return tuple(_typed(item, field) for item in value)
    return number(value, field.name)


@cache
def _installed() -> dict[str, Any]:
    from importlib.metadata import entry_points

    return {entry.name.lower(): entry for entry in entry_points(group=ENTRY_POINTS)}


def _load(name: str) -> type[Cost]:
    if name not in _installed():
        raise InputError(unknown('cost type', name, [*BUILT_IN, *_installed()]), 'type')
    try:
        kind = _installed()[name].load()
    except Exception as error:  # another package's import can fail in any way
        raise InputError(f"cost type '{name}' does not load: {error}", 'type') from None
    if not (isinstance(kind, type) and issubclass(kind, Cost)):
        raise InputError(f"cost type '{name}' is not a subclass of dalrap_ros.Cost", 'type')
    return kind
