"""The rule that adapts the gains. It is unit-free, and uses nothing about the optimum.

For each row that it carries an agent keeps a *scale*: how much of the row's sum a unit of price
is worth around it. A link's conductance c_ij is its weight times the larger scale of its two
ends, and an agent's inertia S is the sum of its conductances. See docs/algorithm.md.
"""

import numpy as np

from dalrap_ros.algorithm.drift import Drift
from dalrap_ros.algorithm.seats import Seats
from dalrap_ros.algorithm.step import Value
from dalrap_ros.problem.costs.arrays import Fleet
from dalrap_ros.problem.numbers import Array, Mask
from dalrap_ros.problem.settings import Settings

# The least span of price, in typical prices, in which a unit counts as crossing its range.
_LINEAR_SPAN = 1.0
_CURVED_SPAN = 0.5
_FOLLOWING_SPAN = 0.02  # of a curved unit that is seen to follow the price
_LEAST_RANGE = 0.6  # of an equal share, or the y of a fixed unit would leap
_FIRST = 1.6  # the first scales are this much larger, as the first y are far apart
_FLOOR = 2.0**-12
_HEARTBEATS_PER_HOP = 0.15  # how long a change of price takes to show across the graph
_MOST_PATIENCE = 50
_YOUTH = 2  # retunings for which the anchor is x itself
_SLOWEST_ANCHOR = 0.005


class Tuner:
    """Sets the gains of some agents: all of them in lock step, or a live agent's own.

    A unit that follows the price takes a scale from its own curvature. One that is stuck at
    a limit or kink takes a fraction of its neighbours' largest. So the scale falls off with
    distance from the units that set the price, and when none does it falls everywhere, which
    speeds the price across a gap in the supply curve. Settings may fix the scales instead.
    """

    def __init__(self, settings: Settings, fleet: Fleet, typical_price: float) -> None:
        self._paper, self._fixed = settings.gains == 'paper', settings.scale
        self.adaptive = not self._paper and self._fixed is None
        self._fleet, self._price = fleet, typical_price
        self._age = 0  # retunings since the problem last changed
        self._x: Array = np.zeros(len(fleet.min))
        self._drift = Drift(self._x, 0)
        self._pace: Array = np.ones_like(self._x)  # the part of its way to x that an anchor goes
        self._idle, self._patience = np.zeros((2, len(self._x)))

    def restart(self, x: Array, size: float, seats: Seats) -> Array:
        """Forget the past, and return the scales that the agents would choose by themselves."""
        if self._fixed is not None:
            return self._fixed * seats.square / seats.strength
        if self._paper:
            return seats.square
        x = self._fleet.clip(x)
        self._age, self._x, self._drift = 0, x, Drift(x, len(seats.unit))
        self._idle[:] = self._patience[:] = 0
        own = self._own(x, self._fleet.curvature(x), np.zeros(len(x), bool), size, seats)
        return _FIRST * seats.spread(own) * seats.factor

    def retune(self, x: Array, y: Array, around: Array, size: float, seats: Seats) -> Array:
        """Return new scales, given the largest at each seat and its neighbours."""
        x, count = self._fleet.clip(x), len(x)
        self._age += 1
        crossing = _HEARTBEATS_PER_HOP * seats.radius[:count]
        inside = self._fleet.free(x)
        free, self._x = inside | (x != self._x), x
        stuck = self._stuck(free, 1 + crossing)
        inertia = around[:count] * seats.strength[:count]
        self._drift.look(x, y, free, inertia, crossing, size, seats)
        # The floor sinks with an absurd y, which then comes back in proportion to its size.
        floor = _FLOOR / np.maximum(1.0, np.abs(y[:count]) * (10 * _FLOOR / self._price))
        curvature = self._fleet.curvature(x)
        own = self._own(x, curvature, inside, size, seats)
        least = min(max(_YOUTH / self._age, _SLOWEST_ANCHOR), 1.0)
        self._pace = np.minimum(np.maximum(curvature * own, least), 1.0)
        own *= np.where(stuck, floor, 1.0) * self._drift.relief
        return np.maximum(seats.spread(own) * seats.factor, around / seats.falloff)

    def inertia(self, conductance: Value, scale: Value, square: Value) -> Value:
        """Return S, given the sum of the c_ij. An agent without links takes its scale."""
        if self._paper:
            return (self._fixed or 1.0) * square
        inertia: Value = conductance + scale * (conductance == 0)
        return inertia

    def follow(self, anchor: Value, x: Value) -> Value:
        """Return the step's next anchor: a mean of x, over longer as the problem gets older.

        A linear unit that is anchored to its last x holds its y still, and so reflects every
        swing of price that reaches it. Anchored to a mean over about one swing, it absorbs them.
        A curved cost absorbs them by itself, and its anchor keeps up.
        """
        if self._age <= _YOUTH:
            return x
        if isinstance(x, np.ndarray):
            moved = x - anchor
            moved *= self._pace
            moved += anchor
            return moved
        return anchor + float(self._pace[0]) * (x - anchor)

    def note_change(self) -> None:
        """Keep the scales, but count the problem as new."""
        self._age = 0

    def _stuck(self, free: Mask, crossing: Array) -> Mask:
        """Say who has been idle for long enough to give up its scale.

        A unit that is let go and then freed again is held longer each time, so that changes of
        scale cannot keep an oscillation alive.
        """
        mistaken = free & (self._idle > self._patience)
        self._patience += crossing * (mistaken & (self._patience < _MOST_PATIENCE * crossing))
        self._idle += 1
        self._idle *= ~free
        return self._idle > self._patience

    def _own(
        self, x: Array, curvature: Array, following: Mask, size: float, seats: Seats
    ) -> Array:
        """Return each unit's dx/dprice, which for a flat cost its range bounds."""
        fleet = self._fleet
        reach = np.minimum(fleet.max - fleet.min, np.maximum(size, np.abs(x)))
        reach = np.maximum(reach, _LEAST_RANGE * size / seats.count[0])
        span = np.where(following, _FOLLOWING_SPAN, _CURVED_SPAN)
        slope = reach / (np.where(curvature > 0, span, _LINEAR_SPAN) * self._price)
        slope *= self._drift.boost
        # Rounded to a power of two, since neighbours are not to learn the curvature.
        _, halvings = np.frexp((1 + curvature * slope) / 2**0.5)
        own: Array = np.ldexp(slope, -np.minimum(halvings, 40))
        return own
