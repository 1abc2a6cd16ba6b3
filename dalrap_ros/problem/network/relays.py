"""Who carries a group: its members, and whoever it takes to connect them."""

from collections.abc import Callable, Collection, Iterable

from dalrap_ros.problem.network.graph import hops

Adjacent = Callable[[str], Iterable[str]]


def carriers(members: Collection[str], adjacent: Adjacent) -> frozenset[str]:
    """Return the members and their relays. Members that no path reaches stay unconnected.

    From the first member on, the nearest other part is joined by a shortest path. Ties go by
    name, so that every controller finds the same relays.
    """
    chosen = set(members)
    joined: set[str] = set()
    path = sorted(chosen)[:1]
    while path:
        chosen.update(path)
        joined.update(hops(path, lambda a: (b for b in adjacent(a) if b in chosen)))
        path = _bridge(joined, chosen, adjacent) if len(joined) < len(chosen) else []
    return frozenset(chosen)


def _bridge(joined: set[str], wanted: set[str], adjacent: Adjacent) -> list[str]:
    """Return a shortest path from `joined` to another of `wanted`, or nothing."""
    before: dict[str, str] = {}
    queue = sorted(joined)
    for node in queue:
        for other in sorted(adjacent(node)):
            if other in joined or other in before:
                continue
            before[other] = node
            if other in wanted:
                path = [other]
                while path[-1] in before:
                    path.append(before[path[-1]])
                return path
            queue.append(other)
    return []
