"""A scenario's graph and shares as arrays."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from dalrap_ros.problem.network.graph import Edge
from dalrap_ros.problem.numbers import Array, Index
from dalrap_ros.problem.scenario import Scenario


def shares(scenario: Scenario) -> Array:
    """Return the paper's b for each agent: an equal part of the demand or cap, and its load."""
    loads: Array = np.array([unit.load for unit in scenario.agents])
    if scenario.cap is None:
        return scenario.demand / len(loads) + loads
    return scenario.cap / len(loads) - loads


class Wiring:
    """Maps between values on edges and values on nodes.

    There is a node for each agent, and after those for each carrier of each group in turn.
    `row` and `unit` say whose a node is. Each row has its own copy of its carriers' edges.
    """

    def __init__(self, scenario: Scenario) -> None:
        index = {name: i for i, name in enumerate(scenario.names)}
        links = scenario.links
        a = np.array([index[edge.a] for edge in links], dtype=np.intp)
        b = np.array([index[edge.b] for edge in links], dtype=np.intp)
        units, copies, count = [np.arange(len(index))], [(np.arange(len(links)), a, b)], len(index)
        for carriers in scenario.carriers.values():
            units.append(np.sort([index[name] for name in carriers]))
            node = np.full(len(index), -1)
            node[units[-1]] = count + np.arange(len(carriers))
            kept = np.flatnonzero((node[a] >= 0) & (node[b] >= 0))
            copies.append((kept, node[a[kept]], node[b[kept]]))
            count += len(carriers)
        self.unit: Index = np.concatenate(units)
        self.row: Index = np.repeat(np.arange(len(units)), [len(each) for each in units])
        # Each node's w. A relay's is 0.
        self.w: Array = np.array(
            [1.0] * len(index)
            + [
                group.weights.get(scenario.names[i], 0.0)
                for group, carriers in zip(scenario.groups, units[1:], strict=True)
                for i in carriers.tolist()
            ]
        )
        link, self._a, self._b = (np.concatenate(part) for part in zip(*copies, strict=True))
        phases = [_weights(links, phase.edges) for phase in scenario.schedule]
        phases = phases or [np.array([edge.weight for edge in links], dtype=float)]
        self.phases = [weights[link] for weights in phases]
        self.weights: Array = np.max(self.phases, axis=0)
        edges, nodes = np.arange(len(link)), np.arange(count)
        ends = np.concatenate([self._a, self._b])
        self._ends = sparse.csr_matrix(
            (np.ones(len(ends)), (ends, np.tile(edges, 2))), shape=(count, len(link))
        )
        # Build the Laplacian's pattern once, noting where each of its entries comes from.
        source = np.concatenate([edges, edges, len(link) + nodes]) + 1.0
        places = np.concatenate([ends, nodes]), np.concatenate([self._b, self._a, nodes])
        self._pattern = sparse.csr_matrix((source, places), shape=(count, count))
        self._source = self._pattern.data.astype(np.intp) - 1

    def at_ends(self, values: Array) -> Array:
        """Return each node's sum of the values on its edges."""
        result: Array = self._ends @ values
        return result

    def larger_end(self, values: Array) -> Array:
        """Return for each edge the larger of the values at its two nodes."""
        return np.maximum(values.take(self._a, mode='clip'), values.take(self._b, mode='clip'))

    def largest_around(self, values: Array, larger: Array) -> Array:
        """Return each node's largest value among itself and its neighbours, given `larger_end`."""
        result = values.copy()
        np.maximum.at(result, self._a, larger)
        np.maximum.at(result, self._b, larger)
        return result

    def diameters(self) -> Array:
        """Return for each row about the most hops between two of its carriers, at least 1."""
        firsts = starts = np.flatnonzero(np.diff(self.row, prepend=-1))
        for _ in range(2):  # from any node to the farthest, and from that to its own farthest
            hops = csgraph.dijkstra(self._pattern, indices=starts, unweighted=True, min_only=True)
            starts = np.lexsort((-hops, self.row))[firsts]
        result: Array = np.maximum(1.0, hops[starts])
        return result

    def laplacian(self, weights: Array, sums: Array | None = None) -> sparse.csr_matrix:
        """Return the Laplacian for some weights on the edges, and their `at_ends` if known."""
        sums = self.at_ends(weights) if sums is None else sums
        data = np.concatenate([-weights, sums]).take(self._source, mode='clip')
        pattern = self._pattern
        return sparse.csr_matrix((data, pattern.indices, pattern.indptr), shape=pattern.shape)


def _weights(links: Sequence[Edge], active: Sequence[Edge]) -> Array:
    given = {frozenset(edge[:2]): edge.weight for edge in active}
    return np.array([given.get(frozenset(edge[:2]), 0.0) for edge in links])
