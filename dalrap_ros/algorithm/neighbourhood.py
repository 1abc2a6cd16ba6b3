"""An agent's links, kept in step with the fleet's news."""

import zlib

from dalrap_ros.algorithm.heartbeat import Heartbeat, Member
from dalrap_ros.algorithm.link import Link
from dalrap_ros.algorithm.roster import Roster
from dalrap_ros.problem.scenario import Scenario

_SHARED_SETTINGS = (
    'rho',
    'on_silence',
    'limits',
    'epsilon',
    'gains',
    'h',
    'scale',
    'g',
    'beta',
    'k',
)


def terms_of(scenario: Scenario) -> str:
    """Return the settings on which neighbours' files have to agree."""
    words = [f'{key}={getattr(scenario.algorithm, key)}' for key in _SHARED_SETTINGS]
    if scenario.schedule:
        words.append(f'schedule={zlib.crc32(repr(scenario.schedule).encode()):08x}')
    return ' '.join(word for word in words if not word.endswith('=None'))


class Neighbourhood:
    """Opens and closes links, declares them silent, and finds what is wrong with them."""

    def __init__(self, scenario: Scenario, name: str, session: int) -> None:
        self.name = name
        self.session = session
        self.roster = Roster(scenario, name)
        self.terms = terms_of(scenario)
        self.links: dict[str, Link] = {}
        self._scenario = scenario
        self._open(0.0)

    def hear(self, beat: Heartbeat, now: float, time: float, period: float) -> bool:
        """Take in a heartbeat, unless it is stale or its sender claims no link to this agent."""
        link = self.links.get(beat.name)
        if link is None and self.name in beat.member.links:
            self.roster.merge(beat.name, {beat.name: beat.member})
            self._open(now)
            link = self.links.get(beat.name)
        if link is None or not link.hear(beat, self.name, self.session, now, time, period):
            return False
        if (rival := self.roster.merge(beat.name, beat.news)) is not None:
            self._reclaim(rival)
        return True

    def review(self, now: float, absurd: float) -> None:
        """Apply `on_silence` to lost links, and tell the fleet of them."""
        self._open(now)
        take_over = self._scenario.algorithm.on_silence == 'take_over'
        silent = []
        for name, link in self.links.items():
            # A fault can leave a flow around a cycle, so large that it costs precision.
            if not abs(link.w) <= absurd:
                link.w = 0.0
            if self.roster.records[name].left:
                link.w, link.answered = 0.0, False
            elif link.silent(now):
                if take_over:
                    link.w = 0.0
                silent.append((name, link.w))
        own, records = self.roster.own, self.roster.records
        guest = any(self.name not in records[name].links for name in own.links)
        if (tuple(silent), guest) != (own.silent, own.guest):
            self.roster.update(own._replace(silent=tuple(silent), guest=guest))

    def held(self, now: float) -> float:
        """Return the part of v on links that are not up."""
        total = 0.0
        for name, link in self.links.items():
            if not link.up(now):
                agreed = self.roster.agreed(name)
                total += link.w if agreed is None else agreed
        return total

    def waiting(self, now: float) -> bool:
        """Say whether too little is known to take a step, as just after a start."""
        shape = self.roster.shape()
        if up := [name for name, link in self.links.items() if link.up(now)]:
            return not shape.reachable.issuperset(up)
        return any(
            not link.silent(now) and not self.roster.records[name].left
            for name, link in self.links.items()
        )

    def accounted_for(self, now: float) -> bool:
        """Say whether every member is in reach or gone, and every lost link is squared."""
        shape = self.roster.shape()
        return not shape.missing and all(
            link.up(now) or name in shape.gone or self.roster.agreed(name) is not None
            for name, link in self.links.items()
        )

    def not_listening(self, now: float) -> tuple[str, ...]:
        """Name the neighbours whose heartbeats show that they have no link to this agent."""
        return tuple(
            name
            for name, link in self.links.items()
            if link.beat and link.audible(now) and self.name not in link.beat.links
        )

    def conflicts(self, now: float) -> list[str]:
        """Name whatever makes the fleet's answer untrustworthy until someone mends it."""
        found = []
        for name, link in self.links.items():
            if link.beat is None or not link.audible(now) or link.beat.member.left:
                continue
            if link.sender.has_twin(now):
                found.append(f'two agents are named {name}')
            if link.silent(now) and link.theirs.session not in (0, self.session):
                found.append(f'two agents are named {self.name}')
            elif link.silent(now) and name not in self.roster.shape().reachable:
                found.append(f'{name} is running, but does not hear {self.name}')
            found += [
                f'the files of {self.name} and {name} disagree on {what}'
                for what in self._differences(name, link, link.beat)
            ]
        return found

    def _differences(self, name: str, link: Link, beat: Heartbeat) -> list[str]:
        found = []
        if beat.terms != self.terms:
            mine, theirs = set(self.terms.split()), set(beat.terms.split())
            sides = (
                ' '.join(sorted(side)) or 'default' for side in (mine - theirs, theirs - mine)
            )
            found.append('the settings: {} against {}'.format(*sides))
        if not link.own_weight and name in self._scenario.neighbours:
            found.append(f'the link between them, which only {name} has')
        elif link.own_weight and link.theirs.weight not in (0, link.own_weight):
            found.append(f'their weight: {link.own_weight:g} against {link.theirs.weight:g}')
        return found

    def _open(self, now: float) -> None:
        names = self.roster.shape().neighbours
        if names != self.links.keys():
            weights, timeout = (
                self._scenario.neighbours[self.name],
                self._scenario.algorithm.timeout,
            )
            self.links = {
                name: self.links.get(name) or Link(weights.get(name, 0.0), timeout, now)
                for name in sorted(names)
            }

    def _reclaim(self, old: Member) -> None:
        """Outbid a record from before a restart, keeping what it had learnt."""
        record = self.roster.own
        if old.measured and not record.measured:
            record = record._replace(load=old.load, measured=True)
        for name, w in old.silent:
            if (link := self.links.get(name)) is not None and link.beat is None:
                link.w = w
                link.give_up()
        self.roster.update(record, above=old.version + 1)
