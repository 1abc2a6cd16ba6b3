"""Fleet news: who is in the fleet, and so what each agent's share of the demand is.

Every agent starts from its own file and passes on changes in its heartbeat, newest version
first. Agents that hold the same records work out shares that add up to the demand.
"""

import math
import zlib
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass

from dalrap_ros.problem.network.graph import hops
from dalrap_ros.problem.numbers import demand_size
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.protocol.presence import Member

_MOST_NEWS = 16  # records in one heartbeat
_REPEATS = 2  # heartbeats that carry a change before it is left to the slow rotation


@dataclass(frozen=True)
class Shape:
    """The fleet as one agent sees it."""

    neighbours: frozenset[str]
    members: frozenset[str]  # everyone whose load counts
    gone: frozenset[str]  # left, or taken over: the others carry their share
    stopped: frozenset[str]  # the same, if `take_over` says that their devices have stopped
    lapsed: frozenset[str]  # gone too: their devices are at their failsafe values
    reachable: frozenset[str]
    missing: frozenset[str]  # neither gone nor reachable: they keep their share
    radius: int  # hops to the farthest reachable agent, at least 1
    joined: Mapping[str, set[str]]  # each agent's neighbours
    working: Mapping[str, set[str]]  # the same, without lost links and agents that have left


@dataclass(frozen=True)
class Budget:
    """What one agent, and those that it can reach, have to supply."""

    share: float  # the paper's b for this agent
    portion: float  # of a demand, if every unit went the same part of its range
    total: float
    size: float
    extent: float  # the demand, the loads and every finite limit together
    headroom: float  # how many times that a w may be; more where allocations are unbounded
    island: float  # what those in reach have to supply, or may draw
    shortfall: float  # above 0 if those in reach cannot supply enough, below if too much


