"""What one limit allows one agent. The rules that keep the limit whole are marked 1 to 6."""

import math
from collections.abc import Mapping

from dalrap_ros.safety.agreement import Agreement
from dalrap_ros.safety.device import Device
from dalrap_ros.safety.policy import division, gifts
from dalrap_ros.safety.pool import WHOLE, Claim, Pool
from dalrap_ros.safety.ticket import Ticket
from dalrap_ros.safety.trade import Offer, Trade


class Allowance:
    """One agent's claims on one limit. Amounts are its own setpoints, without the weight."""

    def __init__(self, name: str, filed: Mapping[str, Ticket], grain: float) -> None:
        self.agreement = Agreement(name, filed)
        self.bound = 0.0
        self.neighbours: frozenset[str] = frozenset()
        self.pool: Pool | None = None  # the newest that is known to be complete
        self.may_rise = False
        self.stuck = False  # absent agents leave too little room for the pool that is needed
        self._name, self._grain = name, grain
        self._trade = Trade(name)
        self._formed: Pool | None = None
        self._held: Claim | None = None  # in `pool`, before any trade
        self._pending: Claim | None = None  # in a newer pool
        self._promised = False  # to obey the pending claim
        self._older: Claim | None = None  # promised in pools that may be complete elsewhere
        self._leased = False
        self._leased_ticket = False  # the ticket in this round was issued in the present lease
        self._gifts: dict[str, float] = {}
        self._spare = self._lack = self._told_spare = 0.0

    @property
    def unsettled(self) -> bool:
        """Whether a round is under way."""
        return self._formed is None or self._pending is not None

    @property
    def awaited(self) -> bool:
        """Whether the others cannot go on until this agent's device is lower."""
        pool, waiting = self._formed, self._pending is not None and not self._promised
        return waiting and pool is not None and division.last(pool.members) != self._name

    @property
    def giving(self) -> bool:
        """Whether any gift is planned."""
        return bool(self._gifts)

    @property
    def restless(self) -> bool:
        """Whether the neighbours lack news of this agent's trade."""
        return self._trade.moved or gifts.is_news(self._spare, self._told_spare, self._grain)

    def lease(self, *, held: bool) -> None:
        """Take the start or the end of a lease. A unit without a failsafe has one for ever."""
        # 6. No pool from before a break in the lease lets the device rise.
        self._leased, self._leased_ticket, self.may_rise = held, False, False

    def advance(self, draft: Ticket, level: float, least: float) -> None:
        """Take part in the rounds. The device is at `level` or below, and needs `least`."""
        agreement, draft, before = (
            self.agreement,
            draft._replace(bound=self.bound),
            self.agreement.own,
        )
        content = self.may_rise or not self._leased
        if self.pool is not None and content and not (self._older or self._promised):
            draft = draft._replace(pool=self.pool.id, counted=self.pool.count)
        agreement.advance(draft, outdated=self._outdated(draft))
        if agreement.own is not before:
            self._leased_ticket = self._leased
        if agreement.pool is not self._formed:
            self._take_up(agreement.pool)
        pool, claim = self._formed, self._pending
        if pool is None or claim is None:
            return
        if self._fits(claim, level, least):
            self._promised = True
            agreement.confirm()
        # 2. A first setpoint above the floor waits until all the others are within the pool.
        if agreement.others_confirmed:
            self.may_rise, self._promised = self._leased_ticket, True
        # 3. Older pools are obeyed until a newer one is complete.
        if agreement.complete:
            self.pool, self._held, self._trade = pool, claim, Trade(self._name, pool.id)
            self._pending, self._older, self._promised = None, None, False

    def permit(self, wish: float, device: Device, *, leaving: bool) -> float:
        """Plan gifts, and return the highest setpoint that leaves room for them."""
        permit = math.inf
        for claim in (self._pending, self._older):
            if claim is not None:
                permit = min(permit, claim.permit(self.bound, device.least))
        self._gifts = {}
        if (held := self._held) is None:
            return permit
        if (room := held.room(self.bound)) <= 0:
            return min(permit, held.permit(self.bound, device.least))
        holding = (held.fraction + self._trade.balance) / WHOLE * room
        # A battery gives away nothing that it needs to stay idle, unless it wishes to discharge.
        keep = held.weight * max(0.0, max(device.low, min(wish, 0.0)) - held.base)
        self._spare = holding - held.weight * max(0.0, wish - held.base) + leaving * room
        self._lack = max(0.0, keep - holding)
        partners = self._trade.partners(self.neighbours)
        if wish <= held.base or not held.weight:
            self._spare += gifts.echo(partners)
        self._gifts = gifts.plan(partners, self._spare, holding - keep, room / WHOLE, self._grain)
        if not held.weight:
            return permit
        kept = max(holding - sum(self._gifts.values()), min(holding, keep))
        return min(permit, held.base + kept / held.weight)

    def give(self, level: float) -> None:
        """Make the planned gifts, as far as a device that is at `level` or below allows."""
        if not self._gifts or (held := self._held) is None:
            return
        room = held.room(self.bound)
        free = held.fraction + self._trade.balance - self._in_use(held, level, room)
        part = min(WHOLE / room, free / sum(self._gifts.values()))
        for name, amount in self._gifts.items():
            if (gift := min(free, int(amount * part))) > 0:
                self._trade.give(name, gift)
                free -= gift

    def hear(self, name: str, offer: Offer) -> None:
        """Take a neighbour's offer."""
        if self._held is not None:
            self._trade.hear(name, offer)

    def offer(self) -> Offer:
        """Return the offer to send."""
        self._told_spare = self._spare
        return self._trade.offer(self._spare, self._lack)

    def _fits(self, claim: Claim, level: float, least: float) -> bool:
        # 1. A pool is confirmed only when the device is within it.
        return level <= claim.permit(self.bound, least)

    def _in_use(self, held: Claim, level: float, room: float) -> int:
        # 4. Only what the device has already left is given away.
        used = held.weight * max(0.0, level - held.base) if held.weight else 0.0
        return math.ceil(min(used / room, 2.0) * WHOLE)

    def _take_up(self, pool: Pool | None) -> None:
        # 5. A promise outlasts its round, since the pool may have become complete elsewhere.
        if self._pending is not None and self._promised:
            self._older = self._pending.within(self._older or self._pending)
        self._formed, self._pending, self._promised = pool, None, False
        if pool is not None:
            # To pass a pool over is safe. One that leaves the absent their ceilings is dear.
            needed = not (pool.absent and division.redundant(pool.members, pool.count))
            self.stuck = needed and bool(pool.absent) and division.cramped(pool.members, pool.room)
            self._pending = pool.claim(self._name) if needed and not self.stuck else None

    def _outdated(self, draft: Ticket) -> bool:
        """Say whether this agent's ticket would now lead to a pool that it cannot use."""
        if (own := self.agreement.own) is None:
            return True
        return (
            own.base != draft.base
            or self._leased > self._leased_ticket
            or (draft.reluctance > 0 and draft.reluctance != own.reluctance)
            or (self.stuck and own.bound < draft.bound)
        )
