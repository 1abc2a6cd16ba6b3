"""What an agent knows of its own device: where it was told to be, and where it may still be."""

import math
from collections import deque

from dalrap_ros.problem.unit import Unit

_CONNECTING = 0.5  # more seconds for a first setpoint, whose subscriber may only just be there


class Device:
    """The setpoint, and the limits that it has to keep by itself."""

    def __init__(self, filed: Unit) -> None:
        self.floor, self.ceiling = filed.floor, filed.ceiling
        self.failsafe = math.inf if filed.failsafe is None else filed.failsafe.value
        self.park = min(self.floor, max(filed.min, 0.0), self.failsafe)  # every pool allows it
        self.gap = filed.min_on  # no setpoint is between 0 and this
        self.low, self.high = filed.min, filed.max
        self.setpoint: float | None = None
        self.recalled: float | None = None  # from before a restart, by a neighbour
        self.held = -math.inf  # it may still be here, for all that its driver has said
        self.expected = False  # some neighbour's file names this agent
        self._ramp, self._response = filed.ramps, filed.response
        self._recent: deque[tuple[float, float]] = deque()  # until when, and falling setpoints

    @property
    def idle(self) -> float:
        """The setpoint nearest to doing nothing."""
        return 0.0 if self.gap else min(max(0.0, self.low), self.high)

    @property
    def start(self) -> float:
        """Where the device is thought to be."""
        known = self.recalled if self.setpoint is None else self.setpoint
        return self.idle if known is None else known

    @property
    def least(self) -> float:
        """What it needs even where there is no room. A unit that is off needs no `min_on`."""
        return min(self.low, self.start) if self.gap else self.low

    def level(self, now: float) -> float:
        """Return the most that the device can be using: any setpoint within its response."""
        if self.setpoint is None:
            return self.ceiling
        recent = self._recent
        while recent and recent[0][0] <= now:
            recent.popleft()
        return max(self.setpoint, self.held, recent[0][1] if recent else self.setpoint)

    def reach(self, elapsed: float) -> tuple[float, float]:
        """Return how low and how high the next setpoint can be. Limits go before the ramp."""
        (up, down), low, high = self._ramp, self.low, self.high
        least = low if math.isinf(down) else min(max(self.start - down * elapsed, low), high)
        return least, high if math.isinf(up) else min(max(self.start + up * elapsed, low), high)

    def lowest(self, elapsed: float) -> float:
        """Return how far the setpoint can fall for a shared limit, which goes before the min."""
        if self.setpoint is None or math.isinf(self._ramp.down):
            return -math.inf
        return min(self.setpoint - self._ramp.down * elapsed, self.high)

    def command(self, setpoint: float, now: float) -> None:
        """Take a new setpoint."""
        if self.setpoint is None:
            self._recent.append((now + _CONNECTING + self._response, self.ceiling))
        elif setpoint < self.setpoint:
            until = now + self._response
            while self._recent and self._recent[-1][1] <= self.setpoint:
                until = max(until, self._recent.pop()[0])
            self._recent.append((until, self.setpoint))
        self.setpoint = setpoint