class Roster:
    """One agent's copy of every member's record."""

    def __init__(self, scenario: Scenario, me: str) -> None:
        self._me = me
        self._take_over = scenario.algorithm.on_silence == 'take_over'
        self._capped_size = None if scenario.cap is None else scenario.size
        self.records: dict[str, Member] = {}
        self.digest = 0
        self.changes = 0
        self._lapsed: frozenset[str] = frozenset()
        self._shape: Shape | None = None
        self._rotation: deque[str] = deque()
        self._recent: dict[str, int] = {}
        for unit in scenario.agents:
            links = tuple(sorted(scenario.neighbours[unit.name]))
            self._put(
                unit.name, Member(0, unit.load, False, unit.min, unit.max, links, (), False, False)
            )
        self._recent.clear()

    @property
    def own(self) -> Member:
        """This agent's record."""
        return self.records[self._me]

    def update(self, record: Member, above: int = 0) -> None:
        """Replace this agent's record, under a version higher than any that is known."""
        if record != self.own or above:
            self._put(self._me, record._replace(version=max(self.own.version + 1, above)))

    def lapse(self, names: frozenset[str]) -> None:
        """Take the agents that count as gone, for as long as they are out of reach."""
        if names != self._lapsed:
            self._lapsed, self._shape = names, None
            self.changes += 1

    def merge(self, sender: str, news: Mapping[str, Member]) -> Member | None:
        """Take in news. Return what the fleet holds on this agent, if that has to be outbid."""
        rival = None
        for name, record in news.items():
            held = self.records.get(name)
            if name == sender and name not in self.own.links and self._me in record.links:
                # Just after a restart it does not know yet, and would seem to have been retired.
                record = record._replace(guest=True)
            if record == held:
                continue
            if held is not None and held.measured != record.measured:
                # A file's load never replaces one that was heard, whatever the versions say.
                newer, heard = max(held, record), held if held.measured else record
                if not newer.measured:
                    mended = newer._replace(load=heard.load, measured=True)
                    record = mended._replace(version=newer.version + 1)
                    if name != self._me:
                        self._put(name, record)
                        continue
            if held is not None and record.version < held.version:
                if name == sender:  # it has restarted, and should hear of itself at once
                    self._recent[name] = _REPEATS
                continue
            if name == self._me:
                rival = record
            elif held is None or record.version > held.version:
                self._put(name, record)
            elif name == sender:  # two files differ on this agent, and its own is right
                self._put(name, record._replace(version=record.version + 1))
            elif record > held:  # any fixed order will do until its owner speaks
                self._put(name, record)
        return rival

    def news(self, *, out_of_step: bool) -> dict[str, Member]:
        """Return records to pass on: recent changes, then others while a neighbour differs."""
        names = list(self._recent)[: _MOST_NEWS * 3 // 4]
        for name in names:
            if (repeats := self._recent.pop(name) - 1) > 0:
                self._recent[name] = repeats
        if out_of_step:
            for _ in range(min(_MOST_NEWS - len(names), len(self._rotation))):
                names.append(self._rotation[0])
                self._rotation.rotate(-1)
        return {name: self.records[name] for name in (self._me, *names)}

    def shape(self) -> Shape:
        """Return who is in the fleet and who can be reached."""
        if self._shape is None:
            self._shape = self._survey()
        return self._shape

    def budget(self, demand: float, absent: frozenset[str], reserve: float) -> Budget:
        """Share out the demand, and the loads of those who are gone, among the rest.

        Loads add to a demand, and take from a cap. `absent` agents get `reserve` of it in all.
        """
        shape, records = self.shape(), self.records
        sign = 1 if self._capped_size is None else -1
        loads = [sign * records[name].load for name in shape.members]
        sharing = shape.members - shape.gone - absent
        orphaned = math.fsum(sign * records[name].load for name in shape.members - sharing)
        even = (demand - reserve + orphaned) / len(sharing)
        total, missing = math.fsum([demand, *loads]), shape.missing - absent
        island = [records[name] for name in shape.reachable]
        # What the island holds on its lost links. The far end may have reported one first.
        held = {(a, b): -w for b in shape.missing for a, w in records[b].silent}
        held |= {(a, b): w for a in shape.reachable for b, w in records[a].silent}
        needed = math.fsum(
            [even + sign * record.load for record in island]
            + [w for (a, b), w in held.items() if a in shape.reachable and b in missing]
        )
        low, high = math.fsum(r.min for r in island), math.fsum(r.max for r in island)
        return Budget(
            share=even + sign * self.own.load,
            portion=_portion(self.own, [records[name] for name in sharing], total),
            total=total,
            size=self._capped_size or demand_size([demand, *loads]),
            extent=abs(demand) + math.fsum(_extent(records[n]) for n in shape.members) or 1.0,
            headroom=30.0 if math.isfinite(high - low) else 1e5,
            island=needed,
            shortfall=needed - min(max(needed, low), high if sign > 0 else math.inf),
        )

    def agreed(self, name: str) -> float | None:
        """Return w for a lost link to an agent that is still in reach by another way.

        Both ends then see what the other holds, and meet in the middle.
        """
        if name not in self.shape().reachable:
            return None
        mine = dict(self.own.silent).get(name)
        theirs = dict(self.records[name].silent).get(self._me)
        return None if mine is None or theirs is None else (mine - theirs) / 2

    def _put(self, name: str, record: Member) -> None:
        old = self.records.get(name)
        if old is None:
            self._rotation.append(name)
        else:
            self.digest ^= zlib.crc32(repr((name, *old)).encode())
        self.digest ^= zlib.crc32(repr((name, *record)).encode())
        if old is None or _position(old) != _position(record):
            self._shape = None
        self.records[name] = record
        self._recent[name] = _REPEATS
        self.changes += 1

    def _survey(self) -> Shape:
        records, me = self.records, self._me
        joined: dict[str, set[str]] = {name: set() for name in records}
        lost = set()
        for name, record in records.items():
            for other in record.links:
                # A link that only one end names is a newcomer's, or else it has been removed.
                if (
                    other in records
                    and other != name
                    and (record.guest or name == me or name in records[other].links)
                ):
                    joined[name].add(other)
                    joined[other].add(name)
            for other, _ in record.silent:
                lost |= {(name, other), (other, name)}
        members = hops([me], joined.__getitem__).keys()
        left = {name for name in members if records[name].left and name != me}
        working = joined
        if left or lost:
            working = {a: {b for b in joined[a] - left if (a, b) not in lost} for a in joined}
        reachable = hops([me], working.__getitem__)
        beyond = members - left - reachable.keys()
        dead: set[str] = set()
        if self._take_over:
            # Those behind an agent that left cleanly are cut off, and not known to be silent.
            named = {other for name in members - beyond for other, _ in records[name].silent}
            dead.update(hops(named & beyond, lambda a: joined[a] & beyond))
        lapsed = self._lapsed & (members - reachable.keys())
        return Shape(
            neighbours=frozenset(joined[me]),
            members=frozenset(members),
            gone=frozenset(left | dead | lapsed),
            stopped=frozenset(left | dead if self._take_over else ()),
            lapsed=lapsed,
            reachable=frozenset(reachable),
            missing=frozenset(beyond - dead - lapsed),
            radius=max(1, *reachable.values()),
            joined=joined,
            working=working,
        )


def _portion(own: Member, sharing: list[Member], total: float) -> float:
    low, high = math.fsum(r.min for r in sharing), math.fsum(r.max for r in sharing)
    if math.isinf(high - low):
        return total / len(sharing)
    usage = (total - low) / (high - low) if low < high else 0.0
    return own.min + min(max(usage, 0.0), 1.0) * (own.max - own.min)


def _extent(record: Member) -> float:
    return sum(abs(x) for x in (record.load, record.min, record.max) if math.isfinite(x))


def _position(record: Member) -> object:
    """Return the part of a record that the fleet's shape depends on."""
    return record.links, record.silent, record.left, record.guest
