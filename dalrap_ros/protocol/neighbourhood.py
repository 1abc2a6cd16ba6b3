"""An agent's links, kept in step with the fleet's news."""

import zlib

from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.protocol.ledger import Account
from dalrap_ros.protocol.link import MAIN, Link
from dalrap_ros.protocol.presence import Member, Presence
from dalrap_ros.protocol.roster import Roster, Shape
from dalrap_ros.protocol.spans import Span, spans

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
    groups = sorted((g.name, sorted(g.weights.items()), g.min, g.max) for g in scenario.groups)
    for key, value in (('schedule', scenario.schedule), ('groups', groups)):
        if value:
            words.append(f'{key}={zlib.crc32(repr(value).encode()):08x}')
    if scenario.cap is not None:
        words.append('cap')
    if scenario.fallback is not None:
        words.append(f'fallback={scenario.fallback.cap:.12g},{scenario.fallback.after or 0:g}')
    if expiring := sorted((topic, i.expires) for topic, i in scenario.inputs.items() if i.expires):
        words.append(f'expires={zlib.crc32(repr(expiring).encode()):08x}')
    return ' '.join(word for word in words if not word.endswith('=None'))


class Neighbourhood:
    """Opens and closes links, declares them silent, and finds what is wrong with them."""

    def __init__(self, scenario: Scenario, name: str, session: int) -> None:
        self.name = name
        self.session = session
        self.roster = Roster(scenario, name)
        self.terms = terms_of(scenario)
        self.links: dict[str, Link] = {}
        self.spans: dict[str, Span] = {}  # of the groups that this agent carries
        self.seq = 0
        self._scenario = scenario
        self._groups = {group.name: frozenset(group.weights) for group in scenario.groups}
        self._weights = {MAIN: 1.0} | {
            group.name: max(map(abs, group.weights.values())) for group in scenario.groups
        }
        self._shape: Shape | None = None
        self._open(0.0)

    def hear(
        self, name: str, beat: Presence, now: float, time: float, period: float
    ) -> Link | None:
        """Take in a heartbeat and return its link, unless it is stale or not for this agent."""
        link = self.links.get(name)
        if link is None and name != self.name and self.name in beat.news[name].links:
            self.roster.merge(name, {name: beat.news[name]})
            self._open(now)
            link = self.links.get(name)
        if link is None or not link.hear(beat, self.name, self.session, now, time, period):
            return None
        if (rival := self.roster.merge(name, beat.news)) is not None:
            self._reclaim(rival)
        # Where records never stop changing, their rotation has brought them all by then.
        count = len(self.roster.records)
        link.informed = beat.digest == self.roster.digest or len(beat.news) >= count
        link.informed |= link.heard > 15 + count / 4
        return link

    def presence(self, now: float, time: float, *, slow: bool) -> Presence:
        """Return the protocol's part of the next heartbeat."""
        self.seq += 1
        roster, links = self.roster, self.links
        out_of_step = any(
            link.beat and link.audible(now) and link.beat.digest != roster.digest
            for link in links.values()
        )
        return Presence(
            session=self.session,
            seq=self.seq,
            time=time,
            terms=self.terms,
            digest=roster.digest,
            links={name: link.entry(time) for name, link in links.items()},
            news=roster.news(out_of_step=out_of_step),
            flows={
                row: {name: e.accounts[row].w for name, e in links.items() if row in e.accounts}
                for row in self.spans
            },
            slow=slow,
        )

    def review(self, now: float, absurd: float) -> None:
        """Apply `on_silence` to lost links, and tell the fleet of them."""
        self._open(now)
        take_over = self._scenario.algorithm.on_silence == 'take_over'
        silent, lapsed = [], self.roster.shape().lapsed
        for name, link in self.links.items():
            left = self.roster.records[name].left
            link.answered &= not left
            forfeit = left or ((take_over or name in lapsed) and link.silent(now))
            for row, account in link.accounts.items():
                # A fault can leave a flow around a cycle, so large that it costs precision.
                if forfeit or not abs(account.w) <= absurd * self._weights[row]:
                    account.w = 0.0
            if link.silent(now) and not left:
                silent.append((name, link.main.w))
        own, records = self.roster.own, self.roster.records
        guest = any(self.name not in records[name].links for name in own.links)
        if (tuple(silent), guest) != (own.silent, own.guest):
            self.roster.update(own._replace(silent=tuple(silent), guest=guest))
            self._open(now)

    def held(self, row: str, now: float, excluded: frozenset[str]) -> float:
        """Return a row's part of v on links that are not up, but for those to `excluded`.

        Where there is a way round a lost link, the two ends of the main row meet in the
        middle. Those of a group, which the fleet's news do not cover, both let go.
        """
        total = 0.0
        for name, link in self.links.items():
            if row in link.accounts and not link.up(now) and name not in excluded:
                agreed = self.roster.agreed(name)
                if agreed is None:
                    total += link.accounts[row].w
                elif row == MAIN:
                    total += agreed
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
            if link.beat is None or not link.audible(now) or link.beat.news[name].left:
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

    def _differences(self, name: str, link: Link, beat: Presence) -> list[str]:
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
        """Keep a link to each neighbour, and on it an account for each row that both carry."""
        if (shape := self.roster.shape()) is self._shape:
            return
        self._shape, self.spans = shape, spans(self._groups, shape, self.name)
        weights, timeout = self._scenario.neighbours[self.name], self._scenario.algorithm.timeout
        self.links = {
            name: self.links.get(name) or Link(weights.get(name, 0.0), timeout, now)
            for name in sorted(shape.neighbours)
        }
        for name, link in self.links.items():
            rows = [
                row for row, s in self.spans.items() if name in s.carriers or name in s.missing
            ]
            link.accounts = {row: link.accounts.get(row) or Account() for row in (MAIN, *rows)}

    def _reclaim(self, old: Member) -> None:
        """Outbid a record from before a restart, keeping what it had learnt."""
        record = self.roster.own
        if old.measured and not record.measured:
            record = record._replace(load=old.load, measured=True)
        for name, w in old.silent:
            if (link := self.links.get(name)) is not None and link.beat is None:
                link.main.w = w
                link.give_up()
        self.roster.update(record, above=old.version + 1)
