"""Short notes that the whole fleet keeps: bids, a meter's load, and what a restart must not lose.

A note carries its age and no time, so that no clocks have to agree. A change is passed on at
once, and everything is sent while a neighbour's digest differs.
"""

import math
import zlib
from collections import Counter, defaultdict, deque
from collections.abc import Collection, Iterable
from typing import NamedTuple

from dalrap_ros.protocol.wire import Size

Values = tuple[float, ...]
_MOST_PARTIAL = 3  # heartbeats in a row with changes only, to a neighbour that is out of step
_REMEMBERED = 200  # digests that were sent, any of which a neighbour may still hold


class Note(NamedTuple):
    """One note on the wire, under the key KIND/SUBJECT."""

    version: int
    values: Values
    age: Size


class Notes(NamedTuple):
    """The board's part of a heartbeat."""

    board: int = 0  # a digest of every note that the sender holds
    notes: dict[str, Note] = {}
    whole: bool = False  # these are all of them


class _Held(NamedTuple):
    version: int
    values: Values
    written: float  # by this agent's clock


class Board:
    """One agent's copy. Whoever wrote a note defends it against an older one."""

    def __init__(self, me: str, unhurried: Collection[str] = ()) -> None:
        self.now = 0.0
        self.clock = 0  # the fleet's. Versions follow it, so that they outbid a cut-off part's.
        self.digest = 0
        self.urgent = False
        self.changes = Counter[str]()  # of the values of each kind
        self._me, self._unhurried = me, unhurried  # those kinds wait for the next heartbeat
        self._kinds = defaultdict[str, dict[str, _Held]](dict)
        self._mine: set[tuple[str, str]] = set()
        self._fresh: set[tuple[str, str]] = set()
        self._partial = 0
        self._sent = deque[int](maxlen=_REMEMBERED)

    def read(self, kind: str, subject: str, default: Values = ()) -> Values:
        """Return a note's values, or the default if there is none of its length."""
        held = self._kinds[kind].get(subject)
        fits = held is not None and len(held.values) >= len(default)
        return held.values[: len(default) or None] if held and fits else default

    def subjects(self, kind: str) -> Iterable[str]:
        """Name the subjects that have a note of some kind."""
        return self._kinds[kind].keys()

    def age(self, kind: str, subject: str) -> float:
        """Return the seconds since a note was written, less its time on the network."""
        held = self._kinds[kind].get(subject)
        return math.inf if held is None else self.now - held.written

    def write(
        self, kind: str, subject: str, *values: float, urgent: bool = True, age: float = 0.0
    ) -> None:
        """Write a note, or renew it, as of `age` seconds ago."""
        held = self._kinds[kind].get(subject)
        version = max(self.clock, held.version + 1 if held else 1)
        self._mine.add((kind, subject))
        self._put(kind, subject, _Held(version, tuple(map(float, values)), self.now - age))
        self.urgent |= urgent

    def skip(self, seconds: float) -> None:
        """Age the unhurried notes by time that a simulation does not run."""
        for notes in map(self._kinds.__getitem__, self._unhurried):
            notes.update({k: n._replace(written=n.written - seconds) for k, n in notes.items()})

    def hear(self, theirs: Notes) -> bool:
        """Take a neighbour's notes, and say whether it knows nothing that this agent does not."""
        if theirs.board == self.digest:
            return True
        for key, (version, values, age) in theirs.notes.items():
            kind, _, subject = key.partition('/')
            held = self._kinds[kind].get(subject)
            if held is not None and (version, values) <= held[:2]:
                continue
            new = _Held(version, values, self.now - age)
            if held is not None and self._defends(kind, subject, held, new):
                new = held._replace(version=version + 1)
            else:
                self._mine.discard((kind, subject))
            self.urgent |= kind not in self._unhurried and (not held or held.values != values)
            self._put(kind, subject, new)
        # One that writes before each heartbeat is always ahead, and so is never sent the whole.
        return theirs.whole or theirs.board in (0, self.digest) or theirs.board in self._sent

    def notes(self, digests: Iterable[int]) -> Notes:
        """Return the board's part of a heartbeat, given the neighbours' digests."""
        keys, self._fresh, self.urgent = self._fresh, set(), False
        self._sent.append(self.digest)
        behind = any(digest != self.digest for digest in digests)
        whole = behind and (not keys or self._partial >= _MOST_PARTIAL)
        self._partial = (self._partial + 1) * (behind and not whole)
        if whole:
            keys = {(kind, subject) for kind, held in self._kinds.items() for subject in held}
        notes = {}
        for kind, subject in sorted(keys):
            version, values, written = self._kinds[kind][subject]
            notes[f'{kind}/{subject}'] = Note(version, values, max(0.0, self.now - written))
        return Notes(self.digest, notes, whole and bool(notes))

    def _defends(self, kind: str, subject: str, held: _Held, new: _Held) -> bool:
        # Another note on this agent is from before its restart, however young it seems.
        return (kind, subject) in self._mine and (
            subject == self._me or new.written < held.written
        )

    def _put(self, kind: str, subject: str, new: _Held) -> None:
        old = self._kinds[kind].get(subject)
        for held in filter(None, (old, new)):
            self.digest ^= zlib.crc32(repr((kind, subject, *held[:2])).encode())
        self.changes[kind] += old is None or old.values != new.values
        self._kinds[kind][subject] = new
        self._fresh.add((kind, subject))
