"""The rows and their carriers, as the rule for the gains sees them."""

import statistics
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dalrap_ros.problem.group import Group
from dalrap_ros.problem.numbers import Array, Index


@dataclass(frozen=True, eq=False)
class Seats:
    """What the rule knows of each row at each of its carriers. The demand or cap comes first."""

    unit: Index  # the agent's place in the fleet that is tuned
    weight: Array  # its w in the row
    square: Array  # the mean of the row's squared weights
    strength: Array  # the sum of the agent's link weights in the row
    count: Array  # of the row's carriers
    radius: Array  # hops to the farthest of them

    def spread(self, values: Array) -> Array:
        """Return each seat's unit's value."""
        return values if len(values) == len(self.unit) else values.take(self.unit)

    def gather(self, values: Array) -> Array:
        """Return each unit's sum over its seats."""
        if self.unit[-1] == len(self.unit) - 1:  # there are no groups
            return values
        return np.bincount(self.unit, values).astype(float, copy=False)

    @cached_property
    def factor(self) -> Array:
        """What turns a unit's dx/dprice into its scale for the row."""
        square = np.sqrt(np.maximum(self.weight**2, 0.05 * self.square) * self.square)
        factor: Array = square * (0.43 * self.radius**0.57) / self.strength
        return factor

    @cached_property
    def falloff(self) -> Array:
        """What a hop divides a scale by: about as much as the graph branches, or less if long."""
        steepness = np.interp(self.radius, (8, 16), (1.5, 0.75))
        falloff: Array = np.minimum(24.0, self.count ** (steepness / self.radius))
        return falloff


def mean_square(group: Group) -> float:
    """Return the mean of a group's squared weights."""
    return statistics.fmean(weight * weight for weight in group.weights.values())
