"""Puts the fleet's bids and the room under each limit to the ranking."""

import math

from dalrap_ros.agent.view import View
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.protocol.link import MAIN
from dalrap_ros.safety.guard import CAP
from dalrap_ros.site.ranking import Bid, Entry, State, Verdict, rank

BID = 'bid'
_NO_BID = Bid(0.0, 0.0, 0.0, -1.0)


class Auction:
    """Ranks again only when a bid or the problem has changed."""

    def __init__(self, scenario: Scenario, view: View) -> None:
        self._view, self._limits = view, list(scenario.guarded)
        self._units = sorted(scenario.agents, key=lambda unit: unit.name)
        weights = list(enumerate(scenario.guarded.values()))
        self._weights = {
            name: tuple((i, limit[name]) for i, limit in weights if name in limit)
            for name in scenario.names
        }
        self._seen: object = None
        self._verdict = Verdict(*[frozenset[str]()] * 3)

    def verdict(self) -> Verdict:
        """Return which units should be on."""
        view = self._view
        if self._seen != (now := (view.changes, view.board.changes[BID])):
            self._seen, self._verdict = now, rank(*self._table())
        return self._verdict

    def _table(self) -> tuple[tuple[Entry, ...], tuple[float, ...]]:
        view, entries, cap = self._view, [], self._limits.index(CAP)
        shape, records = view.shape, view.near.roster.records
        rooms = [view.budget.island if key == CAP else view.most(key) for key in self._limits]
        for unit in self._units:
            name, floor, weights = unit.name, unit.floor, self._weights[unit.name]
            bid = Bid(*view.board.read(BID, name, _NO_BID))
            if name not in shape.reachable:  # the cap's room allows for it already
                unknown = bid is _NO_BID or bid.state < 0 or name in view.excluded(MAIN)
                held = bid.least if bid.state and name not in shape.gone else floor
                taken = unit.ceiling if unknown and name not in shape.lapsed else max(held, floor)
                for i, weight in weights:
                    rooms[i] -= weight * taken * (i != cap)
                continue
            rooms[cap] += view.unused.get(name, 0.0)
            if not unit.min_on:
                least = max(records[name].min, floor if unit.failsafe else -math.inf)
                bid = Bid(bid.worth, least, max(least, bid.most), State.ALWAYS)
            elif bid.state < 0:
                bid = Bid(0.0, floor, floor, State.OUT)
            if unit.min_on and floor:  # its failsafe value is kept for it, on or off
                bid = bid._replace(least=max(0.0, bid.least - floor), most=bid.most - floor)
                for i, weight in weights:
                    rooms[i] -= weight * floor
            entries.append(Entry(name, bid, weights))
        for name in sorted(shape.reachable - self._weights.keys()):  # it has joined since
            bid, least = Bid(*view.board.read(BID, name, _NO_BID)), records[name].min
            if bid.state < 0:
                bid = Bid(0.0, least, least, State.ALWAYS)
            entries.append(Entry(name, bid, ((cap, 1.0),)))
        # Rounding in the ledger must not make two agents rank differently.
        return tuple(entries), tuple(float(f'{room:.10g}') for room in rooms)
