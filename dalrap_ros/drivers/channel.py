"""One device, between its node and its protocol: what to command, and what the device may do."""

import math
import time
from collections import deque
from collections.abc import Callable

from dalrap_ros.problem.unit import Unit

_WORTH_A_WRITE = 0.03  # of the range. A smaller rise waits, as some devices store every write.
_SOONEST_FALL, _SOONEST_RISE, _SMALL_RISE = 0.2, 1.0, 10.0  # seconds after the last command
_FIRST_RETRY, _LAST_RETRY = 0.5, 8.0
_SHOWN = 30.0  # seconds for which a passing fault is shown


class DeviceError(Exception):
    """A device did not do as asked. `refused` says that it answered."""

    def __init__(self, cause: str, *, refused: bool = False) -> None:
        super().__init__(cause)
        self.refused = refused


class Channel:
    """The node calls `hear`, and reads `readings` and the properties. The protocol does the rest.

    A watchdog may be fed for `slack` seconds after a setpoint, and is set to `timeout`. Together
    they are the unit's `after`, so it acts in time whoever dies, and when.
    """

    def __init__(self, name: str, unit: Unit | None) -> None:
        self.name, self.unit = name, unit  # an input has none
        self.failsafe = unit.failsafe if unit else None
        after = self.failsafe.after if self.failsafe else math.inf
        self.slack = min(1.0, after / 4)
        self.timeout = after - self.slack
        self.readings = deque[tuple[str, float]](maxlen=100)  # topics and values
        self.wake: Callable[[], object] = bool
        self.state, self.fault = 'not reached yet', ''
        self.car: bool | None = None
        self.reached = False
        self.unguarded = False  # it has refused its failsafe
        self.retry_at = 0.0
        self._wait = _FIRST_RETRY
        self._heard: tuple[float | None, float] = None, time.monotonic()
        self._accepted: float | None = None
        self._most, self._tried = unit.ceiling if unit else 0.0, time.monotonic()
        self._fed = self._answered = time.monotonic()
        self._remark = '', -math.inf

    @property
    def most(self) -> float:
        """The highest limit that the device may be following."""
        if self.failsafe is None or self.unguarded:
            return self._most
        lapsed = time.monotonic() - self._fed > 1.05 * self.failsafe.after
        return self.failsafe.value if lapsed and not self.reached else self._most

    @property
    def lost(self) -> bool:
        """Whether it has not answered for so long that it is left to its watchdog."""
        return not self.reached and time.monotonic() - self._answered > self.timeout / 2

    @property
    def ready(self) -> bool:
        """Whether it has use for a setpoint."""
        return self.car is not False and not self.lost

    @property
    def may_talk(self) -> bool:
        """Whether a message now cannot keep a dead agent's setpoint alive."""
        (setpoint, at), failsafe = self._heard, self.failsafe
        if failsafe is None or self._accepted == failsafe.value:
            return True
        age = time.monotonic() - at
        return age > self.timeout or (setpoint is not None and age <= self.slack)

    @property
    def moving(self) -> bool:
        """Whether it has been given a command in the last moment, or has a decrease to come."""
        setpoint = self._heard[0]
        behind = setpoint is not None and setpoint < self._most
        return self.reached and (behind or time.monotonic() - self._tried < 2 * _SOONEST_FALL)

    @property
    def remarked(self) -> str:
        """What was wrong a moment ago."""
        return self._remark[0] * (time.monotonic() - self._remark[1] < _SHOWN)

    @property
    def trouble(self) -> str:
        """What is wrong now, or was a moment ago."""
        silent = self.unit is not None and time.monotonic() - self._heard[1] > 3
        texts = self.fault, 'its agent is silent' * silent, self.remarked
        return '; '.join(filter(None, dict.fromkeys(texts)))

    def hear(self, setpoint: float) -> None:
        """Take a setpoint from the agent."""
        self._heard = setpoint, time.monotonic()
        self.wake()

    def due(self, lower: Callable[[float], float], renew: float) -> float | None:
        """Return what to command now, if anything. `lower` rounds to what the device can take."""
        (setpoint, at), now, last = self._heard, time.monotonic(), self._accepted
        if self.unit is None or not self.may_talk:
            return None
        if self.failsafe is not None and now - at > self.timeout:
            return None if last == self.failsafe.value else self.failsafe.value
        if setpoint is None:
            return None
        unit, waited = self.unit, now - self._tried
        wanted = lower(min(max(setpoint, min(unit.min, 0.0)), unit.ceiling))
        if self.failsafe is not None and self.lost:  # it may hear us, though we do not hear it
            return min(wanted, self.failsafe.value)
        if last is None or (waited >= renew and now - at <= self.slack):
            return wanted
        if wanted <= last:
            return wanted if wanted < last and waited >= _SOONEST_FALL else None
        small = wanted - last < _WORTH_A_WRITE * min(unit.ceiling - unit.min, 10 * abs(wanted))
        return wanted if waited >= (_SMALL_RISE if small else _SOONEST_RISE) else None

    def falls_to(self, value: float) -> bool:
        """Say whether a command would be a decrease, and so goes before anything else."""
        return value < self._most or self.lost

    def attempt(self, value: float) -> None:
        """Note a command, before it is sent. It may take effect even if no answer comes."""
        self._most, self._tried, self._accepted = max(self.most, value), time.monotonic(), None
        if self.failsafe is None or value > self.failsafe.value:
            self._fed = self._tried

    def accept(self, value: float) -> None:
        """Note that the device has confirmed it."""
        self._most = self._accepted = value
        self.succeed()

    def forget(self, *, rebooted: bool = False) -> None:
        """Have the command sent again. After a reboot, the device may be at its max."""
        self._accepted = None
        if rebooted and self.unit is not None:
            self._most, self._fed = self.unit.ceiling, time.monotonic()

    def succeed(self) -> None:
        """Note that the device has answered."""
        self._most = self.most
        self.reached, self.fault, self._wait = True, '', _FIRST_RETRY
        self._fed = self._answered = time.monotonic()

    def fail(self, error: DeviceError) -> None:
        """Note a fault, and wait longer each time before the next try."""
        self._most = self.most
        if error.refused or not self.lost:  # that try may have fed its watchdog
            self._fed = time.monotonic()
        if self.reached or error.refused:
            self._answered = time.monotonic()
        self.reached, self.fault = error.refused, str(error)
        self.state = 'refuses' if error.refused else 'unreachable'
        self.retry_at, self._wait = time.monotonic() + self._wait, min(2 * self._wait, _LAST_RETRY)
        self.forget()

    def remark(self, text: str) -> None:
        """Show a fault that stops nothing."""
        self._remark = text, time.monotonic()
