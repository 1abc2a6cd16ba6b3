"""The monitor's judgement of a fleet, from its heartbeats. It has no I/O and reads no clock."""

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dalrap_ros.agent.heartbeat import Heartbeat
from dalrap_ros.agent.wording import describe_expired, describe_impossible, describe_shortfall
from dalrap_ros.errors import listed
from dalrap_ros.problem.numbers import Array, Mask, demand_size, number
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.problem.unit import Unit
from dalrap_ros.protocol.presence import Sender
from dalrap_ros.report.judging.heard_agent import Watched
from dalrap_ros.report.judging.limits_in_force import Limits
from dalrap_ros.report.judging.moving_optimum import Reference
from dalrap_ros.report.judging.overloads import Overloads
from dalrap_ros.report.storing.group_levels import Sums
from dalrap_ros.report.storing.history import Cast, History, Sample
from dalrap_ros.report.storing.result import NOT_REACHED, Result, reached

PERIOD = 0.1  # seconds between assessments
_MOST_NOTES = 5  # of one kind
_NOISE = 0.01  # of the cap, by which a meter may read too much


@dataclass(frozen=True)
class Assessment:
    """The fleet at one moment, and the verdict on it."""

    sample: Sample
    converged: bool
    price: float
    cost: float | None
    distance: float | None
    notes: list[str]
    faulty: bool  # something is wrong that time alone may not mend
    up: bool  # every agent is running and has a setpoint
    at_rest: bool  # converged, and the setpoints have reached x
    saturated: bool  # the demand or cap cannot be met, and every setpoint is at its limit
    limits: Limits

    def result(self, history: History) -> Result:
        """Return the outcome of a run that ends here."""
        return Result(
            self.converged, history, self.price, self.cost, self.distance, notes=self.notes
        )


