"""The messages between neighbours. Each layer owns a part of them. See docs/ros.md."""

import math
from typing import NamedTuple

from dalrap_ros.errors import InputError
from dalrap_ros.problem.unit import MONITOR
from dalrap_ros.protocol.board import Notes
from dalrap_ros.protocol.inputs import Heard
from dalrap_ros.protocol.presence import Member, Presence
from dalrap_ros.protocol.wire import Fields, Name, Size, from_fields, to_fields
from dalrap_ros.safety.agreement import Vote
from dalrap_ros.safety.lease import Word
from dalrap_ros.safety.trade import Offer


class RowState(NamedTuple):
    """The sender's y and scale for a group that it carries."""

    y: float
    scale: Size


class Progress(NamedTuple):
    """The optimiser's part."""

    x: float
    y: float
    scale: Size
    steepest: float
    calm: int
    settled: bool
    groups: dict[Name, RowState] = {}


class Status(NamedTuple):
    """The sender's view of the fleet, mostly for the monitor."""

    total: float  # what x has to add up to; under a cap, the cap in force less the loads
    shortfall: float
    members: int
    revision: int
    problems: tuple[str, ...]
    cap: float | None = None  # the one in force
    fallback: bool = False  # an input has expired, or no cap has come for too long
    impossible: tuple[str, ...] = ()  # the names of limits that cannot all hold
    setpoint: float | None = None
    limited_by: str = ''
    # By 'cap' or a group's name: what the meters and disobedient devices take of that limit,
    outside: dict[Name, float] = {}
    idle: dict[Name, float] = {}  # and what is kept for failsafe values above their units' max
    expired: tuple[str, ...] = ()  # inputs
    measured: float | None = None  # its own device
    meter: float | None = None  # the cap's
    worth: float | None = None  # in its `charging` cost
    in_service: bool = True
    notices: tuple[str, ...] = ()  # on its inputs and its device


class Permits(NamedTuple):
    """The guard's part. An agent from before there were setpoints has none."""

    offers: dict[Name, Offer] | None = None
    votes: dict[Name, Vote] = {}
    # For each neighbour that now has no setpoint: its last one, and how many seconds ago.
    recall: dict[Name, tuple[float, float]] = {}
    words: dict[Name, Word] = {}


class Heartbeat(NamedTuple):
    """One agent's report to its neighbours and the monitor."""

    name: str
    presence: Presence
    inputs: Heard
    progress: Progress
    status: Status
    permits: Permits
    notes: Notes = Notes()

    @property
    def member(self) -> Member:
        """The sender's own record, which is always among its news."""
        return self.presence.news[self.name]


class Pulse(NamedTuple):
    """The fast message beside y, sent between heartbeats while there is anything to say."""

    setpoint: float | None
    ys: dict[Name, float]  # of the groups that the sender carries
    offers: dict[Name, Offer]


_PARTS = tuple(Heartbeat.__annotations__.values())[1:]


def encode(beat: Heartbeat) -> Fields:
    """Return everything but the name as (label, text) pairs."""
    return to_fields(beat.name, beat[1:])


def decode(name: str, fields: Fields) -> Heartbeat:
    """Rebuild a heartbeat, or raise InputError."""
    beat = Heartbeat(name, *from_fields(name, fields, _PARTS))
    news, progress = beat.presence.news, beat.progress
    if name not in news or MONITOR in news or MONITOR in beat.presence.links:
        raise InputError('malformed heartbeat: it lacks its own record, or names the monitor')
    if not (progress.scale and all(row.scale for row in progress.groups.values())):
        raise InputError('malformed heartbeat: it lacks a scale')
    if not all(-math.inf < m.max >= m.min < math.inf for m in news.values()):
        raise InputError('malformed heartbeat: limits out of order')
    return beat
