"""Gets the setpoint from the guard, and gives the guard and the supply their messages."""

import math
from collections.abc import Mapping

from dalrap_ros.agent.heartbeat import Permits
from dalrap_ros.errors import InputError, listed
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.problem.unit import Unit
from dalrap_ros.safety.guard import Guard
from dalrap_ros.safety.lease import Leases
from dalrap_ros.safety.policy.start import Reluctance
from dalrap_ros.safety.trade import Offer
from dalrap_ros.site.supply import Supply

DEMAND = 'demand'  # the key of the supply's offer. No group has this name.


class Setter:
    """Under a cap the target is the wish. Under a demand it is this agent's part of it."""

    def __init__(self, scenario: Scenario, name: str, session: int) -> None:
        self.guard = Guard(scenario, name, session)
        self.device = self.guard.device
        self.leases = Leases(scenario, name)
        self.supply = Supply(name, self.guard.grain) if scenario.cap is None else None
        self._name, self._filed = name, scenario.agent(name)
        self._leaving = False
        self._now = 0.0
        self._remembered: dict[str, tuple[float, float]] = {}  # neighbours' setpoints, and when
        self._forgetful: set[str] = set()
        self._recalled_time = -math.inf

    @property
    def setpoint(self) -> float | None:
        """What the device should do, or None while it should go on as it was."""
        return None if self.guard.held_by == 'min' else self.device.setpoint

    @property
    def urgent(self) -> bool:
        """Whether the neighbours are waiting for a heartbeat."""
        return any(each.agreement.urgent for each in self.guard.allowances.values())

    @property
    def restless(self) -> bool:
        """Whether the neighbours lack news of this agent's trade."""
        if self.supply is not None and self.device.setpoint is not None and self.supply.restless:
            return True
        return any(each.restless for each in self.guard.allowances.values())

    @property
    def busy(self) -> bool:
        """Whether a round or a gift is under way, or the setpoint is not yet where it may be."""
        allowances = self.guard.allowances.values()
        waiting = self._leaving or self.guard.held_by in ('ramp', 'waiting', 'min')
        return waiting or self.restless or any(a.unsettled or a.giving for a in allowances)

    @property
    def parked(self) -> bool:
        """Whether there is nothing more to do before a clean stop."""
        if not self._leaving or self.device.setpoint is None:
            return True
        busy = any(
            each.giving or (each.unsettled and self.device.gap)  # a round frees its minimum
            for each in self.guard.allowances.values()
        )
        return self.device.setpoint == self.device.idle and not busy

    def troubles(self) -> list[str]:
        """Name whatever keeps the setpoint from the wish for long."""
        found, guard = [], self.guard
        if guard.held_by == 'failsafe':
            found.append('out of touch with most of the fleet: keeping to its failsafe value')
        for key, allowance in guard.allowances.items():
            if allowance.stuck:
                found.append(f"no room under '{key}': the absent may be using all of it")
            elif allowance.awaited and guard.reluctance >= Reluctance.UNSAFE:
                found.append(f"no safe start under '{key}': the others wait for this agent")
            elif (pool := allowance.pool) is not None and pool.absent:
                whom = listed(sorted(pool.absent))
                found.append(
                    f"a part of '{key}' is left to the absent: {pool.reserve:g} to {whom}"
                )
        if guard.own and self.device.high < self._filed.min:
            found.append(f"its file's min stays reserved: {self._filed.min:g}")
        return found

    def leave(self) -> None:
        """Begin to idle the device and give away its room, if it has any."""
        self._leaving = bool(self.guard.own)

    def check(self, unit: Unit) -> None:
        """Raise InputError unless a unit keeps to the range that the other agents count on."""
        filed = self._filed
        if self.guard.own and not filed.min <= unit.min <= unit.max <= filed.max:
            raise InputError(
                f'the limits have to stay within those of the file, {filed.min:g} to '
                f"{filed.max:g}: the other agents rely on them to keep '{self.guard.own[-1]}'"
            )
        if filed.min_on and unit.min:
            raise InputError("has to stay 0 for a unit with a 'min_on'", 'min')

    def hear(self, name: str, permits: Permits, *, mutual: bool, informed: bool) -> None:
        """Take a neighbour's heartbeat.

        `mutual` says that it hears this agent too. Until its first pool, an agent also needs to
        be `informed` of all that the neighbour knows, or it would start on a forgotten load.
        """
        if self._name in permits.recall:
            self._recall(*permits.recall[self._name])
        for key, vote in permits.votes.items():
            allowance = self.guard.allowances.get(key)
            if allowance is not None and mutual and (informed or allowance.pool is not None):
                allowance.agreement.hear(name, vote)
        self.hear_offers(name, permits.offers or {})

    def hear_offers(self, name: str, offers: Mapping[str, Offer]) -> None:
        """Take a neighbour's offers."""
        for key, offer in offers.items():
            if key == DEMAND and self.supply is not None:
                self.supply.hear(name, offer)
            elif key in self.guard.allowances:
                self.guard.allowances[key].hear(name, offer)

    def hear_setpoint(self, name: str, setpoint: float | None) -> None:
        """Remember a neighbour's setpoint, in case it restarts."""
        if setpoint is None:
            self._forgetful.add(name)
        else:
            self._remembered[name] = setpoint, self._now
            self._forgetful.discard(name)

    def advance(self, wish: float, elapsed: float, now: float, *, rest: bool) -> None:
        """Move the setpoint one step. `rest` says that the wishes nearby have stopped moving."""
        device, supply, self._now = self.device, self.supply, now
        wish = device.idle if self._leaving else min(max(wish, device.low), device.high)
        permit = self.guard.allow(wish, now, leaving=self._leaving)
        if supply is None or permit == -math.inf:
            self.guard.move(wish, permit, elapsed, now)
            return
        low, high = device.reach(elapsed)
        if device.setpoint is None and device.recalled is None:
            low, high = device.low, device.high
        elif device.setpoint is None:
            supply.resume(device.start)
        supply.advance(wish, min(low, permit), min(high, permit), rest=rest)
        self.guard.move(supply.held, permit, elapsed, now)
        supply.settle(wish, device.start)

    def offers(self) -> dict[str, Offer]:
        """Return the offers to send."""
        offers = {key: allowance.offer() for key, allowance in self.guard.allowances.items()}
        if self.supply is not None and self.device.setpoint is not None:
            offers[DEMAND] = self.supply.offer()
        return offers

    def permits(self, time: float) -> Permits:
        """Return this part of the next heartbeat. `time` is the leases'."""
        votes = {key: each.agreement.vote() for key, each in self.guard.allowances.items()}
        recall = {
            name: (x, self._now - then)
            for name, (x, then) in self._remembered.items()
            if name in self._forgetful
        }
        return Permits(self.offers(), votes, recall, self.leases.words(time))

    def _recall(self, setpoint: float, age: float) -> None:
        """Take a neighbour's memory of this agent's setpoint, if it is the latest."""
        if self.device.setpoint is None and self._now - age > self._recalled_time - 1e-6:
            self._recalled_time, failsafe = self._now - age, self._filed.failsafe
            self.device.recalled = (
                failsafe.value if failsafe and age > failsafe.after else setpoint
            )
