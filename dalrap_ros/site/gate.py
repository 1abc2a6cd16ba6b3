"""Whether a value on an input topic counts, and what is odd about how the values come."""

import math
from collections import deque
from collections.abc import Callable

from dalrap_ros.errors import InputError
from dalrap_ros.problem.inputs import BATTERY, Input
from dalrap_ros.problem.numbers import not_negative, number
from dalrap_ros.site.storage import checked_level

_SHOWN = 30.0  # seconds for which a dropped value stays in the diagnostics
_READERS: dict[str, Callable[[object], float]] = {BATTERY: checked_level, 'energy': not_negative}


class Gate:
    """One topic, at one agent. `expires` is infinite for an input that does not."""

    def __init__(self, topic: str, expected: Input, expires: float) -> None:
        self._topic, self._range, self._expires = topic, expected.range, expires
        self._read = _READERS.get(topic.split('/')[-1], number)
        self._good = deque[float](maxlen=3)
        self._dropped, self._cause = -math.inf, ''

    def admit(self, value: object, now: float) -> float:
        """Return a good value, or raise InputError."""
        try:
            result, (low, high) = self._read(value), self._range
            if not low <= result <= high:
                raise InputError(f'{result:.6g} is outside its range, {low:g} to {high:g}')
        except InputError as error:
            self._dropped, self._cause = now, str(error)
            raise
        if not self._good or now - self._good[-1] > self._expires / 10:  # a burst counts once
            self._good.append(now)
        return result

    def notices(self, now: float) -> list[str]:
        """Name a value that was dropped lately, and a period that is too long."""
        found = []
        if now - self._dropped < _SHOWN:
            found.append(f'dropped a value on {self._topic}: {self._cause}')
        if len(self._good) == 3:
            first, second, third = self._good
            period = (third - first) / 2
            if min(second - first, third - second) > self._expires and now - third < 2 * period:
                found.append(
                    f'{self._topic} keeps expiring: it comes every {round(period, 1):g} s, '
                    f'and expires after {self._expires:g} s'
                )
        return found
