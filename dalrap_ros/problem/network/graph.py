"""Who talks to whom.

The named graphs are generated here rather than by NetworkX, so that a seed gives the same
edges on every controller whatever it has installed, and so that agents need not load it.
"""

import math
import random
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import NamedTuple, TypeVar

from dalrap_ros.errors import InputError, inside, listed, unknown
from dalrap_ros.problem.numbers import positive, whole

MOST_EDGES = 5_000_000
Node = TypeVar('Node')
Pairs = list[tuple[int, int]]
_MOST_SHORTCUTS = 8  # for one group


class Edge(NamedTuple):
    """An undirected link, with its weight a_ij."""

    a: str
    b: str
    weight: float = 1.0


class Phase(NamedTuple):
    """A set of edges, and the seconds for which it is in force."""

    duration: float
    edges: tuple[Edge, ...]


def phase_at(schedule: Sequence[Phase], time: float) -> int:
    """Return the index of the phase in force. A schedule repeats for ever."""
    time %= sum(phase.duration for phase in schedule)
    for index, phase in enumerate(schedule):
        time -= phase.duration
        if time < 0:
            return index
    return 0


def hops(starts: Iterable[Node], adjacent: Callable[[Node], Iterable[Node]]) -> dict[Node, int]:
    """Return the distance from `starts` to every node that can be reached."""
    found = dict.fromkeys(starts, 0)
    queue = list(found)
    for node in queue:
        for other in adjacent(node):
            if other not in found:
                found[other] = found[node] + 1
                queue.append(other)
    return found


def adjacency(names: Iterable[str], edges: Iterable[Edge]) -> dict[str, dict[str, float]]:
    """Return each agent's neighbours, with the weights of its links."""
    result: dict[str, dict[str, float]] = {name: {} for name in names}
    for a, b, weight in edges:
        result[a][b] = result[b][a] = weight
    return result


def components(names: Sequence[str], joined: Mapping[str, Iterable[str]]) -> list[list[str]]:
    """Return the parts into which `names` fall, using only the links between them."""
    parts, unseen = [], set(names)
    for name in names:
        if name in unseen:
            parts.append(list(hops([name], lambda a: (b for b in joined[a] if b in unseen))))
            unseen.difference_update(parts[-1])
    return parts


def checked_edges(given: Iterable[object], names: Sequence[str]) -> tuple[Edge, ...]:
    """Return `given` as edges, if they join all of `names` into one graph."""
    edges = []
    joined: dict[str, dict[str, float]] = {name: {} for name in names}
    for index, item in enumerate(given):
        with inside(index):
            a, b, weight = edge = _edge(item, joined)
        if b not in joined[a]:
            joined[a][b] = joined[b][a] = weight
            edges.append(edge)
    if len(parts := components(names, joined)) > 1:
        if not edges:
            raise InputError("the graph is not connected: give 'edges', or 'graph: {type: ring}'")
        shown = listed((f'[{listed(part, 6)}]' for part in parts), 6)
        raise InputError(f'the graph is not connected; its {len(parts)} parts are {shown}')
    return tuple(edges)


def _edge(item: object, joined: Mapping[str, Mapping[str, float]]) -> Edge:
    if not isinstance(item, list | tuple) or len(item) not in (2, 3):
        raise InputError('expected [agent, agent] or [agent, agent, weight]')
    a, b = str(item[0]), str(item[1])
    for name in (a, b):
        if name not in joined:
            raise InputError(unknown('agent', name, joined))
    if a == b:
        raise InputError(f"'{a}' is joined to itself")
    weight = positive(item[2]) if len(item) == 3 else 1.0
    if joined[a].get(b, weight) != weight:
        raise InputError(
            f"'{a}' and '{b}' are joined twice, with weights {joined[a][b]:g} and {weight:g}; "
            'edges are undirected'
        )
    return Edge(a, b, weight)


def _path(n: int, rng: random.Random) -> Pairs:
    return list(pairwise(range(n)))


def _ring(n: int, rng: random.Random) -> Pairs:
    return _path(n, rng) + [(n - 1, 0)] * (n > 2)


def _star(n: int, rng: random.Random) -> Pairs:
    return [(0, i) for i in range(1, n)]


