"""What the monitor has heard of one agent."""

import math
from dataclasses import dataclass, field
from typing import Literal

from dalrap_ros.agent.heartbeat import Heartbeat
from dalrap_ros.problem.costs.kinds import Charging, Cost
from dalrap_ros.problem.unit import Unit
from dalrap_ros.protocol.presence import Sender

State = Literal['unheard', 'running', 'silent', 'left']


@dataclass
class Watched:
    """Its last heartbeat, and what follows from that."""

    sender: Sender
    filed: Unit
    beat: Heartbeat | None = None
    x: float = math.nan
    setpoint: float = math.nan  # its device keeps this, through a restart too
    gap: float = 0.0  # the usual time between its heartbeats
    state: State = 'unheard'
    failed_safe: bool = False  # its device's watchdog has acted
    problems: list[str] = field(default_factory=list)
    fetched: tuple[object, Cost] | None = None

    @property
    def revision(self) -> tuple[int, int] | None:
        """What identifies its cost, if that is no longer the file's."""
        if self.beat is None or not self.beat.status.revision:
            return None
        return self.beat.presence.session, self.beat.status.revision

    @property
    def cost(self) -> Cost | None:
        """Its present cost, if the monitor knows it."""
        if isinstance(self.filed.cost, Charging) and self.beat and self.beat.status.worth:
            return Charging.at(self.beat.status.worth, self.filed.max)
        if self.revision is None:
            return self.filed.cost
        return self.fetched[1] if self.fetched and self.fetched[0] == self.revision else None

    @property
    def limits(self) -> tuple[float, float]:
        """Its present limits."""
        holder = self.beat.member if self.beat else self.filed
        return holder.min, holder.max

    @property
    def limited_by(self) -> str:
        """What holds its setpoint where it is."""
        return self.beat.status.limited_by if self.beat and self.state == 'running' else ''

    @property
    def is_older(self) -> bool:
        """Whether it is of a release without setpoints, so that its device acts on x."""
        status = self.beat and self.beat.status
        return bool(status and status.setpoint is None and not status.limited_by)

    @property
    def measured(self) -> float:
        """What its device takes, or NaN if that is not measured."""
        known = self.beat and self.state == 'running' and self.beat.status.measured is not None
        return float(self.beat.status.measured or 0.0) if self.beat and known else math.nan

    @property
    def notices(self) -> tuple[str, ...]:
        """What it says of its inputs and its device."""
        return self.beat.status.notices if self.beat and self.state == 'running' else ()

    def unit(self, *, with_cost: bool) -> Unit:
        """Return its present unit, or raise InputError if cost and limits do not go together."""
        low, high = self.limits
        return Unit(self.filed.name, self.cost if with_cost else None, low, high)

    def hear(self, beat: Heartbeat, now: float) -> bool:
        """Take a heartbeat, and say whether it is news."""
        gap = now - self.sender.heard
        if not self.sender.accept(beat.presence, now):
            return False
        if self.state == 'running' and self.beat and not self.beat.presence.slow:
            self.gap += (gap - self.gap) / 8
        self.beat, self.x = beat, beat.progress.x
        if beat.status.setpoint is not None:
            self.setpoint = beat.status.setpoint
        elif self.is_older:
            self.setpoint = self.x
        return True

    def update(self, now: float, timeout: float) -> None:
        """Work out its state and its problems."""
        if self.beat is None:
            return
        if self.beat.member.left:
            self.state = 'left'
        else:
            patience = max(timeout, 10 * self.gap)
            self.state = 'silent' if now - self.sender.heard > patience else 'running'
        failsafe = self.filed.failsafe
        self.failed_safe = bool(failsafe and now - self.sender.heard > failsafe.after)
        if failsafe and self.failed_safe:
            self.setpoint = failsafe.value
        self.problems = list(self.beat.status.problems) if self.state == 'running' else []
        if self.sender.has_twin(now):
            self.problems.append(f'two agents are named {self.filed.name}')
