"""What is worth a line in a log that runs for months. It has no I/O and reads no clock."""

import math
import re
from collections.abc import Iterable

_BURST, _REFILL = 40, 60.0  # lines at once, and seconds for each further one
_FIRST_PAUSE, _LONGEST_PAUSE = 5.0, 900.0  # seconds between warnings on one subject
_FIGURE = re.compile(r'(?<![\w/])-?\d[\d.e+-]*')


def subject(text: str) -> str:
    """Return a text without its figures, which may change all the time."""
    return _FIGURE.sub('#', text)


class Changes:
    """Says which troubles have come and gone. Once they flap, it says so only now and then."""

    def __init__(self) -> None:
        self._logged: dict[str, str] = {}
        self._credit, self._counted = float(_BURST), 0.0

    def since(self, texts: Iterable[str], now: float) -> tuple[list[str], list[str]]:
        """Return the texts that are new, and those that no longer hold, since the last answer."""
        self._credit = min(_BURST, self._credit + (now - self._counted) / _REFILL)
        self._counted, present = now, {subject(text): text for text in texts}
        if self._credit < 1:
            return [], []
        new = [text for key, text in present.items() if key not in self._logged]
        gone = [text for key, text in self._logged.items() if key not in present]
        self._logged, self._credit = present, self._credit - len(new) - len(gone)
        return new, gone


class Warnings:
    """Spaces out a warning that keeps coming, further each time."""

    def __init__(self) -> None:
        self._last: dict[str, tuple[float, float]] = {}

    def due(self, key: str, now: float) -> bool:
        """Say whether to log one now."""
        then, pause = self._last.get(key, (-math.inf, 0.0))
        if now < then + pause:
            return False
        again = now < then + 2 * pause + _FIRST_PAUSE
        self._last[key] = now, min(2 * pause, _LONGEST_PAUSE) if again else _FIRST_PAUSE
        return True
