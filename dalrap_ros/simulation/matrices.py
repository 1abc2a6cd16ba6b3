"""A scenario's graph and shares as arrays."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from dalrap_ros.problem.graph import Edge
from dalrap_ros.problem.numbers import Array
from dalrap_ros.problem.scenario import Scenario


def shares(scenario: Scenario) -> Array:
    """Return the paper's b for each agent: an equal part of the demand, and its own load."""
    even = scenario.demand / len(scenario.agents)
    return np.array([even + unit.load for unit in scenario.agents])


class Wiring:
    """Maps between values on edges and values on agents."""

    def __init__(self, scenario: Scenario) -> None:
        index = {name: i for i, name in enumerate(scenario.names)}
        links, count = scenario.links, len(index)
        self._a = np.array([index[edge.a] for edge in links], dtype=np.intp)
        self._b = np.array([index[edge.b] for edge in links], dtype=np.intp)
        self.phases = [_weights(links, phase.edges) for phase in scenario.schedule] or [
            np.array([edge.weight for edge in links], dtype=float)
        ]
        self.weights: Array = np.max(self.phases, axis=0)
        edges, agents = np.arange(len(links)), np.arange(count)
        ends = np.concatenate([self._a, self._b])
        self._ends = sparse.csr_matrix(
            (np.ones(len(ends)), (ends, np.tile(edges, 2))), shape=(count, len(links))
        )
        # Build the Laplacian's pattern once, noting where each of its entries comes from.
        source = np.concatenate([edges, edges, len(links) + agents]) + 1.0
        places = np.concatenate([ends, agents]), np.concatenate([self._b, self._a, agents])
        self._pattern = sparse.csr_matrix((source, places), shape=(count, count))
        self._source = self._pattern.data.astype(np.intp) - 1

    def at_ends(self, values: Array) -> Array:
        """Return each agent's sum of the values on its edges."""
        result: Array = self._ends @ values
        return result

    def larger_end(self, values: Array) -> Array:
        """Return for each edge the larger of the values at its two agents."""
        return np.maximum(values.take(self._a), values.take(self._b))

    def largest_around(self, values: Array) -> Array:
        """Return for each agent the largest value among itself and its neighbours."""
        result, larger = values.copy(), self.larger_end(values)
        np.maximum.at(result, self._a, larger)
        np.maximum.at(result, self._b, larger)
        return result

    def laplacian(self, weights: Array) -> sparse.csr_matrix:
        """Return the Laplacian for the given weights on the edges."""
        data = np.concatenate([-weights, self.at_ends(weights)]).take(self._source)
        pattern = self._pattern
        return sparse.csr_matrix((data, pattern.indices, pattern.indptr), shape=pattern.shape)


def _weights(links: Sequence[Edge], active: Sequence[Edge]) -> Array:
    given = {frozenset(edge[:2]): edge.weight for edge in active}
    return np.array([given.get(frozenset(edge[:2]), 0.0) for edge in links])
