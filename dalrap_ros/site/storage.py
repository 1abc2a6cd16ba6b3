"""How much a battery may give and take, so that it slows down before it has to stop."""

import math

from dalrap_ros.errors import InputError
from dalrap_ros.problem.unit import Storage, Unit
from dalrap_ros.site.charge import HOUR

_STEPS = 8  # of each limit, since every change of one sets the fleet moving
_FRESH, _OLDEST = (
    30.0,
    300.0,
)  # seconds for which a level counts: at least, and if they come slowly
_RESOLUTION = 0.01  # many batteries report whole per cents


def checked_level(level: object) -> float:
    """Return a state of charge from 0 to 1, or raise InputError."""
    if isinstance(level, bool) or not isinstance(level, int | float):
        raise InputError(f'expected a percentage from 0 to 1, got {level!r:.40}')
    if math.isnan(level):
        raise InputError('its percentage is NaN, which means not measured')
    if not 0 <= level <= 1 + 1e-6:
        hint = ': BatteryState counts from 0 to 1, so divide it by 100' * (1 < level <= 100.5)
        raise InputError(f'its percentage is {level:.4g}{hint or ", outside 0 to 1"}')
    return min(float(level), 1.0)


class Battery:
    """Allows the power that would last for `horizon` seconds. Here x is positive as it charges."""

    def __init__(self, filed: Unit, storage: Storage, horizon: float, *, capped: bool) -> None:
        self._storage, self._hours, self._sign = storage, horizon / HOUR, 1 if capped else -1
        ends = sorted((self._sign * filed.min, self._sign * filed.max))
        self._most = max(-ends[0], 0.0), max(ends[1], 0.0)  # giving, and taking
        self._steps = [0, _STEPS]
        self._level = self._reported = math.nan
        self._heard, self._period = -math.inf, 0.0
        self._power, self._counted = 0.0, 0.0
        self.fresh = False

    @property
    def limits(self) -> tuple[float, float]:
        """The least and the most x, in the fleet's own sign."""
        gives, takes = (
            most * steps / _STEPS for most, steps in zip(self._most, self._steps, strict=True)
        )
        return (0.0 - gives, takes) if self._sign > 0 else (0.0 - takes, gives)

    def word(self, side: str) -> str:
        """Name what holds it at its 'min' or 'max'."""
        return 'empty' if (side == 'min') == (self._sign > 0) else 'full'

    def hear(self, level: float, now: float) -> None:
        """Take a state of charge. One that has not moved says less than the count since."""
        if level != self._reported:
            self._level = level
        self._level = min(max(self._level, level - _RESOLUTION), level + _RESOLUTION)
        self._period = now - self._heard if now - self._heard < _OLDEST else 0.0
        self._reported, self._heard = level, now

    def review(self, x: float, now: float) -> None:
        """Count at the power since the last call, and set the limits."""
        storage = self._storage
        self._level += self._power * (now - self._counted) / HOUR / storage.capacity
        self._power, self._counted = self._sign * x, now
        self.fresh = now - self._heard <= min(max(_FRESH, 3 * self._period), _OLDEST)
        if math.isnan(self._level):
            return
        level = min(self._level, self._reported)
        spare = (level - storage.reserve - _RESOLUTION / 2) * self.fresh, 1 - self._level
        for side, (part, most) in enumerate(zip(spare, self._most, strict=True)):
            steps = _STEPS * max(part, 0.0) * storage.capacity / self._hours / (most or 1.0)
            # A limit is lifted only with room to spare, so that noise does not toggle it.
            if steps < self._steps[side] or steps >= self._steps[side] + 1.5:
                self._steps[side] = int(min(steps, _STEPS))
