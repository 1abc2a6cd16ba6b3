"""The agent as a state machine: time and messages in, messages out.

The ROS node and the simulated network both run this object.
"""

from dataclasses import replace
from typing import NamedTuple

from dalrap_ros.algorithm.demand import Demand
from dalrap_ros.algorithm.dynamics import Dynamics
from dalrap_ros.algorithm.gains import HEARTBEAT
from dalrap_ros.algorithm.heartbeat import Heartbeat
from dalrap_ros.algorithm.link import Link
from dalrap_ros.algorithm.neighbourhood import Neighbourhood
from dalrap_ros.algorithm.settling import Settling
from dalrap_ros.errors import InputError, listed
from dalrap_ros.problem.graph import adjacency, phase_at
from dalrap_ros.problem.numbers import number
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.problem.unit import Unit

GOODBYES = 5  # how often to send the last heartbeat


class Output(NamedTuple):
    """What to send after a tick."""

    send: bool  # x and y
    heartbeat: Heartbeat | None
    knock: tuple[str, ...] = ()  # who gets the heartbeat directly, as they are not listening


class Agent:
    """One member of a fleet. `session` is a random number that tells this run from others."""

    def __init__(self, scenario: Scenario, name: str, session: int) -> None:
        self.name = name
        self._scenario, self._settings = scenario, scenario.algorithm
        self._filed = scenario.agent(name)
        self._near = Neighbourhood(scenario, name, session)
        self._roster = self._near.roster
        self._demand = Demand(scenario.demand, session)
        self._budget = self._roster.budget(scenario.demand)
        self._dynamics = Dynamics(scenario, self._filed, self._budget.share)
        self._dynamics.restart_gains(self._budget.size, self._roster.shape().radius)
        self._settling = Settling(self._settings.tolerance, self._dynamics.typical_price)
        self._phases = [adjacency(scenario.names, edges)[name] for _, edges in scenario.schedule]
        self._phase = 0
        self._revision = 0
        # `_time` is the time since the start. `_now` counts at most two periods for a tick,
        # so an agent that is itself held up does not blame its neighbours for the silence.
        self._time = self._now = self._beat_time = 0.0
        self._period = 1 / self._settings.rate
        self._seq = 0
        self._ticks_to_beat = 0
        self._planned: tuple[int, float] | None = None
        self._working: list[tuple[Link, Heartbeat]] = []
        self._held = 0.0
        self._waiting = self._stale = True
        self._announced_settled = False
        self._conflicts: list[str] = []

    @property
    def x(self) -> float:
        """The allocation."""
        return self._dynamics.x

    @property
    def y(self) -> float:
        """The paper's y: minus the price."""
        return self._dynamics.y

    @property
    def settled(self) -> bool:
        """Whether the whole fleet has settled, so that x is safe to act on."""
        return self._settling.settled

    @property
    def neighbours(self) -> dict[str, Link]:
        """The agents to listen to. Others may join."""
        return self._near.links

    def troubles(self) -> list[str]:
        """Name whatever a person should know about, as of the last heartbeat."""
        found = self._conflicts + [f'{name} is silent' for name, _ in self._roster.own.silent]
        if missing := self._roster.shape().missing:
            found.append(f'cut off from {listed(sorted(missing))}')
        if self._saturated():
            found.append(describe_shortfall(self._budget.shortfall, self._scenario.unit))
        return found

    def set_demand(self, value: float) -> None:
        """Take a new shared demand, and pass it on."""
        before = self._demand.value
        self._demand.set(self._steadied(number(value, 'demand'), before))
        self._hurry_if(self._demand.value != before)

    def set_load(self, value: float) -> None:
        """Take a new local load."""
        load = self._steadied(number(value, 'load'), self._roster.own.load)
        self._roster.update(self._roster.own._replace(load=load, measured=True))
        self._stale = True

    def set_unit(self, unit: Unit, *, in_service: bool = True) -> None:
        """Take a new cost and limits. Out of service the agent supplies 0, and still relays."""
        unit = replace(unit, name=self.name)
        active = unit if in_service else unit.switched_off()
        if active == self._dynamics.unit:
            return
        self._dynamics.set_unit(active)
        self._dynamics.restart_gains(self._budget.size, self._roster.shape().radius)
        self._roster.update(self._roster.own._replace(min=active.min, max=active.max))
        self._revision = 0 if active.cost == self._filed.cost else self._seq + 1
        self._settling.disturb()
        self._hurry_if(True)

    def hear_y(self, name: str, y: float) -> None:
        """Take a neighbour's y, or raise InputError if it is absurd."""
        link = self._near.links.get(name)
        if link is not None and link.beat is not None:
            if not self._dynamics.plausible(y, link.beat.y, self._budget.size):
                raise InputError(f"{y:g} is too far from {name}'s last y, {link.beat.y:g}")
            link.y, link.y_age = y, 0

    def hear(self, beat: Heartbeat) -> None:
        """Take a neighbour's heartbeat."""
        if beat.name == self.name or not self._near.hear(
            beat, self._now, self._time, self._period
        ):
            return
        before = self._demand.value
        self._demand.hear(beat, self._settings.timeout / 3)
        self._hurry_if(self._demand.value != before)
        if beat.steepest > self._dynamics.steepest:
            self._dynamics.raise_steepest(beat.steepest)
        if self._waiting and beat.calm > 0:  # join a fleet at its price, not at one's own
            self._dynamics.y = beat.y
        self._settling.hear(beat)

    def tick(self, elapsed: float) -> Output:
        """Take one step, `elapsed` seconds after the last."""
        self._keep_time(elapsed)
        due = (
            self._ticks_to_beat <= 0 or self._time - self._beat_time >= self._settings.timeout / 3
        )
        if due and not self._settling.quiet:
            shape = self._roster.shape()
            self._dynamics.retune(self._budget.size, len(shape.reachable), shape.radius)
        if due or self._stale:
            self._review()
        if self._waiting:
            self._settling.disturb()
        elif self._saturated():
            # y and w stand still, so nothing winds up however long this lasts.
            unit = self._dynamics.unit
            self._dynamics.x = unit.max if self._budget.shortfall > 0 else unit.min
            self._settling.disturb()
        else:
            self._dynamics.advance(self._budget.share + self._held, self._settling)
        if due or self._announced_settled > self.settled:
            self._judge()
            return Output(True, self._heartbeat(), self._near.not_listening(self._now))
        return Output(not (self.settled and self._settings.event_triggered), None)

    def goodbye(self) -> Heartbeat:
        """Return the heartbeat that hands this agent's share to the others."""
        self._roster.update(self._roster.own._replace(left=True))
        self._settling.disturb()
        return self._heartbeat()

    def _steadied(self, new: float, old: float) -> float:
        """Ignore jitter far below the tolerance, which would keep the fleet from settling."""
        part = self._budget.size / len(self._roster.records)
        return old if abs(new - old) <= 0.01 * self._settings.tolerance * part else new

    def _hurry_if(self, urgent: bool) -> None:
        self._stale = True
        if urgent:
            self._ticks_to_beat = 0

    def _keep_time(self, elapsed: float) -> None:
        nominal, elapsed = 1 / self._settings.rate, max(0.0, elapsed)
        self._time += elapsed
        self._now += min(elapsed, 2 * nominal)
        self._period += (min(max(elapsed, nominal), 4 * self._period) - self._period) / 8
        self._ticks_to_beat -= 1
        self._demand.advance(self._time)
        if self._phases:
            phase = phase_at(self._scenario.schedule, self._demand.clock / 1000)
            self._stale |= phase != self._phase
            self._phase = phase

    def _saturated(self) -> bool:
        return abs(self._budget.shortfall) > 1e-3 * self._settings.tolerance * self._budget.size

    def _review(self) -> None:
        """Bring the share and the links' gains up to date with what has been heard."""
        near, now = self._near, self._now
        self._stale = False
        near.review(now, self._budget.headroom * (self._budget.extent + abs(self.x)))
        if self._planned != (self._roster.changes, self._demand.value):
            self._planned = (self._roster.changes, self._demand.value)
            resting = self._settling.quiet or self._saturated()
            self._budget, shape = self._roster.budget(self._demand.value), self._roster.shape()
            self._settling.resize(self._budget.size, len(shape.reachable), shape.radius)
            self._settling.disturb()
            if resting:
                self._dynamics.restart_gains(self._budget.size, shape.radius)
        self._working = [
            (link, link.beat) for link in near.links.values() if link.beat and link.up(now)
        ]
        weights = [
            self._phases[self._phase].get(beat.name, 0.0) if self._phases else link.weight
            for link, beat in self._working
        ]
        self._dynamics.wire(self._working, weights)
        self._held, self._waiting = near.held(now), near.waiting(now)

    def _judge(self) -> None:
        """Decide whether this agent and its links vouch for the optimum."""
        demand, beats = self._demand, [beat for _, beat in self._working]
        self._conflicts = self._near.conflicts(self._now) + [
            f'the files of {self.name} and {beat.name} disagree on the demand: '
            f'{demand.value:g} against {beat.demand:g}'
            for beat in beats
            if beat.stamp is demand.stamp is None and beat.demand != demand.value
        ]
        view = (self._roster.digest, demand.value, self._dynamics.steepest)
        if (
            self._conflicts
            or not self._near.accounted_for(self._now)
            or any((beat.digest, beat.demand, beat.steepest) != view for beat in beats)
        ):
            self._settling.disturb()
        self._settling.before_heartbeat(self._working, len(self._roster.records))

    def _heartbeat(self) -> Heartbeat:
        self._seq += 1
        self._ticks_to_beat, self._beat_time = HEARTBEAT, self._time
        self._announced_settled = self.settled
        roster, dynamics, links = self._roster, self._dynamics, self._near.links
        out_of_step = any(
            link.beat and link.audible(self._now) and link.beat.digest != roster.digest
            for link in links.values()
        )
        return Heartbeat(
            name=self.name,
            session=self._near.session,
            seq=self._seq,
            time=self._time,
            clock=self._demand.clock,
            epoch=self._demand.epoch,
            x=dynamics.x,
            y=dynamics.y,
            scale=dynamics.scale,
            steepest=dynamics.steepest,
            calm=self._settling.calm,
            settled=self.settled,
            demand=self._demand.value,
            stamp=self._demand.stamp,
            total=self._budget.total,
            shortfall=self._budget.shortfall if self._saturated() else 0.0,
            members=len(roster.shape().reachable),
            revision=self._revision,
            terms=self._near.terms,
            digest=roster.digest,
            problems=tuple(self._conflicts),
            links={name: link.entry(self._time) for name, link in links.items()},
            news=roster.news(out_of_step=out_of_step),
        )


def describe_shortfall(shortfall: float, unit: str) -> str:
    """Word a demand that the units cannot meet."""
    amount = f'{abs(shortfall):.6g} {unit}'.strip()
    side = 'shortfall' if shortfall > 0 else 'surplus'
    return f'the demand is out of range: {side} of {amount}, with every unit at its limit'
