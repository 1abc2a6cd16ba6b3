"""What the guard is told of the fleet, and what the optimiser is told of the guard."""

from collections.abc import Mapping

from dalrap_ros.agent.heartbeat import Heartbeat
from dalrap_ros.agent.setter import Setter
from dalrap_ros.agent.view import Reserve, View
from dalrap_ros.protocol.link import MAIN
from dalrap_ros.safety.agreement import Scope
from dalrap_ros.safety.guard import CAP, Guard


def brief(setter: Setter, view: View, heard: Mapping[str, Heartbeat], now: float) -> None:
    """Tell the guard each max in force, who has a part in it, and which links work."""
    near, shape, guard = view.near, view.shape, setter.guard
    up = frozenset(name for name, link in near.links.items() if link.up(now))
    guard.introduced |= all(
        name in up or name in shape.gone or link.silent(now) for name, link in near.links.items()
    )
    view.informed |= guard.introduced and up <= view.informed_by
    guard.device.expected |= any(link.theirs.weight for link in near.links.values())
    lapsed = {name: view.failsafes[name] for name in shape.lapsed}

    def scope(reach: frozenset[str]) -> Scope:
        return Scope(reach, up & reach, shape.members, shape.stopped, lapsed)

    limits = {
        group: (view.most(group), scope(span.carriers)) for group, span in view.spans.items()
    }
    if view.capped:
        limits[CAP] = view.budget.total + view.idle.get(CAP, 0.0), scope(shape.reachable)
    guard.follow(limits)
    if (supply := setter.supply) is not None:
        supply.follow(view.budget.portion, view.budget.size, len(shape.members))
        supply.neighbours = frozenset(n for n in up if heard[n].permits.offers is not None)
        supply.gone = shape.gone.intersection(near.links)
        supply.adrift = len(supply.neighbours | supply.gone) < len(near.links)


def reserves(guard: Guard) -> dict[str, Reserve]:
    """Return what the guard's pools leave to absent agents, by the optimiser's rows."""
    return {
        MAIN if key == CAP else key: (pool.absent, pool.reserve)
        for key, allowance in guard.allowances.items()
        if (pool := allowance.pool) is not None and pool.absent
    }
