"""The limits on sums as one matrix: low <= W x <= high. Row 0 is the demand or the cap."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from dalrap_ros.problem.group import Group
from dalrap_ros.problem.numbers import Array, Index, Mask

if TYPE_CHECKING:
    from scipy import sparse


@dataclass(frozen=True, eq=False)
class Rows:
    """W has `weight` at (`row`, `unit`), row by row.

    Each row and its bounds are divided by `norm`, its largest weight, so that every sum is in
    the units of x.
    """

    row: Index
    unit: Index
    weight: Array
    low: Array
    high: Array
    norm: Array

    @classmethod
    def of(
        cls, names: Sequence[str], total: float, capped: bool, groups: Sequence[Group]
    ) -> 'Rows':
        """Return the rows of a demand or cap on `names`, and of the groups."""
        index = {name: i for i, name in enumerate(names)} if groups else {}
        lengths = [len(names), *(len(group.weights) for group in groups)]
        row = np.repeat(np.arange(len(lengths)), lengths)
        unit = np.array([*range(len(names)), *(index[n] for g in groups for n in g.weights)])
        weight = np.array([1.0] * len(names) + [w for g in groups for w in g.weights.values()])
        norm = np.array([1.0, *(max(map(abs, group.weights.values())) for group in groups)])
        low = np.array([-math.inf if capped else total, *(group.min for group in groups)])
        high = np.array([total, *(group.max for group in groups)])
        return cls(row, unit, weight / norm[row], low / norm, high / norm, norm)

    def sums(self, x: Array) -> Array:
        """Return W x."""
        return np.bincount(self.row, self.weight * x[self.unit]).astype(float, copy=False)

    def charges(self, y: Array) -> Array:
        """Return y W: what each unit pays for a unit of x, at a price of y on each row."""
        return np.bincount(self.unit, self.weight * y[self.row]).astype(float, copy=False)

    def excess(self, x: Array) -> Array:
        """Return how far each sum is beyond its bounds. It is negative within them."""
        sums = self.sums(x)
        return np.maximum(self.low - sums, sums - self.high)

    def holding(self, x: Array, binding: Mask) -> 'Rows':
        """Return these rows widened to admit x, with the `binding` ones fixed where x has them."""
        sums = self.sums(x)
        low = np.where(binding, sums, np.minimum(self.low, sums))
        return replace(self, low=low, high=np.where(binding, sums, np.maximum(self.high, sums)))

    def size(self, least: Array, most: Array) -> float:
        """Return a typical sum, for x within these limits."""
        bounds = np.abs([self.low, self.high])
        bounds = np.sort(bounds[(bounds > 0) & (bounds < math.inf)])
        reach = float(np.maximum(np.abs(least), np.abs(most)).sum())
        size = min(float(bounds[(len(bounds) - 1) // 2]) if len(bounds) else math.inf, reach)
        return size if 0 < size < math.inf else 1.0

    def matrix(self) -> 'sparse.csr_matrix':
        """Return W."""
        from scipy import sparse

        return sparse.csr_matrix((self.weight, (self.row, self.unit)))
