"""Finds the times at which the setpoints were over the cap, or over a group's guarded max.

Heartbeats are sent at different times, so adding up the last of each would count power twice
while it changes hands. Instead each past instant is judged once every agent has been heard after
it, and each agent counts for the least that it reported on either side of that instant.
"""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dalrap_ros.problem.numbers import Array
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.report.judging.heard_agent import Watched
from dalrap_ros.report.judging.limits_in_force import Limits
from dalrap_ros.report.storing.group_levels import Sums

_DOUBT = 0.1  # seconds by which the time of a heartbeat may be off
_DRIFT = 1e-3  # how much slower an agent's clock may run than the monitor's
_MOST_KEPT = 1000  # heartbeats of an agent, and instants that wait to be judged


@dataclass
class Overload:
    """A stretch of time in which one limit was exceeded."""

    limit: str  # 'cap', or a group's name
    start: float
    cause: str  # the change that it followed, if any
    excess: float = 0.0  # the most, as far as it is certain
    end: float = math.inf
    others: bool = False  # a meter's load is counted, or a device above its setpoint

    @property
    def present(self) -> bool:
        """Whether it still lasts."""
        return self.end == math.inf

    def describe(self, unit: str) -> str:
        """Say by how much, when and why."""
        limit = 'the cap' if self.limit == 'cap' else f'the max of {self.limit}'
        amount = f'{self.excess:.4g} {unit}'.strip()
        if self.present:
            text = f'are over {limit} by at least {amount} since {self.start:.1f} s'
        else:
            span = f'from {self.start:.1f} to {self.end:.1f} s'
            text = f'were over {limit} by at least {amount} {span}'
        subject = 'the setpoints' + ' and whatever else may be drawing' * self.others
        return f'{subject} {text}' + f', after {self.cause}' * bool(self.cause)


class _Instant(NamedTuple):
    now: float  # on the clock of heartbeats, which stands still while the monitor does
    time: float  # as it is shown
    most: Array  # the cap, then each group's max
    adjusted: bool


class _Trail:
    """One agent's recent setpoints and loads, with when each was sent by the monitor's clock."""

    def __init__(self) -> None:
        self.points = deque[tuple[float, float, float]](maxlen=_MOST_KEPT)
        self._session, self._offset, self._time = 0, math.inf, 0.0

    def add(self, agent: Watched, now: float) -> None:
        assert agent.beat is not None
        session, time = agent.beat.presence.session, agent.beat.presence.time
        # The quickest heartbeat so far shows how the two clocks differ.
        offset = self._offset + _DRIFT * (time - self._time)
        self._offset = min(now - time, offset if session == self._session else math.inf)
        self._session, self._time = session, time
        setpoint = agent.limits[0] if math.isnan(agent.setpoint) else agent.setpoint
        self.points.append((time + self._offset, setpoint, agent.beat.member.load))

    def least(self, instant: float) -> tuple[float, float] | None:
        """Return the least setpoint and load around an instant. Earlier ones are forgotten."""
        points = self.points
        while len(points) > 1 and points[1][0] <= instant - _DOUBT:
            points.popleft()
        if not points or points[0][0] > instant - _DOUBT:
            return None
        setpoint = load = math.inf
        for sent, one, other in points:
            setpoint, load = min(setpoint, one), min(load, other)
            if sent >= instant + _DOUBT:
                break
        return setpoint, load