def _complete(n: int, rng: random.Random) -> Pairs:
    if n * (n - 1) // 2 > MOST_EDGES:
        raise InputError(f'a complete graph of {n} agents has over {MOST_EDGES:,} edges')
    return list(combinations(range(n), 2))


def _small_world(n: int, rng: random.Random) -> Pairs:
    """Watts and Strogatz's graph: four ring neighbours, each edge rewired with chance 0.3."""
    if n <= 5:
        return _complete(n, rng)
    near = [{(i + gap) % n for gap in (-2, -1, 1, 2)} for i in range(n)]
    for gap in (1, 2):
        for i in range(n):
            if rng.random() < 0.3 and len(near[i]) < n - 1:
                new = rng.randrange(n)
                while new == i or new in near[i]:
                    new = rng.randrange(n)
                for a, b in ((i, (i + gap) % n), ((i + gap) % n, i)):
                    near[a].remove(b)
                near[i].add(new)
                near[new].add(i)
    return [(i, j) for i in range(n) for j in sorted(near[i]) if i < j]


def _erdos_renyi(n: int, rng: random.Random) -> Pairs:
    """Draw n ln n pairs at random, twice what it takes to connect most such graphs."""
    draws = ((rng.randrange(n), rng.randrange(n)) for _ in range(math.ceil(n * math.log(n))))
    return sorted({(min(pair), max(pair)) for pair in draws if pair[0] != pair[1]})


def _geometric(n: int, rng: random.Random) -> Pairs:
    """Scatter points on a square, and join those within a radius that mostly connects them."""
    radius = math.sqrt(2 * math.log(n) / (math.pi * n)) or 1.0
    points = [complex(rng.random(), rng.random()) / radius for _ in range(n)]
    cells: dict[tuple[int, int], list[int]] = {}
    pairs = []
    for j, point in enumerate(points):
        column, row = int(point.real), int(point.imag)
        for cell in ((column + dx, row + dy) for dx in (-1, 0, 1) for dy in (-1, 0, 1)):
            pairs += [(i, j) for i in cells.get(cell, ()) if abs(points[i] - point) <= 1]
        cells.setdefault((column, row), []).append(j)
    return sorted(pairs)


GRAPHS = {
    'ring': _ring,
    'path': _path,
    'star': _star,
    'complete': _complete,
    'small_world': _small_world,
    'erdos_renyi': _erdos_renyi,
    'geometric': _geometric,
}


@dataclass(frozen=True)
class Graph:
    """A named graph over the agents, in their order."""

    type: str
    seed: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, 'type', str(self.type).strip().lower())
        object.__setattr__(self, 'seed', whole(self.seed, 'seed'))
        if self.type not in GRAPHS:
            raise InputError(unknown('graph type', self.type, GRAPHS), 'type')

    def edges(
        self, names: Sequence[str], groups: Iterable[Sequence[str]] = ()
    ) -> tuple[Edge, ...]:
        """Return the edges, drawn again until connected, and enough more to connect each group."""
        rng = random.Random(self.seed)
        while True:
            edges = tuple(Edge(names[i], names[j]) for i, j in GRAPHS[self.type](len(names), rng))
            joined = adjacency(names, edges)
            if len(hops(names[:1], joined.__getitem__)) == len(names):
                break
        added = []
        for members in sorted(groups, key=len):
            # The parts are joined as a binary tree, which keeps the way across them short.
            parts = components(members, joined)
            for index, part in enumerate(parts[1:], 1):
                a, b = parts[(index - 1) // 2][0], part[0]
                joined[a][b] = joined[b][a] = 1.0
                added.append(Edge(a, b))
            if self.type == 'small_world' and len(members) < len(names):
                added += _shortcuts(members, joined)
        return (*edges, *added)


def _shortcuts(members: Sequence[str], joined: dict[str, dict[str, float]]) -> list[Edge]:
    """Join a group's farthest members, a few times, until it is a small world by itself."""
    among, start, added = set(members), members[0], list[Edge]()

    def farthest(start: str) -> tuple[str, int]:
        found = hops([start], lambda a: (b for b in joined[a] if b in among))
        return max(found.items(), key=lambda item: item[1])

    while len(added) < _MOST_SHORTCUTS:
        start, _ = farthest(start)
        end, length = farthest(start)
        if length <= 1 + math.log2(len(members)):
            break
        joined[start][end] = joined[end][start] = 1.0
        added.append(Edge(start, end))
    return added
