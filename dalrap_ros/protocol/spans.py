"""Who carries each group just now. Agents that hold the same news find the same carriers."""

from collections.abc import Mapping
from dataclasses import dataclass

from dalrap_ros.problem.network.graph import hops
from dalrap_ros.problem.network.relays import carriers
from dalrap_ros.protocol.roster import Shape


@dataclass(frozen=True)
class Span:
    """One group, as one of its carriers sees it."""

    carriers: frozenset[str]  # those in reach. The links that work connect them.
    missing: frozenset[str]  # those out of reach, which keep their part of the bounds
    members: frozenset[str]  # among whom the bounds are shared: all that have not gone
    radius: int  # hops to the farthest carrier, at least 1


def spans(groups: Mapping[str, frozenset[str]], shape: Shape, me: str) -> dict[str, Span]:
    """Return the span of each group that `me` carries, given the groups' members.

    The usual relays stay carriers, as their lost links hold a part of v. Where a fault has
    cut them apart and there is a way round, the agents along it become relays too.
    """
    found = {}
    for name, members in groups.items():
        now = usual = carriers(members.intersection(shape.joined), shape.joined.__getitem__)
        if shape.working != shape.joined:
            now = carriers(usual & shape.reachable, shape.working.__getitem__)
        if me in now:
            radius = _radius(me, now, shape.working)
            found[name] = Span(now, usual & shape.missing, members - shape.gone, radius)
    return found


def _radius(me: str, among: frozenset[str], joined: Mapping[str, set[str]]) -> int:
    return max(1, *hops([me], lambda a: joined[a] & among).values())
