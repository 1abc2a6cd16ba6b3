"""The protocol's part of a heartbeat: who is speaking, whom it hears, and what it knows."""

import math
from typing import NamedTuple

from dalrap_ros.protocol.wire import Limit, Name, Size


class Entry(NamedTuple):
    """What the sender holds on one of its links."""

    w: float  # what it supplies on that neighbour's behalf
    weight: Size  # from its file, or 0 if its file lacks the link
    session: int  # of the neighbour's last heartbeat, or 0 before the first
    seq: int
    echo: float  # that heartbeat's `time`, plus how long the sender has held it
    lag: Size  # the one-way delay that the sender measures, in steps


class Member(NamedTuple):
    """What the fleet knows of one agent. Only that agent changes it."""

    version: int
    load: float
    measured: bool  # the load came from its topic, not from a file
    min: Limit
    max: Limit
    links: tuple[Name, ...]  # as its file has them
    silent: tuple[tuple[Name, float], ...]  # links that it has lost, each with the w it holds
    left: bool
    guest: bool  # it names a neighbour whose file does not name it


class Presence(NamedTuple):
    """See docs/ros.md for the labels."""

    session: int
    seq: int
    time: float
    terms: str
    digest: int
    links: dict[Name, Entry]
    news: dict[Name, Member]
    flows: dict[Name, dict[Name, float]] = {}  # for each group that it carries, each link's w
    slow: bool = False  # it is at rest, and its next heartbeat may be late by design


class Sender:
    """Follows one name's heartbeats: drops stale ones, and tells a restart from a twin."""

    def __init__(self, timeout: float) -> None:
        self.session = 0
        self.seq = 0
        self.heard = -math.inf
        self._timeout = timeout
        self._since = 0.0
        self._retired: list[int] = []
        self._twin_heard = -math.inf

    def accept(self, beat: Presence, now: float) -> bool:
        """Say whether `beat` is the newest word of the agent that is being followed."""
        if beat.session != self.session:
            if beat.session in self._retired and now - self.heard < self._timeout / 2:
                # Just after a restart this is a straggler. Later it is another process.
                if now - self._since > self._timeout / 3:
                    self._twin_heard = now
                return False
            self._retired = [*self._retired[-7:], self.session]
            self.session, self._since = beat.session, now
        elif beat.seq <= self.seq:
            return False
        self.seq, self.heard = beat.seq, now
        return True

    def has_twin(self, now: float) -> bool:
        """Say whether two processes are using this name."""
        return now - self._twin_heard < self._timeout
