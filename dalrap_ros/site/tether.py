"""What an agent hears from its device's driver: the limit that the device may still be following.

A lower setpoint frees no room until the driver has said that the device took it. Without that
word, the room stays until the device's watchdog must have acted. A device that stays above its
setpoint for long also counts as a load, which then takes over from that hold.
"""

import math

from dalrap_ros.problem.unit import Unit
from dalrap_ros.site.trace import Trace

_LATE = 0.5  # seconds by which a report may not know of a setpoint
_STRANDED = 2.0  # seconds beyond its response
_NO_WATCHDOG = 30.0  # seconds, in which the fleet has made up for it
_SILENT = 5.0


class Tether:
    """For a unit with no `device`, it is told nothing and says nothing."""

    def __init__(self, filed: Unit) -> None:
        self._filed, self._engaged = filed, filed.device is not None
        after = filed.failsafe.after if filed.failsafe else _NO_WATCHDOG
        self._patience = 1.05 * after + filed.response + _LATE
        self._step = (min(filed.ceiling - filed.min, 1e9) or 1.0) / 100
        self._told, self._said = Trace(self._patience), Trace(filed.response + _STRANDED)
        self._ready, self._heard, self._stranded = True, 0.0, False

    @property
    def informed(self) -> bool:
        """Whether any report has come."""
        return self._said.last is not None

    def hear(self, most: float, now: float, *, ready: bool) -> None:
        """Take a report. `ready` says that the device has use for a setpoint."""
        self._said.add(min(most, self._filed.ceiling), now)
        self._ready, self._heard = ready, now

    def ready(self, now: float) -> bool:
        """Say whether the device has use for a setpoint."""
        return self._ready and not self._lapsed(now)

    def tell(self, setpoint: float, now: float) -> float:
        """Note the setpoint at this step, and return the most that the device may be at."""
        self._told.add(setpoint, now)
        oldest = now - self._patience
        told = self._highest(self._told, max(self._said.heard - _LATE, oldest))
        said = self._highest(self._said, now - self._filed.response)
        return told if said <= told else max(told, min(said, self._highest(self._told, oldest)))

    def excess(self, now: float) -> float:
        """Return by how much the device has been left above its setpoint."""
        filed, setpoint = self._filed, self._told.last
        since = now - filed.response - _STRANDED
        if setpoint is None or self._lapsed(now) or (said := self._said.span(since)) is None:
            return 0.0
        gap, step = said[0] - max(setpoint, filed.floor), self._step
        behind = self._stranded or said[0] > self._highest(self._told, since)
        self._stranded = behind and gap > 1e-6 * step
        return step * math.ceil(gap / step) if self._stranded else 0.0

    def notices(self, now: float) -> list[str]:
        """Name a driver that does not report."""
        return ['its driver is silent'] * (self._engaged and now - self._heard > _SILENT)

    def _lapsed(self, now: float) -> bool:
        return self._engaged and bool(self._filed.failsafe) and now - self._heard > self._patience

    def _highest(self, trace: Trace, since: float) -> float:
        return (trace.span(since) or (0.0, self._filed.ceiling))[1]
