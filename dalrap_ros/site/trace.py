"""The recent past of a value that is held between its changes."""

import math
from collections import deque


class Trace:
    """Keeps `horizon` seconds, and the value that was in force at their start."""

    def __init__(self, horizon: float) -> None:
        self.heard = -math.inf
        self.period = 0.0  # the longest recent gap between two values
        self._horizon = horizon
        self._points: deque[tuple[float, float]] = deque()

    @property
    def last(self) -> float | None:
        """The newest value."""
        return self._points[-1][1] if self._points else None

    def add(self, value: float, now: float) -> None:
        """Take a value, which may be a repeat."""
        points = self._points
        if points:
            self.period = max(now - self.heard, 0.8 * self.period)
        self.heard = now
        if not points or points[-1][1] != value:
            points.append((now, value))
        while len(points) > 1 and points[1][0] < now - self._horizon:
            points.popleft()

    def fresh(self, now: float) -> bool:
        """Say whether values still come as they used to."""
        return now - self.heard <= 3 * self.period + 2

    def span(self, since: float) -> tuple[float, float] | None:
        """Return the least and the most since a time, or None if it was not known then."""
        low, high = math.inf, -math.inf
        for time, value in reversed(self._points):
            low, high = min(low, value), max(high, value)
            if time <= since:
                return low, high
        return None
