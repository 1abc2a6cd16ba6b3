"""What a car or robot still wants, by when, and so what a unit of power is worth to it."""

import math

from dalrap_ros.problem.costs.kinds import Charging
from dalrap_ros.problem.unit import Unit
from dalrap_ros.protocol.board import Board

HOUR = 3600.0
WANTED = 'wanted'  # the note of the energy, the seconds left and the draw, for after a restart
_NO_DEADLINE = 1e12  # seconds
_STALE_NOTE = 10.0  # seconds, or seconds at its max, by which that note may be off
_LONGEST_REPEAT = 30.0  # seconds between messages, up to which their sender says when it is full
_FULL, _REFILL = 0.999, 0.97  # of a battery


class Charge:
    """Counts the energy down between messages."""

    def __init__(self, filed: Unit, board: Board) -> None:
        self.energy = 0.0
        self.visits = 0  # counts each time that more is wanted, as by another car
        self._filed, self._board = filed, board
        self._due = math.inf
        self._emptiness = 0.0
        self._heard, self._period, self._given = -math.inf, math.inf, 0.0
        self._power, self._counted = 0.0, 0.0
        self._has_energy = self._has_deadline = False  # of its own, since its start

    @property
    def wants(self) -> bool:
        """Whether it wants any more. While messages keep coming, only they end a charge."""
        fresh = self._board.now - self._heard < 1.5 * self._period < 1.5 * _LONGEST_REPEAT
        return self.energy > 0 or (fresh and self._given > 0)

    def worth(self, most: float) -> float:
        """Return the worth of its first unit of power, given the most that it can take."""
        hours = (self._due - self._board.now) / HOUR
        urgency = 1.0 if self.energy >= most * hours else self.energy / (most * hours)
        return Charging.worth(max(urgency, self._emptiness))

    def set_energy(self, energy: float) -> None:
        """Take the energy that is still wanted."""
        now, slack = self._board.now, self._filed.max * 60 / HOUR
        if self._given > 0 == energy:
            self._due = math.inf  # the next car has its own
        self.visits += energy > self._given + slack or energy > 0 == self._given
        if now - self._heard > 0.5:
            self._period, self._heard = now - self._heard, now
        self.energy, self._given, self._counted, self._has_energy = energy, energy, now, True

    def set_deadline(self, seconds: float) -> None:
        """Take the seconds from now by which it is wanted."""
        self._due, self._has_deadline = self._board.now + seconds, True

    def set_level(self, level: float, capacity: float) -> None:
        """Take a battery's state of charge in place of the energy."""
        full = level >= _FULL or (self._has_energy and not self._given and level > _REFILL)
        self._emptiness = 1 - level
        self.set_energy(0.0 if full else capacity * (1 - level))

    def skip(self, seconds: float) -> None:
        """Let time pass that a simulation does not run."""
        self._due, self._counted = self._due - seconds, self._counted - seconds

    def review(self, power: float, *, informed: bool) -> None:
        """Count down at the power since the last call, and keep the fleet's note true."""
        board, now, name = self._board, self._board.now, self._filed.name
        self.energy = max(0.0, self.energy - self._power * (now - self._counted) / HOUR)
        self._power, self._counted = max(power, 0.0), now
        energy, left, drawn = board.read(WANTED, name, (0.0, _NO_DEADLINE, 0.0))
        if (age := board.age(WANTED, name)) < math.inf:
            energy, left = max(0.0, energy - drawn * age / HOUR), left - age
        due = now + left if left < _NO_DEADLINE / 2 else math.inf
        if not self._has_energy:
            self.energy, self._given, self._has_energy = energy, energy, informed
        if not self._has_deadline:
            self._due, self._has_deadline = due if self.energy else math.inf, informed
        off = abs(energy - self.energy) > self._filed.max * _STALE_NOTE / HOUR
        off |= (energy > 0) != (self.energy > 0) or abs(drawn - self._power) > self._filed.max / 10
        if informed and (off or (due != self._due and abs(due - self._due) > _STALE_NOTE / 10)):
            left = min(self._due - now, _NO_DEADLINE)
            board.write(WANTED, name, self.energy, left, self._power, urgent=False)

    def notices(self, most: float, unit: str) -> list[str]:
        """Name a deadline that even its most would not meet."""
        seconds = max(0.0, self._due - self._board.now)
        if not self.energy or (short := self.energy - min(seconds, 1e15) * most / HOUR) <= 0:
            return []
        left = f'{seconds / 60:.0f} min left'
        return [f'its deadline cannot be met: {short:.3g} {unit}h short, with {left}']
