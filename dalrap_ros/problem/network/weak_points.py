"""Where a graph is fragile or long, and the few links that mend both."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from dalrap_ros.problem.network.graph import hops

MOST_AGENTS = 200  # in a larger fleet, only its length is judged
MOST_LINKS = 12
Joined = dict[str, set[str]]


class Survey(NamedTuple):
    """What `dalrap check` says of a graph."""

    cuts: list[tuple[str, ...]]  # single agents, and pairs of others, whose loss splits it
    length: int  # about the most hops between two agents
    enough: int  # the length that a few more links would give
    links: list[tuple[str, str]] | None  # those that mend it, unless they are too many


def survey(neighbours: Mapping[str, Iterable[str]]) -> Survey:
    """Judge a connected graph."""
    joined = {name: set(others) for name, others in neighbours.items()}
    enough, length = 2 + math.ceil(math.log2(len(joined))), _longest(joined)[0]
    if len(joined) > MOST_AGENTS:
        return Survey([], length, enough, None)
    cuts, links = list(_cuts(joined)), list[tuple[str, str]]()
    while len(links) <= MOST_LINKS:
        if (cut := next(_cuts(joined), None)) is not None:
            a, b = _bridge(joined, cut)
        elif (longest := _longest(joined))[0] > enough:
            _, a, b = longest
        else:
            return Survey(cuts, length, enough, links)
        links.append((a, b))
        joined[a].add(b)
        joined[b].add(a)
    return Survey(cuts, length, enough, None)


def _cuts(joined: Joined) -> Iterator[tuple[str, ...]]:
    import networkx as nx

    graph, place = nx.Graph(joined), {name: i for i, name in enumerate(joined)}
    singles = set(nx.articulation_points(graph))
    yield from ((name,) for name in joined if name in singles)
    for name in [name for name in joined if name not in singles]:
        graph.remove_node(name)
        others = sorted(set(nx.articulation_points(graph)) - singles, key=place.__getitem__)
        yield from ((name, other) for other in others if place[other] > place[name])
        graph.add_edges_from((name, other) for other in joined[name])


def _longest(joined: Joined) -> tuple[int, str, str]:
    """Go from any agent to the farthest, and from that to its own farthest."""
    end = next(iter(joined))
    for _ in range(2):
        start, far = end, hops([end], joined.__getitem__)
        end = max(far, key=lambda name: (far[name], name))
    return far[end], start, end


def _bridge(joined: Joined, cut: tuple[str, ...]) -> tuple[str, str]:
    """Join two sides of a cut, between agents that have few links and are far apart."""
    a = min((name for name in joined if name not in cut), key=lambda name: len(joined[name]))
    side = hops([a], lambda name: joined[name].difference(cut))
    far = hops([a], joined.__getitem__)
    others = [name for name in joined if name not in side and name not in cut]
    return a, min(others, key=lambda name: (max(len(joined[name]), 2), -far[name]))