class Overloads:
    """Remembers, for each limit, the present overload and the gravest past one."""

    def __init__(self, scenario: Scenario) -> None:
        groups = scenario.groups
        self._names = ['cap', *(group.name for group in groups)]
        self._guarded = np.array([scenario.cap is not None, *map(scenario.guards, groups)])
        self._sums = Sums(groups, scenario.names)
        self._slack = scenario.algorithm.tolerance * scenario.size * np.append(1, self._sums.scale)
        self._memory = scenario.algorithm.timeout
        self._trails: dict[str, _Trail] = {}
        self._instants = deque[_Instant](maxlen=_MOST_KEPT)
        self._load = 0.0 if scenario.cap is None else scenario.cap - scenario.total
        self._most = np.array([scenario.cap or 0.0, *(group.max for group in groups)])
        self._tightened: dict[int, tuple[float, str]] = {}
        self._present: dict[int, Overload] = {}
        self._gravest: dict[int, Overload] = {}
        self.count = 0
        self.watching = bool(self._guarded.any())

    @property
    def found(self) -> list[Overload]:
        """The present overloads, then the past ones, with the unexplained first."""
        every = [*self._present.values(), *self._gravest.values()]
        return sorted(every, key=lambda o: (not o.present, bool(o.cause), -o.excess))

    def hear(self, agent: Watched, now: float) -> None:
        """Take an agent's newest heartbeat."""
        if self.watching:
            self._trails.setdefault(agent.filed.name, _Trail()).add(agent, now)

    def update(
        self, now: float, time: float, limits: Limits, agents: Mapping[str, Watched]
    ) -> None:
        """Note the limits in force, and judge the instants that every agent is now past."""
        running = [a for a in agents.values() if a.state == 'running' and a.beat]
        if not self.watching or not running:
            return
        self._note(now, limits, all(a.beat and a.beat.status.fallback for a in running))
        self._instants.append(_Instant(now, time, self._most, limits.adjusted))
        heard = min(self._trails[agent.filed.name].points[-1][0] for agent in running)
        lost = {name for a in running if a.beat for name, _ in a.beat.member.silent}
        while self._instants and self._instants[0].now + _DOUBT <= heard:
            # A higher limit is heard of only after some agent has acted on it.
            most = np.max([instant.most for instant in self._instants], axis=0)
            instant = self._instants.popleft()
            setpoints, loads = np.array(
                [self._least(agent, instant.now, lost) for agent in agents.values()]
            ).T
            with np.errstate(invalid='ignore'):  # unguarded groups may have unbounded members
                sums = np.append(setpoints.sum() + loads.sum(), self._sums(setpoints))
                self._judge(instant, np.where(self._guarded, sums - most, 0.0))

    def _note(self, now: float, limits: Limits, fallback: bool) -> None:
        most = np.array([limits.demand - limits.outside, *(high for _, high in limits.bounds)])
        for row in np.flatnonzero(most < self._most).tolist():
            if row:
                self._tightened[row] = now, 'a lower max' + ' or a higher load' * limits.adjusted
            else:
                self._tightened[row] = now, 'the fallback' if fallback else 'a lower cap'
        if limits.load > self._load + self._slack[0]:
            self._tightened[0] = now, 'a higher load'
        self._load, self._most = limits.load, most

    def _least(self, agent: Watched, instant: float, lost: set[str]) -> tuple[float, float]:
        trail = self._trails.get(agent.filed.name)
        least = trail.least(instant) if trail else None
        if least is not None and agent.failed_safe:
            return agent.setpoint, least[1]
        # An agent that only the monitor has lost may have lowered its setpoint since.
        if least is None or (agent.state == 'silent' and agent.filed.name not in lost):
            return agent.limits[0], min(agent.beat.member.load if agent.beat else 0.0, 0.0)
        return least

    def _judge(self, instant: _Instant, excess: Array) -> None:
        over = np.flatnonzero(excess > self._slack).tolist()
        for row in self._present.keys() - over:
            ended = self._present.pop(row)
            ended.end = instant.time
            rivals = [ended, self._gravest.get(row, ended)]
            self._gravest[row] = max(rivals, key=lambda o: (not o.cause, o.excess))
        for row in over:
            if row not in self._present:
                when, cause = self._tightened.get(row, (-math.inf, ''))
                cause *= instant.now - when <= self._memory
                self._present[row] = Overload(self._names[row], instant.time, cause)
                self.count += 1
            self._present[row].excess = max(self._present[row].excess, float(excess[row]))
            self._present[row].others |= instant.adjusted
