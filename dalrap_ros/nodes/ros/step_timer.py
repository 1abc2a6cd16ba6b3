"""When a node's steps are due, and whether it keeps up. It reads no clock."""

_WINDOW = 3.0  # seconds over which steps are counted
_BEHIND, _CAUGHT_UP = 0.85, 0.95  # of the rate; apart, so that the verdict does not flicker


class Pace:
    """Steps at a fixed period on one clock. Those that are missed are not made up for."""

    def __init__(self, period: float, now: float) -> None:
        self.period = period
        self.due = now + period
        self.lag = ''  # says the rate achieved, while that is too low
        self._last: float | None = None
        self._counted, self._steps = 0.0, 0

    def step(self, now: float) -> float | None:
        """Return the time since the last step if the next is due, and else None."""
        if now < self.due - 2 * self.period:  # a simulator was reset
            self.due, self._last = now, None
        if now < self.due - 1e-9:
            return None
        self.due = max(self.due + self.period, now + self.period / 2)
        if self._last is None:
            elapsed = 0.0
        else:
            self._count(elapsed := now - self._last)
        self._last = now
        return elapsed

    def slept(self, now: float, most: int) -> list[float]:
        """Return the lengths of the steps that a rest has passed over, up to the latest."""
        steps: list[float] = []
        while len(steps) < most and self.due + self.period <= now:
            steps.append(self.step(self.due) or 0.0)
        return steps

    def _count(self, elapsed: float) -> None:
        self._counted += elapsed
        self._steps += 1
        if self._counted >= _WINDOW and self._steps >= 3:
            achieved, wanted = self._steps / self._counted, 1 / self.period
            behind = achieved < wanted * (_CAUGHT_UP if self.lag else _BEHIND)
            self.lag = f'achieves {achieved:.1f} of {wanted:g} steps a second' if behind else ''
            self._counted, self._steps = 0.0, 0
