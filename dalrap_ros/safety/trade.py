"""Gifts between neighbours, as running sums.

Each link carries the sum of all that was ever given over it. So a message that is lost,
repeated or overtaken only delays a gift, and nothing is ever received twice.
"""

from collections.abc import Collection
from typing import NamedTuple

from dalrap_ros.protocol.wire import Name, Natural

_USABLE_AGE = 12  # steps for which an offer counts: at rest one comes with each heartbeat


class Offer(NamedTuple):
    """What a neighbour needs to know to decide on a gift."""

    pool: int
    spare: float  # what the sender holds beyond its wish, or below 0 what it would like
    strain: float  # the part that is pressing: what it must have, or cannot supply
    sums: dict[Name, tuple[Natural, Natural]]  # given to each neighbour, and received from it


# A neighbour that has been heard lately: its name, its offer, what it was given that is not yet in
# that offer, and the part of a difference to even out in one step.
Partner = tuple[str, Offer, int, float]


class Trade:
    """One agent's sums within one pool."""

    def __init__(self, name: str, pool: int = 0) -> None:
        self.pool = pool
        self.balance = 0  # all that was received, less all that was given
        self.moved = False  # since the last offer
        self._name = name
        self._sums: dict[str, tuple[int, int]] = {}
        self._offers: dict[str, tuple[int, Offer]] = {}
        self._step = 0

    def net(self, name: str) -> int:
        """Return one neighbour's part of the balance."""
        given, received = self._sums.get(name, (0, 0))
        return received - given

    def hear(self, name: str, offer: Offer) -> None:
        """Take a neighbour's offer. After a restart it also says what this agent had given."""
        if offer.pool == self.pool:
            self._offers[name] = self._step, offer
            mine, theirs = self._sums.get(name), self._theirs(offer)
            if mine is None or theirs[1] > mine[0] or theirs[0] > mine[1]:
                given, received = mine or (0, 0)
                self._set(name, max(given, theirs[1]), max(received, theirs[0]))

    def partners(self, neighbours: Collection[str]) -> list[Partner]:
        """Take a step, and return those of `neighbours` whose offers still count."""
        self._step += 1
        sums, oldest = self._sums, self._step - _USABLE_AGE
        return [
            (
                name,
                offer,
                sums[name][0] - self._theirs(offer)[1],
                1 / (1 + max(len(sums), len(offer.sums))),
            )
            for name, (step, offer) in self._offers.items()
            if step >= oldest and name in neighbours
        ]

    def give(self, name: str, amount: int) -> None:
        """Give for good."""
        given, received = self._sums[name]
        self._set(name, given + amount, received)

    def offer(self, spare: float, strain: float) -> Offer:
        """Return the offer to send."""
        self.moved = False
        return Offer(self.pool, spare, strain, dict(self._sums))

    def _theirs(self, offer: Offer) -> tuple[int, int]:
        return offer.sums.get(self._name, (0, 0))

    def _set(self, name: str, given: int, received: int) -> None:
        if self._sums.get(name) != (given, received):
            self.balance += received - given - self.net(name)
            self._sums[name], self.moved = (given, received), True
