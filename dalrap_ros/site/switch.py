"""When one unit with a `min_on` goes on and off. The guard has the last word."""

import math

from dalrap_ros.problem.unit import Unit
from dalrap_ros.protocol.board import Board
from dalrap_ros.site.ranking import Bid, State, Verdict

SWITCHED = 'switched'  # the note of its last change, whose age outlasts a restart
_DWELL = 0.4  # seconds for which a verdict has to stand, so that every bid is in it
# A unit that was pushed off asks for this much more for a while, or a load that hovers at the
# threshold would switch it at each reading.
_HEADROOM, _WARY = 0.1, 60.0
# A meter may show room that only empty boxes leave, and that is gone once a car goes on. So behind
# one, both grow threefold, up to three times, after each run that is cut off this soon.
_BRIEF, _MOST_CAUTION = 20.0, 27.0


class Switch:
    """`holding` says that the unit asks the guard for its minimum."""

    def __init__(self, filed: Unit, board: Board) -> None:
        self.holding = False
        self.deciding = True
        self._filed, self._board = filed, board
        self.on: bool | None = None
        self._since = math.inf  # when the verdict first went against `holding`
        self._pushed, self._caution = -math.inf, 1.0

    @property
    def resting(self) -> bool:
        """Whether it is off, and has to stay so."""
        return not self.on and self.bound_for > 0

    @property
    def bound_for(self) -> float:
        """Seconds for which its `min_on_time` or `min_off_time` still holds."""
        least = self._filed.min_on_time if self.on else self._filed.min_off_time
        return max(0.0, least - self._age)

    @property
    def _age(self) -> float:
        return self._board.age(SWITCHED, self._filed.name)

    def skip(self, seconds: float) -> None:
        """Let time pass that a simulation does not run."""
        self._pushed -= seconds

    def watch(self, *, on: bool) -> None:
        """Take whether the device is on. At first, that is how it was found."""
        if self.on is None or self.on > on:
            self.holding = on
        if on != bool(self._board.read(SWITCHED, self._filed.name, (0.0,))[0]):
            self._board.write(SWITCHED, self._filed.name, on, urgent=False)
        self.on = on

    def bid(self, worth: float, most: float) -> Bid:
        """Return its bid. A `most` below its minimum says that it cannot be on."""
        least = self._filed.min_on
        staying = bool(self.on) and self.bound_for > 0
        if most < least or self.resting or not (worth > 0 or staying):
            self.holding = False
            return Bid(0.0, least, least, State.OUT)
        if self.holding:
            return Bid(max(worth, 0.0), least, most, State.STAYING if staying else State.IN)
        wary = self._board.now - self._pushed < _WARY * self._caution
        return Bid(worth, least * (1 + wary * _HEADROOM * self._caution), most, State.OUT)

    def decide(self, verdict: Verdict, metered: bool) -> bool:
        """Let go at once for want of room, or follow a verdict that has stood. Say if it did.

        `metered` says that the room is what a meter leaves.
        """
        name, now, before = self._filed.name, self._board.now, self.holding
        if self.holding and name not in verdict.kept:
            self.holding, self._pushed = False, now
            if metered and self.on:
                self._caution = (
                    min(3 * self._caution, _MOST_CAUTION) if self._age < _BRIEF else 1.0
                )
        chosen = name in verdict.chosen
        self.deciding = chosen != self.holding
        self._since = min(self._since, now) if self.deciding else math.inf
        if now - self._since >= _DWELL and (self.holding or name in verdict.clear):
            self.holding, self._since = chosen, math.inf
        return self.holding != before
