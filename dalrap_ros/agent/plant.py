"""The unit as it is now: its parameters, what its device has shown, and whether it is on."""

import math

from dalrap_ros.agent.auction import BID, Auction
from dalrap_ros.agent.view import EXCESS, View
from dalrap_ros.problem.inputs import Input
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.problem.unit import Unit
from dalrap_ros.safety.device import Device
from dalrap_ros.site import draw
from dalrap_ros.site.ranking import Bid, State
from dalrap_ros.site.switch import Switch

_BARRED = 'min'  # the note of a battery's min, as far as it limits its discharge
_LEAST_WORTH = 0.02  # of its own, for a device that takes nothing


class Plant:
    """Works out the unit that the optimiser sees, and the limits that the guard keeps."""

    def __init__(self, scenario: Scenario, name: str, view: View, device: Device) -> None:
        self.unit = self._filed = filed = scenario.agent(name)  # as its parameters have it
        self.in_service = True
        self.leaving = False
        lag = scenario.inputs.get(f'{name}/measured', Input()).lag
        self.draw = draw.Draw(
            filed, scenario.size, draw.LAG if lag is None else lag, capped=view.capped
        )
        self.switch = Switch(filed, view.board) if filed.min_on else None
        self._auction = Auction(scenario, view) if scenario.switches else None
        self._name, self._board, self._device = name, view.board, device
        self._guarded = any(name in weights for weights in scenario.guarded.values())
        self._min_is_open = self._guarded and filed.min < 0  # for the fleet's memory to set
        self._min_is_kept = False
        self._bid: Bid | None = None
        self._active: tuple[object, Unit] = None, filed

    @property
    def limits(self) -> tuple[float, float]:
        """The setpoint's limits."""
        if not self.in_service:
            return 0.0, 0.0
        low, high = self.unit.min, self.unit.max
        if self.switch is not None:
            return self._filed.min_on * (self.switch.holding and high >= self._filed.min_on), high
        if self._guarded:  # below its failsafe value, a discharge would make room for nobody
            low = min(max(low, min(self._filed.floor, 0.0)), high)
        return low, high

    @property
    def active(self) -> Unit:
        """The unit that the optimiser sees."""
        low, high = self.limits
        high = max(low, min(high, self.draw.most)) * (self.switch is None or low > 0)
        if self._active[0] != (key := (self.unit.cost, self.in_service, low, high)):
            unit = self.unit.within(low, high) if self.in_service else self.unit.switched_off()
            self._active = key, unit
        return self._active[1]

    @property
    def deciding(self) -> bool:
        """Whether it may be about to go on or off."""
        return self.switch is not None and self.switch.deciding

    def set_unit(self, unit: Unit, *, in_service: bool, min_given: bool) -> None:
        """Take new parameters."""
        if self._guarded and self._filed.min < 0 and (min_given or unit.min != self.unit.min):
            self._min_is_open = self._min_is_kept = False
            self._board.write(_BARRED, self._name, min(unit.min, 0.0))
        self.unit, self.in_service = unit, in_service

    def hear(self, measured: float, now: float) -> None:
        """Take what the device really takes or gives."""
        self.draw.hear(measured, now)
        self.advance(now)

    def measured(self, now: float) -> float | None:
        """Return the last measurement, while they keep coming."""
        return self.draw.measured.last if self.draw.measured.fresh(now) else None

    def advance(self, now: float) -> bool:
        """Note the setpoint after a step, and say whether that calls for a review."""
        device, draw = self._device, self.draw
        if device.setpoint is None:
            return False
        switched = self.switch is not None and self.switch.on not in (None, device.setpoint > 0)
        return draw.tell(device.setpoint, now) or switched

    def review(self, *, informed: bool) -> None:
        """Act on the fleet's news. `informed` says that none of it is still to come."""
        board, name = self._board, self._name
        if self._min_is_open and (kept := board.read(_BARRED, name)):
            least = min(max(kept[0], self._filed.min), 0.0, self.unit.max)
            if least != self.unit.min:
                self.unit = self.unit.within(least, self.unit.max)
                self._min_is_kept = least > self._filed.min
        if self.draw.informed and board.read(EXCESS, name, (0.0,)) != (self.draw.excess,):
            board.write(EXCESS, name, self.draw.excess)
        if self._auction is not None and informed:
            if self.switch is not None:
                self.switch.watch(on=self._device.start > 0)
            self._place_bid()
            if self.switch is not None:
                self.switch.decide(self._auction.verdict())
                self._place_bid()

    def held_by(self, reason: str | None) -> str | None:
        """Return the word of `limited_by`, given the optimiser's."""
        if not self.in_service:
            return reason
        if self.switch is not None and not self.switch.holding:
            wanted = self._bid is None or self._bid.worth > 0
            return 'resting' if self.switch.resting else 'min_on' if wanted else 'min'
        if reason == 'max' and self._active[1].max < self.unit.max:
            return 'device'
        if reason == 'min' and self.limits[0] > self.unit.min:
            return 'failsafe' if self.switch is None else 'min_on'
        return reason

    def notices(self) -> list[str]:
        """Name what an operator should know of the device."""
        found, draw = [], self.draw
        if draw.disobeys:
            found.append(
                f'its device does not follow: it is at {draw.measured.last:.4g} when told '
                f'{self._device.start:.4g}, and the others make up for that'
            )
        if self._min_is_kept:
            found.append(f'its min is kept from before its restart: {self.unit.min:g}')
        return found

    def _place_bid(self) -> None:
        cost, least = self.unit.known_cost, self._filed.min_on
        low, high = (0.0, 0.0) if self.leaving else self.limits
        most = min(high, max(self.draw.most, least, low), 1e15)
        if self.switch is None:
            worth = -cost.derivative(low) if low < high else 0.0
            bid = Bid(_rounded(worth), low, most, State.ALWAYS)
        else:
            used = min(max(self.draw.takes / least, _LEAST_WORTH), 1.0)
            worth = used * (cost.value(0.0) - cost.value(least)) / least
            bid = self.switch.bid(_rounded(worth), most)
        if bid != self._bid:
            self._bid = bid
            self._board.write(BID, self._name, *bid)


def _rounded(worth: float) -> float:
    return float(f'{worth:.3g}') if 0 < worth < math.inf else 0.0
