"""The unit as it is now: its parameters, what its device has shown, and whether it is on."""

import math

from dalrap_ros.agent.auction import BID, Auction
from dalrap_ros.agent.view import EXCESS, View
from dalrap_ros.problem.costs.kinds import Charging, Cost
from dalrap_ros.problem.inputs import METER, Input
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.problem.unit import Unit
from dalrap_ros.safety.device import Device
from dalrap_ros.site import draw, meter
from dalrap_ros.site.charge import Charge
from dalrap_ros.site.ranking import Bid, State
from dalrap_ros.site.storage import Battery
from dalrap_ros.site.switch import Switch
from dalrap_ros.site.tether import Tether

_BARRED = 'min'  # the note of a battery's min, as far as it limits its discharge
_LEAST_WORTH = 0.02  # of its own, for a device that takes nothing
_NEW_BID, _NEW_COST = 0.02, 0.06  # by how much a worth has to move, before the fleet does


class Plant:
    """Works out the unit that the optimiser sees, and the limits that the guard keeps."""

    def __init__(self, scenario: Scenario, name: str, view: View, device: Device) -> None:
        self.unit = self._filed = filed = scenario.agent(name)  # as its parameters have it
        self.in_service = True
        self.leaving = False
        self.worth = Charging.worth(0.0)  # in its `charging` cost
        self.active = filed  # the unit that the optimiser sees
        self.limits = filed.min, filed.max  # the setpoint's
        lag = scenario.inputs.get(f'{name}/measured', Input()).lag
        lag, capped = draw.LAG if lag is None else lag, view.capped
        self.draw = draw.Draw(filed, scenario.size, lag, capped=capped)
        self._metered = any(topic.split('/')[-1] == METER for topic in scenario.inputs)
        self.switch = Switch(filed, view.board) if filed.min_on else None
        self.charge = Charge(filed, view.board) if isinstance(filed.cost, Charging) else None
        self.tether = Tether(filed)
        self._ready = True
        self.battery = None
        if filed.storage is not None and self.charge is None:
            # Long enough for the fleet to miss this agent, and for the slowest to come down.
            horizon = 4 * (scenario.algorithm.timeout + max(map(meter.fall, scenario.agents)))
            self.battery = Battery(filed, filed.storage, horizon, capped=capped)
        self._auction = Auction(scenario, view) if scenario.switches else None
        self._name, self._board, self._device = name, view.board, device
        self._view, self._label = view, scenario.unit
        self._guarded = any(name in weights for weights in scenario.guarded.values())
        self._min_is_open = self._guarded and filed.min < 0  # for the fleet's memory to set
        self._min_is_kept = False
        self._bid: Bid | None = None
        self._visits = 0
        self._built_from: object = None
        self._build()

    @property
    def deciding(self) -> bool:
        """Whether it may be about to go on or off."""
        return self.switch is not None and self.switch.deciding

    @property
    def steady_for(self) -> float:
        """Seconds until the time alone may switch it."""
        return math.inf if self.switch is None else self.switch.bound_for or math.inf

    def set_unit(self, unit: Unit, *, in_service: bool, min_given: bool) -> None:
        """Take new parameters."""
        if self._guarded and self._filed.min < 0 and (min_given or unit.min != self.unit.min):
            self._min_is_open = self._min_is_kept = False
            self._board.write(_BARRED, self._name, min(unit.min, 0.0))
        self.unit, self.in_service = unit, in_service
        self._build()

    def set_level(self, level: float) -> None:
        """Take its battery's state of charge."""
        if self.battery is not None:
            self.battery.hear(level, self._board.now)
        elif self.charge is not None and self._filed.storage is not None:
            self.charge.set_level(level, self._filed.storage.capacity)

    def skip(self, seconds: float) -> None:
        """Let time pass that a simulation does not run."""
        for part in (self.charge, self.switch):
            if part is not None:
                part.skip(seconds)

    def hear_driver(self, most: float, *, ready: bool) -> bool:
        """Take a report from its device's driver, and say whether that calls for a review."""
        self.tether.hear(most, self._board.now, ready=ready)
        if ready > self._ready:  # another car
            self.draw.forget()
        return ready != self._ready

    def measured(self) -> float | None:
        """Return the last measurement, while they keep coming."""
        return self.draw.measured.last if self.draw.measured.fresh(self._board.now) else None

    def advance(self) -> bool:
        """Note the setpoint after a step, and say whether that calls for a review."""
        if (setpoint := self._device.setpoint) is None:
            return False
        if self._filed.device is not None:
            self._device.held = self.tether.tell(setpoint, self._board.now)
        switched = self.switch is not None and self.switch.on not in (None, setpoint > 0)
        return self.draw.tell(setpoint, self._board.now) or switched

    def review(self, *, informed: bool) -> None:
        """Act on the fleet's news. `informed` says that none of it is still to come."""
        board, name = self._board, self._name
        if self._min_is_open and (kept := board.read(_BARRED, name)):
            least = min(max(kept[0], self._filed.min), 0.0, self.unit.max)
            if least != self.unit.min:
                self.unit = self.unit.within(least, self.unit.max)
                self._min_is_kept = least > self._filed.min
        self._ready = self.tether.ready(board.now) or not self.unit.min <= 0 <= self.unit.max
        excess = self.draw.excess
        if self._guarded and (stranded := self.tether.excess(board.now)):
            excess = max(excess, stranded)
        if (self.draw.informed or self.tether.informed) and board.read(EXCESS, name, (0.0,)) != (
            excess,
        ):
            board.write(EXCESS, name, excess)
        power = self._device.start if (measured := self.measured()) is None else measured
        if self.battery is not None:
            self.battery.review(power, board.now)
        if self.charge is not None:
            self._follow_the_charge(self.charge, power, informed=informed)
        if self._auction is not None and informed:
            if self.switch is not None:
                self.switch.watch(on=self._device.start > 0)
            self._place_bid()
            metered = self._metered and not self._view.falling_back
            if self.switch is not None and self.switch.decide(self._auction.verdict(), metered):
                self._place_bid()
        self._build()

    def held_by(self, reason: str | None) -> str | None:
        """Return the word of `limited_by`, given the optimiser's."""
        unit, (low, high) = self.unit, self.limits
        if self.active is unit or not self.in_service:
            return reason
        if not self._ready:
            return 'device'
        if self.charge is not None and not self.charge.wants:
            return 'full'
        if self.switch is not None and not self.switch.holding:
            wanted = self._bid is None or self._bid.worth > 0
            return 'resting' if self.switch.resting else 'min_on' if wanted else 'min'
        if reason == 'max' and self.active.max < high:
            return 'device'
        if self.battery is not None:
            if self._device.start <= low and low > unit.min and low == self.battery.limits[0]:
                return self.battery.word('min')
            if reason == 'max' and high < unit.max:
                return self.battery.word('max')
        if reason == 'min' and low > unit.min:
            return 'failsafe' if self.switch is None else 'min_on'
        return reason

    def notices(self) -> list[str]:
        """Name what an operator should know of the device."""
        found, draw = self.tether.notices(self._board.now), self.draw
        if draw.disobeys:
            found.append(
                f'its device does not follow: it is at {draw.measured.last:.4g} when told '
                f'{self._device.start:.4g}, and the others make up for that'
            )
        if draw.measured.last and self.measured() is None:
            found.append('its measurements have stopped coming')
        if self._min_is_kept:
            found.append(f'its min is kept from before its restart: {self.unit.min:g}')
        if self.battery is not None and not self.battery.fresh and self._board.now > 5:
            found.append('its state of charge is not coming: nobody counts on its discharge')
        if self.charge is not None:
            most = min(self.unit.max, draw.appetite) * self.in_service
            found += self.charge.notices(most, self._label)
        return found

    def _follow_the_charge(self, charge: Charge, power: float, *, informed: bool) -> None:
        charge.review(power, informed=informed)
        if self._visits != charge.visits:
            self._visits = charge.visits
            self.draw.forget()
        worth = charge.worth(self._filed.max)
        running = charge.wants and (self.switch is None or self.switch.holding)
        if running and (abs(worth / self.worth - 1) > _NEW_COST or not self.active.max):
            self.worth = worth

    def _range(self) -> tuple[float, float]:
        """Return the limits of a unit that is free to run."""
        if not (self.in_service and self._ready and (self.charge is None or self.charge.wants)):
            return 0.0, 0.0
        low, high = self.unit.min, self.unit.max
        if self.battery is not None:
            least, most = self.battery.limits
            low, high = min(max(low, least), high), max(min(high, most), low)
        if self._guarded:  # below its failsafe value, a discharge would make room for nobody
            low = min(max(low, min(self._filed.floor, 0.0)), high)
        return low, high

    def _cost(self, worth: float) -> Cost:
        return self.unit.known_cost if self.charge is None else Charging.at(worth, self._filed.max)

    def _build(self) -> None:
        (low, high), unit, least = self._range(), self.unit, self._filed.min_on
        if self.switch is not None:
            low = least * (self.switch.holding and high >= least)
        self.limits = low, high
        high = max(low, min(high, self.draw.most)) if low or not least else 0.0
        if self._built_from == (facts := (unit, self.in_service, low, high, self.worth)):
            return
        self._built_from = facts
        if not self.in_service:
            self.active = unit.switched_off()
        elif (
            (low, high) == (unit.min, unit.max) and self.charge is None and not unit.is_real_device
        ):
            self.active = unit
        else:
            self.active = Unit(unit.name, self._cost(self.worth), low, high)

    def _place_bid(self) -> None:
        least, (low, high) = self._filed.min_on, (0.0, 0.0) if self.leaving else self._range()
        most = min(high, max(self.draw.most, least, low), 1e15)
        if low >= high:
            worth = 0.0
        elif self.charge is not None:
            worth = self.charge.worth(self._filed.max)
        else:
            cost = self.unit.known_cost
            worth = (
                (cost.value(0.0) - cost.value(least)) / least if least else -cost.derivative(low)
            )
            if most > max(least, low) and cost.derivative(most) > 0:  # it would leave the rest
                most = cost.supply(0.0, max(least, low), most)
        if least:
            worth *= min(max(self.draw.appetite / least, _LEAST_WORTH), 1.0)
        if self.switch is not None and not self.switch.holding and self.charge is None:
            worth *= self.draw.promise
        worth = float(f'{worth:.3g}') if 0 < worth < math.inf else 0.0
        if self._bid is not None and abs(worth - self._bid.worth) < _NEW_BID * worth:
            worth = self._bid.worth
        bid = self.switch.bid(worth, most) if self.switch else Bid(worth, low, most, State.ALWAYS)
        if bid != self._bid:
            self._bid = bid
            self._board.write(BID, self._name, *bid)
