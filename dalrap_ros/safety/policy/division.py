"""How a new pool shares out its room, and whether it is worth having.

Every release has to work these out alike from the same tickets, so they are part of the protocol.
"""

import math
from collections.abc import Mapping

from dalrap_ros.safety.policy.start import Reluctance
from dalrap_ros.safety.ticket import Ticket

Tickets = Mapping[str, Ticket]


def last(tickets: Tickets) -> str | None:
    """Name the member that may stay silent until all the others have confirmed."""
    return next((n for n in _queue(tickets) if tickets[n].reluctance < Reluctance.BLOCKED), None)


def redundant(tickets: Tickets, count: int) -> bool:
    """Say whether all the members already obey one pool that allows for `count` agents."""
    (pool, counted), *others = {(t.pool, t.counted) for t in tickets.values()}
    return not others and bool(pool) and counted >= count


def cramped(tickets: Tickets, room: float) -> bool:
    """Say whether there is too little room for every battery to be idle."""
    return room < math.fsum(ticket.above_base(0.0) for ticket in tickets.values())


def divide(tickets: Tickets, room: float) -> dict[str, float]:
    """Return amounts, in proportion to which the room is shared. They disturb the least.

    A member without a setpoint may be at its ceiling. It can wait there, silent, if it gets
    all of that. The `last` need not, as it starts when all the others are ready.
    """
    queue, final = _queue(tickets), last(tickets)
    silent = [name for name in queue if name != final]
    amounts, left = dict.fromkeys(tickets, 0.0), max(room, 0.0)

    def grant(levels: Mapping[str, float], *, whole: bool = False) -> None:
        nonlocal left
        more = {n: max(0.0, tickets[n].above_base(x) - amounts[n]) for n, x in levels.items()}
        total = math.fsum(more.values()) * (1 + 1e-9)
        if total and (total <= left or not whole):
            part = min(1.0, left / total) * (1 + 1e-9)
            amounts.update({n: amounts[n] + part * amount for n, amount in more.items()})
            left = max(0.0, left - total)

    for name in silent:
        if tickets[name].reluctance > Reluctance.INTERRUPTS:
            grant({name: tickets[name].ceiling}, whole=True)
    grant(dict.fromkeys(tickets, 0.0))
    grant({name: tickets[name].level for name in queue})
    for name in silent:
        grant({name: tickets[name].ceiling}, whole=True)
    grant({name: ticket.level for name, ticket in tickets.items()})
    # The rest goes by range. So does everything, if there is no room just now.
    ranges = {n: min(t.above_base(t.ceiling), abs(room) + 1) for n, t in tickets.items()}
    part = (left if room > 0 else 1.0) / (math.fsum(ranges.values()) or 1.0)
    return {name: amount + part * ranges[name] for name, amount in amounts.items()}


def _queue(tickets: Tickets) -> list[str]:
    """Return the members that would rather not park, the most reluctant first."""
    ranks = [(t.reluctance, name) for name, t in tickets.items() if t.reluctance]
    return [name for _, name in sorted(ranks, reverse=True)]
