"""What a meter's reader has heard of one device, and so what that can have drawn."""

import math

from dalrap_ros.problem.unit import Unit
from dalrap_ros.site.trace import Trace

SLOWEST = 180.0  # seconds for which a measurement that is overdue is waited for
_SILENT = 2.5  # seconds without a setpoint, after which a device may be anywhere below it


class Member:
    """With no measurements, a device is taken to draw what it is told."""

    def __init__(self, unit: Unit, lag: float, measured_lag: float) -> None:
        self._unit, self._measured_lag = unit, measured_lag
        self.told = Trace(lag + unit.response + measured_lag + SLOWEST)
        self.measured = Trace(lag + SLOWEST)
        self.expected = False  # some reader has heard a measurement
        self._assumed = -math.inf  # the least that it drew, going by its setpoints alone

    def guessed(self, now: float) -> bool:
        """Say whether its measurements are missing or overdue."""
        return now - self.measured.heard > 2 * self.measured.period + 1

    def surprise(self, now: float) -> float:
        """Return, once, by how much a first measurement is below what was assumed."""
        if (measured := self.measured.last) is None or not self._awaited(now):
            return 0.0
        assumed, self._assumed = self._assumed, -math.inf
        return max(0.0, assumed - measured)

    def unseen_since(self, now: float) -> float:
        """Return the time since which it may have stopped, with no measurement to say so."""
        last = self.measured.last
        if last is None or self.guessed(now) or last <= min(self._unit.min, 0.0):
            return now
        return self.measured.heard - self._measured_lag

    def band(self, since: float, now: float, *, lapsed: bool) -> tuple[float, float]:
        """Return the least and the most that it can have drawn since a time."""
        unit, told, silent = self._unit, self.told, now - self.told.heard > _SILENT
        low, high = told.span(since - unit.response) or (min(unit.min, 0.0), unit.ceiling)
        if unit.failsafe is not None and lapsed:
            low = high = unit.failsafe.value
        elif silent:
            low, high = min(unit.min, 0.0), max(high, unit.floor)
        if not self._awaited(now):
            self._assumed = low
            return low, high
        if (last := self.measured.last) is None or self.guessed(now):
            return min(low, unit.min, 0.0), high  # it may have stopped
        if (seen := self.measured.span(since)) is None:
            return min(low, last), high
        # Between measurements it moves by no more than its setpoint does.
        begin = since - self.measured.period - self._measured_lag - unit.response
        if silent or (span := told.span(begin)) is None:
            return seen if silent else (min(seen[0], low), max(seen[1], high))
        moved, most = span[1] - span[0], seen[1] if seen[1] > span[1] else high
        return max(seen[0] - moved, min(seen[0], span[0])), min(seen[1] + moved, most)

    def _awaited(self, now: float) -> bool:
        waited = now - max(self.measured.heard, 0.0)
        return self.expected and (waited < SLOWEST or not self.guessed(now))
