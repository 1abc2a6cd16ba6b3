"""A pool: one division of a limit among the agents that were in reach of each other.

The *room* is the limit's bound, less every member's base, and less the ceiling of every absent
agent, which may be alive. One that has lapsed counts for its failsafe value instead. Each member
holds a fraction of the room. The fractions are integers that add up to WHOLE at most, so a new
bound needs no new division.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from dalrap_ros.safety.policy.division import divide
from dalrap_ros.safety.ticket import Ticket

WHOLE = 2**52
_ROUNDING = 1e-13  # of the room is left unused, so that no sum of floats comes out too high
_EXACT_FIT = 1e-8  # bases that add up to the bound, but for rounding, fit


class Claim(NamedTuple):
    """What one pool allows one member."""

    weight: float
    base: float
    fraction: int
    taken: float  # the part of the bound that is not room
    least: float  # what is left to it when there is no room

    def room(self, bound: float) -> float:
        """Return the pool's room under a bound."""
        return bound - self.taken - _ROUNDING * (abs(bound) + abs(self.taken))

    def permit(self, bound: float, low: float) -> float:
        """Return the highest setpoint that this allows an agent that needs `low`."""
        if not self.weight:
            return math.inf
        if bound < self.taken - _EXACT_FIT * abs(self.taken):
            return min(self.least, low)
        return self.base + self.fraction / WHOLE * max(self.room(bound), 0.0) / self.weight

    def within(self, other: 'Claim') -> 'Claim':
        """Return a claim that allows no more than either."""
        return Claim(
            self.weight,
            min(self.base, other.base),
            min(self.fraction, other.fraction),
            max(self.taken, other.taken),
            min(self.least, other.least),
        )


@dataclass(frozen=True)
class Pool:
    """The same for every agent that forms it from the same tickets."""

    id: int
    members: dict[str, Ticket]  # in the order of their names
    absent: frozenset[str]
    reserve: float  # what the absent may be using
    failsafes: float = 0.0  # what those that have lapsed are using

    @cached_property
    def taken(self) -> float:
        """The part of the bound that is not room."""
        bases = math.fsum(t.weight * t.base for t in self.members.values())
        return self.reserve + self.failsafes + bases

    @cached_property
    def room(self) -> float:
        """The room under the lowest bound that any member had heard."""
        return min(ticket.bound for ticket in self.members.values()) - self.taken

    @cached_property
    def count(self) -> int:
        """How many agents with a weight it allows for."""
        return len(self.absent) + sum(ticket.weight > 0 for ticket in self.members.values())

    def claim(self, name: str) -> Claim:
        """Return what a member holds at first."""
        amounts, ticket = divide(self.members, self.room), self.members[name]
        fraction = max(0, int(amounts[name] / (math.fsum(amounts.values()) or 1.0) * WHOLE) - 4)
        # With no room, only the floor is known to be safe against whatever the absent obey.
        least = ticket.floor if self.absent else ticket.base
        return Claim(ticket.weight, ticket.base, fraction, self.taken, least)
