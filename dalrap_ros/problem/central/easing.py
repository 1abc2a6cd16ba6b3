"""What a running fleet aims for when its limits can no longer all hold."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from dalrap_ros.problem.central.feasibility import conflict
from dalrap_ros.problem.group import Group
from dalrap_ros.problem.numbers import LARGEST

Bounds = tuple[float, float]
_FIRST_WIDENING = 2.0**-10  # of the fleet's size
_DOUBLINGS = 70


def eased(
    limits: Mapping[str, Bounds],
    total: float,
    capped: bool,
    groups: Sequence[Group],
    bounds: Mapping[str, Bounds],
    size: float,
) -> tuple[dict[str, Bounds], tuple[str, ...]]:
    """Return bounds for the groups that can all hold, and the names of the limits in conflict.

    The groups in a conflict are widened, by an amount that doubles until it is over. So the
    answer is near what was asked for, every agent finds the same one, and no price winds up.
    The demand or cap is never eased.
    """
    names = [name for name, (low, high) in bounds.items() if low > high]
    found = {name: (min(low, high), high) for name, (low, high) in bounds.items()}
    widths: dict[str, float] = {}
    for _ in range(_DOUBLINGS):
        current = [_bounded(group, *found[group.name]) for group in groups]
        clash = conflict(limits, total, capped, current)
        if not set(clash) & found.keys():
            break
        names += clash
        for group in groups:
            if group.name in clash:
                first = _FIRST_WIDENING * size * max(map(abs, group.weights.values()))
                width = widths[group.name] = 2 * widths.get(group.name, first / 2)
                low, high = found[group.name]
                found[group.name] = low - width, high + width
    return found, tuple(dict.fromkeys(names))


def _bounded(group: Group, low: float, high: float) -> Group:
    if (low, high) == (group.min, group.max):
        return group
    low, high = (x if math.isinf(x) else min(max(x, -LARGEST), LARGEST) for x in (low, high))
    return replace(group, min=low, max=high)
