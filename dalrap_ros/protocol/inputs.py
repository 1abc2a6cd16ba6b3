"""What users set while the fleet runs, and the clock that says which of two values is newer."""

import math
from typing import NamedTuple

from dalrap_ros.errors import InputError, unknown
from dalrap_ros.problem.scenario import Scenario

SHARED = 'demand'  # the key of the demand or cap. A group's bound has NAME/min or NAME/max.


class Stamped(NamedTuple):
    """A value, and when it was set. The later one wins."""

    stamp: int
    value: float


class Heard(NamedTuple):
    """The inputs' part of a heartbeat."""

    clock: int
    epoch: int
    demand: float  # or the cap
    stamp: int | None  # None while that is the file's
    bounds: dict[str, Stamped] = {}  # those that are no longer the file's


class Inputs:
    """One agent's view of the demand or cap, and of the groups' bounds.

    The fleet's clock, in milliseconds, is that of its oldest agent: each agent counts its
    own time and moves forward to any later time that it hears. No wall clock is involved.
    Agents whose clocks have been brought together share an `epoch`.
    """

    def __init__(self, scenario: Scenario, epoch: int) -> None:
        self.clock = 0
        self.changes = 0  # of anything in force
        self._fallback = (
            scenario.fallback if scenario.fallback and scenario.fallback.after else None
        )
        self.falling_back = self._fallback is not None
        self._epoch = epoch
        self._offset = 0
        self._capped = scenario.cap is not None
        self._stamps: dict[str, int] = {}
        self._values = {SHARED: scenario.demand if scenario.cap is None else scenario.cap}
        for group in scenario.groups:
            self._values |= {f'{group.name}/min': group.min, f'{group.name}/max': group.max}

    def __getitem__(self, key: str) -> float:
        return self._values[key]

    @property
    def in_force(self) -> float:
        """The demand or cap, with the fallback applied."""
        fallback = self._fallback.cap if self._fallback and self.falling_back else math.inf
        return min(self._values[SHARED], fallback)

    def bounds(self, group: str) -> tuple[float, float]:
        """Return a group's min and max."""
        return self._values[f'{group}/min'], self._values[f'{group}/max']

    def advance(self, time: float) -> None:
        """Move the clock to the agent's own `time`, unless it has heard a later one since."""
        own = int(time * 1000)
        self._offset = max(self._offset, self.clock - own)
        self.clock = own + self._offset
        self._watch()

    def set(self, key: str, value: float) -> None:
        """Take a value from the user."""
        if key not in self._values:
            raise InputError(unknown('bound', key, self._values))
        self._take(key, Stamped(max(self.clock, self._stamps.get(key, 0) + 1), value))
        self._watch()

    def hear(self, heard: Heard, slack: float) -> None:
        """Take a neighbour's values where they are newer. Clocks within `slack` seconds agree."""
        lead = heard.clock - self.clock
        if lead > slack * 1000:
            # On joining an older fleet a value keeps its age. Otherwise one that reached only
            # an agent which had just restarted would lose to the fleet's older one.
            if heard.epoch != self._epoch:
                self._stamps = {key: stamp + lead for key, stamp in self._stamps.items()}
            self._epoch = heard.epoch
        elif lead > -slack * 1000:
            self._epoch = max(self._epoch, heard.epoch)
        self.clock = max(self.clock, heard.clock)
        shared = {} if heard.stamp is None else {SHARED: Stamped(heard.stamp, heard.demand)}
        for key, theirs in (heard.bounds | shared).items():
            if key not in self._values:
                continue
            stamp, value = self._stamps.get(key, -1), self._values[key]
            if theirs.stamp == stamp and theirs.value != value and self._is_upper(key):
                # Of two at once the safer wins, under a stamp that older releases yield to.
                self._take(key, Stamped(stamp + 1, min(value, theirs.value)))
            elif theirs > (stamp, value):
                self._take(key, theirs)
        self._watch()

    def agrees(self, heard: Heard) -> bool:
        """Say whether a neighbour holds the same values."""
        return heard.demand == self._values[SHARED] and all(
            self._values.get(key) == value for key, (_, value) in heard.bounds.items()
        )

    def heard(self) -> Heard:
        """Return this agent's part of a heartbeat."""
        values, stamps = self._values, self._stamps
        bounds = {key: Stamped(at, values[key]) for key, at in stamps.items() if key != SHARED}
        return Heard(self.clock, self._epoch, values[SHARED], stamps.get(SHARED), bounds)

    def _is_upper(self, key: str) -> bool:
        return self._capped if key == SHARED else key.endswith('/max')

    def _take(self, key: str, new: Stamped) -> None:
        self.changes += new.value != self._values[key]
        self._stamps[key], self._values[key] = new

    def _watch(self) -> None:
        if self._fallback is not None and self._fallback.after:
            age = self.clock - self._stamps.get(SHARED, -math.inf)
            stale = age > 1000 * self._fallback.after
            self.changes += stale != self.falling_back
            self.falling_back = stale
