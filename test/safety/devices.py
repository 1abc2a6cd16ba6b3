"""Modelled devices. Each is as awkward as its unit's keys allow."""

import math
from collections import deque


class Device:
    """Rises at once, takes all of its response to come down, and has its own watchdog."""

    def __init__(self, unit, found=0.0):
        self.unit, self.setpoint = unit, found
        self.least, self.most = -math.inf, math.inf  # what it does, whatever it is told
        self.failed_safe = False
        self.switches = []  # the times at which it was told to go on or off
        self._told = deque([(-math.inf, found)])
        self._fed = 0.0

    def tell(self, now, setpoint):
        self.draw(now)
        if (setpoint > 0) != (self.setpoint > 0):
            self.switches.append(now)
        self._told.append((now, setpoint))
        self.setpoint, self._fed, self.failed_safe = setpoint, now, False

    def draw(self, now):
        told, failsafe = self._told, self.unit.failsafe
        if failsafe and not self.failed_safe and now - self._fed > failsafe.after:
            told.append((self._fed + failsafe.after, failsafe.value))
            self.setpoint, self.failed_safe = failsafe.value, True
        while len(told) > 1 and told[1][0] <= now - self.unit.response * (1 - 1e-9):
            told.popleft()
        level = told[0][1] if len(told) == 1 else max(value for _, value in told)
        return min(max(level, self.least), self.most)

    def at_failsafe(self, now):
        return self.failed_safe and self.draw(now) <= self.unit.failsafe.value

    @property
    def fall(self):
        """The most seconds that it may need to come down."""
        unit = self.unit
        span = unit.ceiling - min(unit.min, 0)
        return unit.response + (span / unit.ramps.down if unit.ramps.down < math.inf else 0)
