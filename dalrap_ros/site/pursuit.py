"""Cuts deeper when an overload outlasts a cut.

A cut is shared among all setpoints, and the part that falls on a box with no car does nothing.
With one car in ten boxes, each round would remove a tenth of the excess. So the next cut is scaled
by how little the last one did.
"""

import math

_ANSWERED = 0.8  # of the excess: by so much the devices must have been able to come down


class Pursuit:
    """Follows one overload at a time."""

    def __init__(self, count: int) -> None:
        self._count = count  # of the devices, and the most by which a cut grows in one round
        self._excess, self._most = 0.0, -math.inf  # at the start of this round

    def cut(self, excess: float, most: float, noise: float) -> float:
        """Take a reading's excess, and the most that the devices drew. Return a cut, or 0."""
        ordered, seen = self._most - most, self._excess - excess
        if excess <= 0 or self._excess <= 0 or seen < -noise or ordered < 0:
            self._excess, self._most = excess, most  # it is over, or new, or has grown
        elif ordered >= _ANSWERED * self._excess and ordered > seen + noise:
            self._excess, self._most = excess, most
            return ordered * excess / max(seen, excess / self._count)
        return 0.0
