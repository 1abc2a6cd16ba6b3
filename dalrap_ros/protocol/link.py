"""One end of a link: whether it works, how slow it is, and its accounts in the ledger."""

import math

from dalrap_ros.protocol.ledger import Account
from dalrap_ros.protocol.presence import Entry, Presence, Sender

MAIN = ''  # the row of the demand or cap. A group's goes by its name.
_GRACE = 5  # timeouts that a neighbour has to answer for the first time
_OVERDUE, _WARY = 0.3, 10  # timeouts: without a heartbeat, and for which a loss is remembered
_QUICK = 3  # steps of delay
_NOTHING = Entry(0.0, 0.0, 0, 0, 0.0, 0.0)


class Link:
    """What an agent knows of one neighbour. `now` is the agent's patient time."""

    def __init__(self, weight: float, timeout: float, now: float) -> None:
        self.own_weight = weight  # 0 if only the neighbour's file has the link
        self.main = Account()
        self.accounts = {MAIN: self.main}  # for each row that this agent carries
        self.sender = Sender(timeout)
        self.beat: Presence | None = None
        self.theirs = _NOTHING
        self.answered = False  # by the neighbour's present session
        self.new = False  # the last heartbeat was the first to answer
        self.heard = 0  # heartbeats
        self.informed = False  # at the last, this agent knew all that the neighbour did
        self._lossy_until = now
        self._timeout = timeout
        self._deadline = now + _GRACE * timeout
        self._lag = 0.0
        self._gap = 0.0
        self._received = 0.0

    @property
    def weight(self) -> float:
        """The link's a_ij."""
        return self.own_weight or self.theirs.weight or 1.0

    @property
    def lag(self) -> float:
        """The one-way delay in steps: the worse of what the two ends measure."""
        return max(self._lag, self.theirs.lag)

    @property
    def _repair(self) -> float:
        """How much of a gap in the ledger to close. On a slow link both ends do it at once."""
        return 0.75 if self.lag < 2 else 0.5

    def silent(self, now: float) -> bool:
        """Say whether the neighbour has stopped confirming that it hears this end."""
        return now > self._deadline

    def audible(self, now: float) -> bool:
        """Say whether heartbeats arrive, whether or not the neighbour hears this end."""
        return now - self.sender.heard < self._timeout / 2

    def up(self, now: float) -> bool:
        """Say whether the link works both ways, with one agent at its other end."""
        return self.answered and now <= self._deadline and not self.sender.has_twin(now)

    def clean(self, now: float) -> bool:
        """Say whether nothing has been lost lately, so that a few heartbeats keep the link up."""
        prompt = now - self.sender.heard < self._timeout * _OVERDUE
        return prompt and now > self._lossy_until and self._lag < _QUICK and self.up(now)

    def doubt(self, now: float) -> None:
        """Note that a heartbeat was lost, in either direction."""
        self._lossy_until = now + _WARY * self._timeout * (self.heard > 1)

    def give_up(self) -> None:
        """Count the neighbour as silent without waiting, unless it has answered."""
        if not self.answered:
            self._deadline = -math.inf

    def hear(
        self, beat: Presence, me: str, session: int, now: float, time: float, period: float
    ) -> bool:
        """Take in a heartbeat, unless it is stale. `period` is the length of a step."""
        gap = now - self.sender.heard
        # Twins are both ignored, so the link goes silent at each end until one is stopped.
        if not self.sender.accept(beat, now) or self.sender.has_twin(now):
            return False
        entry, first = beat.links.get(me, _NOTHING), self.beat is None
        if self.beat is None or self.beat.session != beat.session:
            self.answered, self.theirs = False, _NOTHING
        elif gap < self._timeout and not self.beat.slow:
            self._gap += (gap - self._gap) / 8
        if self.beat is None or beat.seq != self.beat.seq + 1:
            self.doubt(now)
        hears_me = entry.session == session
        self.new = hears_me and not self.answered
        if hears_me and (entry.seq > self.theirs.seq or not self.answered):
            # A neighbour that is slow, rather than dead, earns more time.
            self._deadline = now + max(self._timeout, 10 * self._gap)
            lag = min(max(0.0, time - entry.echo), self._timeout) / 2 / period
            self._lag += (lag - self._lag) / (8 if self.answered else 1)
            self.answered = True
        # After a restart, or when it cannot hear this end, the neighbour's word stands.
        part = 1.0 if first or (hears_me and self.silent(now)) else self._repair * hears_me
        for row, account in self.accounts.items():
            account.meet(beat.flows.get(row, {}).get(me) if row != MAIN else entry.w, part)
        self.beat, self.theirs, self._received = beat, entry, time
        self.heard += 1
        return True

    def entry(self, time: float) -> Entry:
        """Return this end's entry for a heartbeat."""
        if (beat := self.beat) is None:
            return Entry(self.main.w, self.own_weight, 0, 0, 0.0, 0.0)
        echo = beat.time + time - self._received
        return Entry(self.main.w, self.own_weight, beat.session, beat.seq, echo, self._lag)
