"""What `measured` shows of a device: that it takes less than it is told, or that it disobeys."""

import math

from dalrap_ros.problem.costs.kinds import Charging
from dalrap_ros.problem.unit import Unit
from dalrap_ros.site.trace import Trace

LAG = 1.0  # seconds by which `measured` may be late, unless its input says otherwise
# Parts of the unit's range.
_STEP = 0.005  # in which an excess is counted, so that noise does not keep the fleet moving
_NOTABLE = 0.03  # an excess that is worth naming
_MARGIN = 0.025  # left above a device that takes less, so that it can show that it wants more
_SHORT = 0.06  # by how much it has to take less. Many cars keep a little below what they get.
_STUCK = 4.0  # how many times its proven excess a device may turn out to have
_FIRST_RETRY, _LAST_RETRY = 60.0, 960.0  # seconds after which it is offered its all again
_DOUBT = 0.9  # what is left of a bid after each such offer, so that empty boxes take turns


class Draw:
    """Compares each measurement with every setpoint that the device may still be following."""

    def __init__(self, filed: Unit, size: float, lag: float, *, capped: bool) -> None:
        self.measured = Trace(0.0)
        self.takes = math.inf  # the most that it has shown that it wants
        self.appetite = math.inf  # the same, but not forgotten while it is offered more as a test
        self.informed = False  # a measurement has been compared
        self.excess = 0.0  # beyond its setpoint. Under a demand it may be negative.
        self._capped, self._window = capped, filed.response + lag
        self._range = min(filed.max - filed.min, size) or size
        self._told = Trace(self._window + 1)
        self._same_car = isinstance(filed.cost, Charging)
        self._proven = 0.0
        self._retry, self._patience = math.inf, _FIRST_RETRY

    @property
    def most(self) -> float:
        """The most that is worth allotting to it."""
        return self.takes + _MARGIN * self._range

    @property
    def disobeys(self) -> bool:
        """Whether it is further from its setpoint than a poor sensor would explain."""
        return abs(self._proven) > _NOTABLE * self._range

    @property
    def promise(self) -> float:
        """How likely it is to take what it is offered, beside one that has not been tried."""
        return float(_DOUBT ** math.log2(self._patience / _FIRST_RETRY))

    def tell(self, setpoint: float, now: float) -> bool:
        """Note the setpoint at this step, and say whether `excess` or `takes` has changed."""
        if setpoint != self._told.last:
            self._told.add(setpoint, now)
        before = self.excess, self.takes
        # A car that has told of its energy is the same car after a pause, so a test can wait.
        if now > self._retry + _LAST_RETRY * (self._same_car and not setpoint):
            self.takes, self._retry = math.inf, math.inf
            self.appetite = self.appetite if setpoint else math.inf
            self._patience = min(2 * self._patience, _LAST_RETRY)
        if (self._proven or self.excess) and (measured := self.measured.last) is not None:
            self._count(measured - setpoint)
        return before != (self.excess, self.takes)

    def hear(self, measured: float, now: float) -> bool:
        """Take a measurement, and say whether `takes` has changed."""
        before, takes = self.measured.last, self.takes
        self.measured.add(measured, now)
        if (span := self._told.span(now - self._window)) is None:
            return False
        self.informed = True
        # It is off by something between these. The old figure stays while it can be right.
        least, most = measured - span[1], measured - span[0]
        proven = min(max(self._proven, least), most)
        self._proven = proven * (abs(proven) > 1e-9 * self._range)
        if self._capped:
            self._proven = max(self._proven, 0.0)
            self._taper(measured, before, span[0], now)
        return takes != self.takes

    def forget(self) -> None:
        """Offer it its all again, as for another car."""
        self.takes = self.appetite = self._retry = math.inf
        self._patience = _FIRST_RETRY

    def _count(self, gap: float) -> None:
        """Take a device that has disobeyed to be stuck, so that nobody waits to find that out."""
        low, high = sorted((self._proven, _STUCK * self._proven))
        excess, step = min(max(gap, low), high), _STEP * self._range
        if not self._capped:
            if abs(excess - self.excess) > step or abs(excess) < step / 4:
                self.excess = step * round(excess / step)
        elif excess > self.excess or excess < self.excess - 2 * step or not excess:
            self.excess = step * math.ceil(excess / step)

    def _taper(self, measured: float, before: float | None, told: float, now: float) -> None:
        margin = _MARGIN * self._range
        if measured > self.appetite + margin / 2:
            self.forget()
            return
        rising = before is None or measured > before + margin / 4
        short = min(told - _SHORT * self._range, self.takes - margin / 2)
        if not rising and max(measured, 0.0) < short:
            self.takes = self.appetite = max(measured, 0.0)
            self._retry = min(self._retry, now + self._patience)
