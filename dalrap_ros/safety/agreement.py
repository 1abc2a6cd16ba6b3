"""How the agents in reach of each other come to one pool, with no leader.

In each round every agent issues one ticket, and passes on all that it has. Once it has a ticket
from everyone in reach it forms the pool. It forms no other from that ticket. If anything then
changes, it opens the next round. A pool is *complete* when every member has confirmed it.
"""

from collections.abc import Mapping
from hashlib import blake2b
from typing import NamedTuple

from dalrap_ros.protocol.wire import Name, Natural
from dalrap_ros.safety.pool import Pool
from dalrap_ros.safety.ticket import Ticket


class Scope(NamedTuple):
    """Who has a part in one limit, as far as this agent knows. Reach decides only progress."""

    reach: frozenset[str]  # the carriers that can be reached, this agent among them
    neighbours: frozenset[str]  # those at the end of a link that works
    known: frozenset[str]  # everyone in the fleet, in reach or not
    stopped: frozenset[str]  # those that `take_over` says to count as 0
    lapsed: Mapping[str, float] = {}  # those that rule 7 allows to count at these values


class Vote(NamedTuple):
    """One limit's part of a heartbeat."""

    round: int
    digest: int  # of all the tickets that the sender holds
    pool: int  # the one that it has formed in this round, or 0
    confirmed: Natural  # a bit for each member
    tickets: dict[Name, Ticket]  # new ones, or all while a neighbour's digest differs


class Agreement:
    """One agent's part in the rounds of one limit."""

    def __init__(self, name: str, filed: Mapping[str, Ticket]) -> None:
        self.pool: Pool | None = None
        self.urgent = False  # the neighbours are waiting for a vote
        self._name, self._filed = name, filed
        self._scope = Scope(frozenset(), frozenset(), frozenset(), frozenset())
        self._tickets: dict[str, Ticket] = {}  # each agent's newest
        self._fresh: dict[str, Ticket] = {}  # those not yet passed on
        self._hashes: dict[str, int] = {}
        self._digest = 0
        self._their_digests: dict[str, int] = {}
        self.own: Ticket | None = None
        self._highest_round = 1
        self._formed_on: object = None
        self._confirmed = self._own_bit = self._all_bits = 0

    @property
    def complete(self) -> bool:
        """Whether every member has confirmed the pool."""
        return self.pool is not None and self._confirmed == self._all_bits

    @property
    def others_confirmed(self) -> bool:
        """Whether every other member has."""
        return self.pool is not None and self._confirmed | self._own_bit == self._all_bits

    def confirm(self) -> None:
        """Tell the others that this agent's device is within the pool, and will stay so."""
        self._merge(self._own_bit)

    def follow(self, scope: Scope) -> None:
        """Take the fleet's news."""
        if scope.known != self._scope.known:
            for name in self._tickets.keys() - scope.known:
                self._digest ^= self._hashes.pop(name)
                del self._tickets[name]
            for name in scope.known.intersection(self._filed) - self._tickets.keys():
                self._put(name, self._filed[name])
        self._scope = scope

    def hear(self, sender: str, vote: Vote) -> None:
        """Take the vote of a neighbour that hears this agent too."""
        self._their_digests[sender] = vote.digest
        self._highest_round = max(self._highest_round, vote.round)
        for name, ticket in vote.tickets.items() if vote.digest != self._digest else ():
            if name in self._scope.known and ticket > self._tickets.get(name, ()):
                self._put(name, ticket)
        if self.pool is not None and vote.pool == self.pool.id:
            self._merge(vote.confirmed & self._all_bits)

    def advance(self, draft: Ticket, *, outdated: bool) -> None:
        """Move on. `draft` is the ticket to issue if one is due, as it is when `outdated`."""
        own, scope = self.own, self._scope
        view = self._digest, scope
        if (
            own is None
            or outdated
            or own.round < self._highest_round
            or own != self._tickets[self._name]  # one from before a restart has outbid it
            or self._formed_on not in (None, view)
        ):
            self._issue(draft)
        elif self._formed_on is None and self._all_in(own.round):
            self._formed_on = view
            members = {n: t for n, t in sorted(self._tickets.items()) if t.round == own.round}
            if members.keys() == scope.reach:
                self._form(members)
            else:
                self._issue(draft)

    def vote(self) -> Vote:
        """Return this limit's part of the next heartbeat."""
        tickets, self._fresh, self.urgent = self._fresh, {}, False
        if not tickets and not self._neighbours_agree():
            tickets = dict(self._tickets)
        pool = self.pool.id if self.pool else 0
        return Vote(self._highest_round, self._digest, pool, self._confirmed, tickets)

    def _issue(self, draft: Ticket) -> None:
        last = self._tickets.get(self._name, draft).round
        self._highest_round = max(self._highest_round, last + 1)
        self.own = draft._replace(round=self._highest_round)
        self._put(self._name, self.own)
        self.pool, self._formed_on, self._confirmed = None, None, 0

    def _form(self, members: dict[str, Ticket]) -> None:
        stopped, values = self._scope.stopped, self._scope.lapsed
        rest = {n: t for n, t in sorted(self._tickets.items()) if t.weight and n not in members}
        absent = [name for name in rest if name not in stopped and name not in values]
        reserve = sum(rest[name].weight * rest[name].ceiling for name in absent)
        lapsed = {name: t.weight * values[name] for name, t in rest.items() if name in values}
        identity = _hash(self._digest, absent, *lapsed.items())
        self.pool = Pool(identity, members, frozenset(absent), reserve, sum(lapsed.values()))
        self._own_bit = 1 << list(members).index(self._name)
        self._all_bits = (1 << len(members)) - 1
        self.urgent = True

    def _all_in(self, round_: int) -> bool:
        tickets = self._tickets
        return self._neighbours_agree() and all(
            name in tickets and tickets[name].round == round_ for name in self._scope.reach
        )

    def _neighbours_agree(self) -> bool:
        return all(self._their_digests.get(n) == self._digest for n in self._scope.neighbours)

    def _merge(self, bits: int) -> None:
        self.urgent |= bool(bits & ~self._confirmed)
        self._confirmed |= bits

    def _put(self, name: str, ticket: Ticket) -> None:
        self._digest ^= self._hashes.get(name, 0) ^ (new := _hash(name, ticket))
        self._tickets[name], self._hashes[name] = ticket, new
        self._highest_round = max(self._highest_round, ticket.round)
        if ticket.round:
            self._fresh[name], self.urgent = ticket, True


def _hash(*values: object) -> int:
    return int.from_bytes(blake2b(repr(values).encode(), digest_size=7).digest(), 'big') + 1
