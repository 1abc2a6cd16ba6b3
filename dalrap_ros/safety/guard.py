"""Keeps a setpoint within the unit's limits, its ramp, and what every shared max allows."""

import math
from collections.abc import Mapping

from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.safety.agreement import Scope
from dalrap_ros.safety.allowance import Allowance
from dalrap_ros.safety.device import Device
from dalrap_ros.safety.policy.start import Reluctance, parks, reluctance
from dalrap_ros.safety.ticket import Ticket

CAP = 'cap'  # no group has this name
_GRAIN = 1e-3  # of one agent's part of the tolerance: smaller amounts are not worth a message


class Guard:
    """One agent's setpoint. At each step its caller asks `allow`, and then calls `move`."""

    def __init__(self, scenario: Scenario, name: str, session: int) -> None:
        settings = scenario.algorithm
        self._scenario, self._name, self._session = scenario, name, session
        self.grain = _GRAIN * settings.tolerance * scenario.size / len(scenario.agents)
        self.device = Device(scenario.agent(name))
        self.own = [key for key, weights in scenario.guarded.items() if name in weights]
        self.allowances: dict[str, Allowance] = {}  # of the limits that it carries just now
        self.held_by = 'waiting'  # a limit's name, or another word of `limited_by`
        self.introduced = False  # every neighbour has answered, or is silent
        self._kept: dict[str, Allowance] = {}  # a relay that comes back goes on where it was
        self._leased = True
        self._holder = ''
        self._news = False  # for the rounds
        # How long a device is left as it is, while nothing is known of it.
        after = scenario.fallback and scenario.fallback.after
        self._patience = min(after or math.inf, settings.timeout * (1 if CAP in self.own else 10))

    @property
    def reluctance(self) -> Reluctance:
        """What it would cost this agent to park."""
        stuck = any(self.allowances[key].stuck for key in self.own if key in self.allowances)
        return reluctance(self.device, stuck=stuck)

    def limit(self, low: float, high: float) -> None:
        """Take the unit's new limits."""
        self.device.low, self.device.high, self._news = low, high, True

    def follow(self, limits: Mapping[str, tuple[float, Scope]]) -> None:
        """Take the max and the scope of each limit that this agent carries."""
        self.allowances, self._news = {}, True
        for key, (bound, scope) in limits.items():
            if key in self._scenario.guarded:
                if key not in self._kept:
                    self._kept[key] = Allowance(self._name, self._filed_tickets(key), self.grain)
                    self._kept[key].lease(held=self._leased)
                self.allowances[key] = allowance = self._kept[key]
                allowance.bound, allowance.neighbours = bound, scope.neighbours
                allowance.agreement.follow(scope)

    def lease(self, *, held: bool) -> bool:
        """Take whether a majority vouches for this agent, and say whether that is news."""
        if news := held != self._leased:
            self._leased, self._news = held, True
            for allowance in self._kept.values():
                allowance.lease(held=held)
        return news

    def allow(self, wish: float, now: float, *, leaving: bool = False) -> float:
        """Return the highest setpoint that is allowed, or -inf if the agent should stay silent."""
        device, news, self._news = self.device, self._news, False
        permit, self._holder = math.inf, ''
        for key, allowance in self.allowances.items():
            if (allowance.neighbours or self.introduced) and (news or allowance.unsettled):
                allowance.advance(self._draft(key), device.level(now), device.least)
            if (allowed := allowance.permit(wish, device, leaving=leaving)) < permit:
                permit, self._holder = allowed, key
        if self.introduced and self._leased and all(self._may_rise(key) for key in self.own):
            return permit
        self._holder = 'waiting' if self._leased or now < 2 * self._patience else 'failsafe'
        if device.setpoint is None:
            return min(device.park, device.high) if self._parks(now) else -math.inf
        return min(permit, device.setpoint, math.inf if self._leased else device.failsafe)

    def move(self, target: float, permit: float, elapsed: float, now: float) -> None:
        """Step towards a target as far as `permit` allows, and give away what the device left."""
        device = self.device
        if permit > -math.inf:
            setpoint = self._towards(target, permit, elapsed)
            if self._worth_sending(setpoint, permit):
                device.command(setpoint, now)
            elif setpoint < device.low and self._leased and not device.gap:
                self.held_by = 'min'
        for allowance in self.allowances.values():
            allowance.give(device.level(now))

    def _towards(self, target: float, permit: float, elapsed: float) -> float:
        device = self.device
        low, high = device.reach(elapsed)
        if device.setpoint is None and device.recalled is None and CAP not in self.own:
            low, high = device.low, device.high  # a generator starts at its part of the demand
        setpoint = min(max(target, low), high)
        self.held_by = 'ramp' * (setpoint != min(max(target, device.low), device.high))
        if setpoint > permit:
            if permit < device.low and device.setpoint is not None:
                permit = min(permit, device.setpoint)  # it rises only once it can reach its min
            setpoint = max(permit, device.lowest(elapsed))
            if not self._leased:  # as its own watchdog would
                setpoint = min(setpoint, device.failsafe)
            noticeable = target - permit > self.grain / _GRAIN or self._holder == 'waiting'
            self.held_by = 'ramp' if setpoint > permit else self._holder * noticeable
        return 0.0 if device.gap and setpoint < device.gap else setpoint

    def _worth_sending(self, setpoint: float, permit: float) -> bool:
        device = self.device
        if (last := device.setpoint) is None:
            return True
        pressing = last > permit or not device.low < setpoint < device.high
        return abs(setpoint - last) > (0.0 if pressing or self.held_by == 'ramp' else self.grain)

    def _may_rise(self, key: str) -> bool:
        return key in self.allowances and self.allowances[key].may_rise

    def _parks(self, now: float) -> bool:
        mine = [self.allowances[key] for key in self.own if key in self.allowances]
        late = now > self._patience
        pressed = (late and not self._leased) or any(each.awaited or each.stuck for each in mine)
        return parks(
            self.reluctance, ready=bool(self.own) and (self.introduced or late), pressed=pressed
        )

    def _draft(self, key: str) -> Ticket:
        device, weight = self.device, self._scenario.guarded[key].get(self._name)
        if not weight:
            return Ticket(0, self._session, 0.0, 0.0, 0.0)
        floor, base, cost = device.floor, max(device.floor, device.low), self.reluctance.value
        return Ticket(0, self._session, weight, floor, device.ceiling, base, device.start, cost)

    def _filed_tickets(self, key: str) -> dict[str, Ticket]:
        weights = self._scenario.guarded[key]
        return {
            unit.name: Ticket(0, 0, weights[unit.name], unit.floor, unit.ceiling)
            for unit in self._scenario.agents
            if unit.name in weights
        }