class Observer:
    """Says `converged` only if the agents say so and every check that it can make agrees."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._settings = scenario, scenario.algorithm
        self.agents = {unit.name: self._watch(unit) for unit in scenario.agents}
        self.overloads = Overloads(scenario)
        self._cast = Cast.of(scenario)
        self._edges = {tuple(sorted(edge[:2])): None for edge in scenario.links}
        self._time = self._now = 0.0
        self._limits, self._size = Limits.given(scenario, {}), scenario.size
        self._sums = Sums(scenario.groups, scenario.names)
        self._reference = Reference(scenario)

    def hear(self, beat: Heartbeat) -> None:
        """Take a heartbeat. It may name agents that have joined."""
        agent = self.agents.get(beat.name)
        if agent is None or not agent.hear(beat, self._now):
            return
        self.overloads.hear(agent, self._now)
        for name in beat.presence.links:
            if name not in self.agents:
                self.agents[name] = self._watch(Unit(name, None))
            self._edges[min(name, beat.name), max(name, beat.name)] = None

    def hear_x(self, name: str, x: float) -> None:
        """Take an allocation, or raise InputError if it is absurd."""
        if self._plausible(agent := self.agents[name], x):
            agent.x = x

    def hear_setpoint(self, name: str, setpoint: float) -> None:
        """Take a setpoint, or raise InputError if it is absurd."""
        if self._plausible(agent := self.agents[name], setpoint):
            agent.setpoint = setpoint

    def setpoints(self) -> Array:
        """Return what each device was last told. Under a demand, one that is gone has stopped."""
        gone = ('left', 'silent') if self._settings.on_silence == 'take_over' else ('left',)
        stopped = () if self._cast.capped else gone
        return np.array([0.0 if a.state in stopped else a.setpoint for a in self.agents.values()])

    def skip(self, seconds: float) -> None:
        """Pass over time that a simulation does not run, so that no agent's clock counts it."""
        self._time += seconds

    def assess(self, elapsed: float) -> Assessment:
        """Judge the fleet, `elapsed` seconds after the last time."""
        self._time += max(0.0, elapsed)
        self._now += min(max(0.0, elapsed), 2 * PERIOD)  # a stalled monitor blames no agent
        agents = self.agents.values()
        for agent in agents:
            agent.update(self._now, self._settings.timeout)
        beats = [a.beat for a in agents if a.beat and a.state == 'running']
        settled = self._follow(beats)
        self.overloads.update(self._now, self._time, self._limits, self.agents)
        # A silent agent counts for its last x, unless the others have taken over.
        held = self._settings.on_silence == 'hold' and not settled
        counted = ('running', 'silent', 'unheard') if held or not beats else ('running',)
        active: Mask = np.array([agent.state in counted for agent in agents])
        x = np.array([agent.x for agent in agents])
        x[~active & ~np.isnan(x)] = 0.0
        allowed = self._settings.tolerance * self._size
        optimum, cost, distance = self._reference.compare(agents, active, self._limits, allowed)
        sample = self._sample(x, optimum, beats)
        errors = abs(sample.mismatch), distance or 0.0, self._excess(sample)
        right = max(errors) <= allowed
        notes, faulty = self._notes(beats)
        if (
            self._cast.capped
            and (over := sample.measured - self._fuse(beats)) > _NOISE * self._size
        ):
            notes.insert(
                0, f'the measured total is over the cap by {over:.3g} {self._cast.unit}'.strip()
            )
            faulty = True
        if settled and not right:
            notes.append("the agents have settled away from the optimum of the monitor's scenario")
        price = statistics.median(-beat.progress.y for beat in beats) if beats else math.nan
        if any(beat.status.shortfall or beat.status.impossible for beat in beats):
            price = math.nan
        converged = settled and right and not any(agent.problems for agent in agents)
        up = len(beats) == len(agents) and not any(math.isnan(a.setpoint) for a in agents)
        gaps = np.array([a.x - a.setpoint for a in agents if a.state == 'running'])
        at_rest = converged and reached(gaps, allowed)
        if converged and not at_rest:
            notes.append(NOT_REACHED + self._hindrance())
        saturated = up and all(beat.status.shortfall for beat in beats) and reached(gaps, allowed)
        verdict = converged, price, cost, distance, notes, faulty, up, at_rest, saturated
        return Assessment(sample, *verdict, self._limits)

    def _watch(self, unit: Unit) -> Watched:
        return Watched(Sender(self._settings.timeout), unit)

    @staticmethod
    def _plausible(agent: Watched, value: float) -> bool:
        """Beyond the limits last heard of, wait for a heartbeat to vouch for a value."""
        low, high = agent.limits
        return low <= number(value) <= high and agent.state == 'running'

    def _follow(self, beats: list[Heartbeat]) -> bool:
        """Learn the limits in force, and say whether every agent has settled under them."""
        if not beats:
            return False
        self._limits, first = Limits.heard(self._scenario, beats), beats[0]
        if not self._cast.capped:
            shared = first.inputs.demand
            self._size = demand_size([shared, self._limits.demand - shared])
        return all(
            beat.progress.settled
            and beat.status.members == len(beats)
            and beat.status.total == first.status.total
            for beat in beats
        )

    def _excess(self, sample: Sample) -> float:
        """Return the worst excess of a group. An agent that was never heard supplies nothing."""
        if not self._cast.groups:
            return 0.0
        totals = self._sums(np.nan_to_num(sample.x))
        return sample.groups._replace(total=totals).excess(self._sums.scale)

    def _sample(self, x: Array, optimum: Array, beats: list[Heartbeat]) -> Sample:
        agents, limits = self.agents.values(), self._limits
        low, high = zip(*(agent.limits for agent in agents), strict=True)
        labels = tuple(agent.filed.label for agent in agents)
        edges = tuple((a, b) for a, b in self._edges)
        names = tuple(self.agents)
        cast = replace(self._cast, names=names, labels=labels, min=low, max=high, edges=edges)
        price = np.array(
            [-a.beat.progress.y if a.beat and a.state == 'running' else np.nan for a in agents]
        )
        silent = frozenset(name for name, agent in self.agents.items() if agent.state != 'running')
        setpoints, limited_by = self.setpoints(), tuple(agent.limited_by for agent in agents)
        levels = self._sums.levels(limits.bounds, x, setpoints, group_prices(cast.groups, beats))
        extras = (
            silent,
            setpoints,
            limited_by,
            limits.load,
            levels,
            self._measured(beats, setpoints),
        )
        return Sample(self._time, limits.demand, x, price, optimum, cast, *extras)

    def _measured(self, beats: list[Heartbeat], setpoints: Array) -> float:
        """Return the meter's reading, or else add up the devices, if any of them is measured."""
        for beat in beats:
            if beat.status.meter is not None:
                return beat.status.meter
        drawn = np.array([agent.measured for agent in self.agents.values()])
        if np.isnan(drawn).all():
            return math.nan
        loads = sum(a.beat.member.load for a in self.agents.values() if a.beat) * self._cast.capped
        return float(np.nansum(np.where(np.isnan(drawn), setpoints, drawn))) + loads

    def _fuse(self, beats: list[Heartbeat]) -> float:
        """Return the cap as it was published, since a fallback is no fuse."""
        return max((beat.inputs.demand for beat in beats), default=math.inf)

    def _notes(self, beats: list[Heartbeat]) -> tuple[list[str], bool]:
        """Return what a person should know, the past last, and whether any of it is a fault."""
        agents, unit = self.agents, self._scenario.unit
        problems = dict.fromkeys(text for agent in agents.values() for text in agent.problems)
        notes = list(problems)[:_MOST_NOTES] + self._impossible(beats) + _splits(beats)
        overloads = self.overloads.found[:_MOST_NOTES]
        faulty = bool(notes) or any(agent.state == 'silent' for agent in agents.values())
        faulty |= any(overload.present for overload in overloads)
        notes += [overload.describe(unit) for overload in overloads if overload.present]
        if quiet := [beat.name for beat in beats if beat.status.fallback]:
            where = f' at {listed(quiet)}' * (len(quiet) < len(beats))
            expired = list(dict.fromkeys(topic for beat in beats for topic in beat.status.expired))
            cause = describe_expired(expired) if expired else 'no cap is arriving'
            notes.append(f'{cause}, so the fallback is in force{where}')
            faulty = True
        # Every agent notices the same of a shared input, so the first speaks for all.
        notices = {
            text.split(':')[0] + name * text.startswith('its'): f'{name}: {text}'
            for name, agent in reversed(agents.items())
            for text in agent.notices
        }
        notes += sorted(notices.values())[:_MOST_NOTES]
        faulty |= bool(notices)
        for state, words in (('silent', 'silent'), ('unheard', 'not heard'), ('left', 'stopped')):
            if names := [name for name, agent in agents.items() if agent.state == state]:
                notes.append(f'{words}: {listed(names)}')
        if older := [beat.name for beat in beats if agents[beat.name].is_older]:
            notes.append(f'x stands in for the setpoint of older agents: {listed(older)}')
        return notes + [each.describe(unit) for each in overloads if not each.present], faulty

    def _hindrance(self) -> str:
        """Say what keeps the setpoints from x, as far as the monitor can tell."""
        agents = self.agents.items()
        if ramping := [name for name, agent in agents if agent.limited_by == 'ramp']:
            return f'; still ramping: {listed(ramping, 3)}'
        absent = [name for name, agent in agents if agent.state != 'running']
        if absent and self.overloads.watching:
            return f'; room may be left to the absent: {listed(absent, 3)}'
        return ''

    def _impossible(self, beats: list[Heartbeat]) -> list[str]:
        if shortfall := max((beat.status.shortfall for beat in beats), key=abs, default=0.0):
            return [describe_shortfall(shortfall, self._scenario.unit, capped=self._cast.capped)]
        names = self._reference.conflict or max((b.status.impossible for b in beats), default=())
        return [describe_impossible(names)] if names else []


def group_prices(groups: Sequence[str], beats: Iterable[Heartbeat]) -> Array:
    """Return each group's price: the median y of those who carry it."""
    ys: dict[str, list[float]] = {name: [] for name in groups}
    for beat in beats:
        for name, row in beat.progress.groups.items():
            ys.get(name, []).append(row.y)
    return np.array([statistics.median(values) if values else np.nan for values in ys.values()])


def _splits(beats: list[Heartbeat]) -> list[str]:
    running = {beat.name for beat in beats}
    lost = {
        '-'.join(sorted((beat.name, other)))
        for beat in beats
        for other, _ in beat.member.silent
        if other in running
    }
    notes = [f'links down: {listed(sorted(lost))}'] if lost else []
    if beats and (reach := min(beat.status.members for beat in beats)) < len(beats):
        notes.append(f'the fleet is split: a part has {reach} of the {len(beats)} running agents')
    return notes
