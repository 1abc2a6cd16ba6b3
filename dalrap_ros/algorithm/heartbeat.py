"""The slow message between neighbours, and its form on the wire: labelled JSON values."""

import json
import math
import zlib
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from dalrap_ros.errors import InputError
from dalrap_ros.problem.unit import check_name

PROTOCOL = 1
_LARGEST = 1e100


class Entry(NamedTuple):
    """What the sender holds on one of its links."""

    w: float  # what it supplies on that neighbour's behalf
    weight: float  # from its file, or 0 if its file lacks the link
    session: int  # of the neighbour's last heartbeat, or 0 before the first
    seq: int
    echo: float  # that heartbeat's `time`, plus how long the sender has held it
    lag: float  # the one-way delay that the sender measures, in steps


class Member(NamedTuple):
    """What the fleet knows of one agent. Only that agent changes it."""

    version: int
    load: float
    measured: bool  # the load came from its topic, not from a file
    min: float
    max: float
    links: tuple[str, ...]  # as its file has them
    silent: tuple[tuple[str, float], ...]  # links that it has lost, each with the w it holds
    left: bool
    guest: bool  # it names a neighbour whose file does not name it


class Heartbeat(NamedTuple):
    """One agent's report to its neighbours and the monitor. See docs/ros.md."""

    name: str
    session: int
    seq: int
    time: float
    clock: int
    epoch: int
    x: float
    y: float
    scale: float
    steepest: float
    calm: int
    settled: bool
    demand: float
    stamp: int | None
    total: float
    shortfall: float
    members: int
    revision: int
    terms: str
    digest: int
    problems: tuple[str, ...]
    links: dict[str, Entry]
    news: dict[str, Member]

    @property
    def member(self) -> Member:
        """The sender's own record, which is always among its news."""
        return self.news[self.name]


_dumps = json.JSONEncoder(separators=(',', ':')).encode
_FIELDS = Heartbeat._fields[1:]


def encode(beat: Heartbeat) -> list[tuple[str, str]]:
    """Return everything but the name as (label, text) pairs."""
    fields = [
        (key, repr(value) if type(value) in (int, float) else _dumps(value))
        for key, value in zip(_FIELDS, beat[1:], strict=True)
    ]
    fields.append(('protocol', str(PROTOCOL)))
    return [*fields, ('check', _checksum(beat.name, fields))]


def decode(name: str, fields: list[tuple[str, str]]) -> Heartbeat:
    """Rebuild a heartbeat, or raise InputError. Labels that it does not know are ignored."""
    texts = dict(fields)
    if not fields or fields[-1] != ('check', _checksum(name, fields[:-1])):
        raise InputError('malformed heartbeat: its check is missing or wrong')
    if texts.get('protocol') != str(PROTOCOL):
        raise InputError(f'heartbeat of protocol {texts.get("protocol")!r}, not {PROTOCOL}')
    try:
        values = json.loads(f'[{",".join([texts[key] for key in _FIELDS])}]')
        beat = Heartbeat(name, *[read(v) for read, v in zip(_READERS, values, strict=True)])
        if name not in beat.news or beat.scale <= 0:
            raise ValueError('it lacks its own record or scale')
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise InputError(f'malformed heartbeat: {error!r:.100}') from None
    return beat


def _checksum(name: str, fields: Iterable[tuple[str, str]]) -> str:
    text = name + ''.join([key + value for key, value in fields])
    return f'{zlib.crc32(text.encode(errors="replace")):08x}'


def _real(value: Any) -> float:
    if not -_LARGEST < value < _LARGEST:
        raise ValueError(f'{value} is out of range')
    return float(value)


def _limit(value: Any) -> float:
    return float(value) if value in (-math.inf, math.inf) else _real(value)


def _size(value: Any) -> float:
    if value < 0:
        raise ValueError(f'{value} is negative')
    return _real(value)


def _count(value: Any) -> int:
    if type(value) is not int or not -(2**62) < value < 2**62:
        raise ValueError(f'{value} is not a count')
    return value


def _entries(value: Any) -> dict[str, Entry]:
    return {
        check_name(name): Entry(
            _real(w), _size(weight), _count(session), _count(seq), _real(echo), _size(lag)
        )
        for name, (w, weight, session, seq, echo, lag) in value.items()
    }


def _member(value: Any) -> Member:
    version, load, measured, low, high, links, silent, left, guest = value
    if not (low <= high and low < math.inf and high > -math.inf):
        raise ValueError('limits out of order')
    return Member(
        _count(version),
        _real(load),
        bool(measured),
        _limit(low),
        _limit(high),
        tuple(map(check_name, links)),
        tuple((check_name(name), _real(w)) for name, w in silent),
        bool(left),
        bool(guest),
    )


_BY_FIELD: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(
        ('session', 'seq', 'clock', 'epoch', 'calm', 'members', 'revision', 'digest'), _count
    ),
    'settled': bool,
    'stamp': lambda value: None if value is None else _count(value),
    'terms': str,
    'problems': lambda value: tuple(map(str, value)),
    'links': _entries,
    'news': lambda value: {check_name(name): _member(item) for name, item in value.items()},
}
_READERS: list[Callable[[Any], Any]] = [_BY_FIELD.get(key, _real) for key in _FIELDS]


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

    def accept(self, beat: Heartbeat, now: float) -> bool:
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
