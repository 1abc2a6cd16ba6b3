"""When the room of an absent unit may be used again. Only this part rests on clocks.

Each agent *vouches* for the units with a failsafe that it can reach, for a term. Everyone passes
on everyone's word, with the time that it has left. Two majorities share an agent, so:

6. A unit is above its failsafe value only while a majority vouches for it, and only by a pool
   that it entered since it last lacked one.
7. A pool counts an absent unit at its failsafe value only while a majority calls it *lapsed*.
   An agent does so once its last vouch is over and the device must have followed, and it vouches
   again only when that word has run out.
"""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

from dalrap_ros.problem.network.graph import hops
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.protocol.wire import Name, Size

_SKEW = 1.05  # how much faster one controller's clock may run than another's
_HOPS_PER_TIMEOUT = 5


class Word(NamedTuple):
    """What one agent says of the units with a failsafe. It vouches for all but the doubted."""

    left: Size  # seconds for which this holds. An agent keeps it as a time on its own clock.
    doubted: tuple[Name, ...]
    lapsed: tuple[Name, ...]


class Leases:
    """One agent's word, and what it holds of the others'. `now` counts every second."""

    def __init__(self, scenario: Scenario, me: str) -> None:
        self._me, settings = me, scenario.algorithm
        guarded = {name for weights in scenario.guarded.values() for name in weights}
        units = [u for u in scenario.agents if u.failsafe and u.name in guarded]
        radius = max(hops([me], scenario.neighbours.__getitem__).values()) if units else 0
        self._term = settings.timeout * (1 + radius / _HOPS_PER_TIMEOUT)
        # An earlier run of this agent may have given its word a moment ago.
        self._vouched = {unit.name: 0.0 for unit in units}
        self._barred = dict.fromkeys(self._vouched, _SKEW * self._term)
        self._waits = {
            u.name: _SKEW * (self._term + u.failsafe.after + u.response) + 1 + 2 / settings.rate
            for u in units
            if u.failsafe
        }
        # Of two exact halves, the one with the first name is the majority.
        self._votes = dict.fromkeys(scenario.names, 2) | {min(scenario.names): 3} if units else {}
        self._majority = len(scenario.agents) + 1
        self._words: dict[str, Word] = {}
        self._until = -math.inf

    def __bool__(self) -> bool:
        return bool(self._vouched)

    def held(self, now: float) -> bool:
        """Say whether this agent's device may be above its failsafe value."""
        return self._me not in self._vouched or now < self._until

    def lapsed(self, now: float) -> frozenset[str]:
        """Name the units whose devices must be at their failsafe values."""
        votes: dict[str, int] = {}
        for name, word in self._words.items():
            for unit in word.lapsed if now < word.left else ():
                votes[unit] = votes.get(unit, 0) + self._votes[name]
        return frozenset(u for u in self._vouched if votes.get(u, 0) >= self._majority)

    def hear(self, words: Mapping[str, Word], sent: float) -> None:
        """Take a neighbour's words, which were sent no earlier than `sent`."""
        for name, word in words.items():
            held = self._words.get(name)
            if (
                name in self._votes
                and name != self._me
                and (not held or sent + word.left > held[0])
            ):
                self._words[name] = word._replace(left=sent + word.left)

    def review(self, reachable: Collection[str], now: float) -> None:
        """Give this agent's word anew, and count who vouches for it."""
        doubted, lapsed = [], []
        for name in self._vouched:
            if name == self._me or (name in reachable and now >= self._barred[name]):
                self._vouched[name] = now
                continue
            doubted.append(name)
            if name not in reachable and now > self._vouched[name] + self._waits[name]:
                lapsed.append(name)
                self._barred[name] = now + _SKEW * self._term
        self._words[self._me] = Word(now + self._term, tuple(doubted), tuple(lapsed))
        votes, self._until = 0, -math.inf
        for name, word in sorted(self._words.items(), key=lambda item: -item[1].left):
            votes += self._votes[name] * (self._me not in word.doubted)
            if votes >= self._majority:
                self._until = word.left
                break

    def words(self, now: float) -> dict[str, Word]:
        """Return the words to pass on."""
        return {n: Word(w.left - now, *w[1:]) for n, w in self._words.items() if now < w.left}
