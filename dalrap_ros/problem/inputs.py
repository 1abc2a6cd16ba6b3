"""A fleet's input topics, what is expected of each, and the cap for when one fails."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from dalrap_ros.errors import InputError, inside, unknown
from dalrap_ros.problem.devices.links import Link, Modbus, checked_link
from dalrap_ros.problem.group import Group
from dalrap_ros.problem.numbers import not_negative, number, positive
from dalrap_ros.problem.records import fields_of

METER, BATTERY, DEVICE = 'meter', 'battery', 'device'


class Fallback(NamedTuple):
    """The cap in force while an input has expired, or no cap has come for `after` seconds."""

    cap: float
    after: float | None = None


class Input(NamedTuple):
    """What to expect of one topic. See docs/devices.md."""

    expires: float | None = None
    range: tuple[float, float] = (-math.inf, math.inf)
    lag: float | None = None
    device: Link | None = None


def group_topic(group: str, ending: str) -> str:
    """Return the name of one of a group's inputs."""
    return f'groups/{group}/{ending}'


def checked_fallback(given: object) -> Fallback:
    """Return a fallback, given as a pair or a mapping."""
    keys = fields_of(Fallback, given)
    after = positive(keys['after'], 'after') if 'after' in keys else None
    return Fallback(number(keys['cap'], 'cap'), after)


def checked_inputs(
    given: object, shared: str, names: Sequence[str], groups: Sequence[Group]
) -> dict[str, Input]:
    """Return a scenario's `inputs`. `shared` is 'cap' or 'demand'."""
    if not isinstance(given, Mapping):
        raise InputError('expected a mapping from topics to what is expected of them')
    if not given:
        return {}
    topics = {shared, *[METER] * (shared == 'cap')}
    topics |= {f'{name}/{ending}' for name in names for ending in ('load', 'measured')}
    topics |= {group_topic(g.name, ending) for g in groups for ending in ('min', 'max', METER)}
    found = {}
    for key, value in given.items():
        with inside(key):
            if (topic := str(key).strip('/')) == METER and topic not in topics:
                raise InputError("needs a 'cap'; under a demand, publish the reading as 'demand'")
            if topic not in topics:
                raise InputError(unknown('input', topic, sorted(topics)))
            if topic in found:
                raise InputError('is given twice')
            found[topic] = _checked(topic, {} if value is None else value)
    return found


def _checked(topic: str, given: object) -> Input:
    keys = fields_of(Input, given)
    if 'expires' in keys:
        keys['expires'] = positive(keys['expires'], 'expires')
    if 'lag' in keys:
        if topic.split('/')[-1] not in (METER, 'measured'):
            raise InputError("only a meter and a device's 'measured' have one", 'lag')
        keys['lag'] = not_negative(keys['lag'], 'lag')
    if 'range' in keys:
        if not isinstance(ends := keys['range'], list | tuple) or len(ends) != 2:
            raise InputError('expected [least, most]', 'range')
        keys['range'] = low, high = tuple(number(end, 'range', infinite=True) for end in ends)
        if low > high:
            raise InputError(f'{low:.12g} is above {high:.12g}', 'range')
    if 'device' in keys:
        with inside('device'):
            keys['device'] = checked_link(keys['device'])
            if not isinstance(keys['device'], Modbus):
                raise InputError('only a Modbus device can feed an input')
    return Input(**keys)
