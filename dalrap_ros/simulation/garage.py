"""Plays visits to a fleet, real or simulated. It has no I/O and reads no clock.

A car rises to its setpoint at once, takes its unit's whole `response` to come down, and stops
when it is full. At a higher speed, times and energies are both smaller by that factor.
"""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from dalrap_ros.problem.costs.kinds import Charging
from dalrap_ros.problem.numbers import Array, positive
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.problem.visits import Log, Visit
from dalrap_ros.report.judging.observer import Assessment
from dalrap_ros.report.storing.group_levels import Sums
from dalrap_ros.report.storing.result import Result
from dalrap_ros.report.storing.visits import Served, Visits
from dalrap_ros.simulation.playback import repeat_period
from dalrap_ros.site.charge import HOUR
from dalrap_ros.site.trace import Trace


class _Car:
    """A visit that has begun."""

    def __init__(self, visit: Visit) -> None:
        self.visit, self.left = visit, visit.energy
        self.starts, self.drawing = 0, False

    @property
    def served(self) -> Served:
        return Served(self.visit, self.visit.energy - self.left, max(0, self.starts - 1))


class Garage:
    """Says what to publish and when, as `Playback` does for a profile."""

    def __init__(self, scenario: Scenario, log: Log, speed: object) -> None:
        self._scenario, self._speed = scenario, positive(speed, 'speed')
        self.duration = log.duration / self._speed
        self.time = 0.0
        self.started, self.notes = False, log.notes
        self.changes = 0  # counts the cars that have come, gone or filled up
        self.draws = np.zeros(len(scenario.agents))
        stations = dict.fromkeys(visit.station for visit in log.visits)
        self.topics = [f'{name}/{key}' for name in stations for key in ('energy', 'deadline')]
        self.topics += ['cap'] * bool(scenario.fallback and scenario.fallback.after)
        self._places = {name: i for i, name in enumerate(scenario.names)}
        self._stations, self._coming = list(stations), deque(log.visits)
        self._cars: list[_Car] = []
        self._charging: dict[str, _Car] = {}
        self._told = [Trace(unit.response) for unit in scenario.agents]
        self._sums = Sums(scenario.groups, scenario.names)
        self._most = np.array([group.max for group in scenario.groups])
        self._over = self._repeat_in = self._start = 0.0

    @property
    def overtime(self) -> float:
        """Seconds since the last departure, which are negative before it."""
        return self.time - self.duration

    @property
    def crowded(self) -> bool:
        """Whether any car is held below its max."""
        units = self._scenario.agents
        places = map(self._places.__getitem__, self._charging)
        return any(self.draws[i] < 0.99 * units[i].max for i in places)

    @property
    def until_next(self) -> float:
        """Seconds until a car comes, goes or is full, if all go on as they are."""
        now, events = self.time * self._speed, [self.duration * self._speed]
        events += [visit.arrival for visit in list(self._coming)[:1]]
        for name, car in self._charging.items():
            draw = self.draws[self._places[name]]
            events += [car.visit.departure, now + HOUR * car.left / draw if draw else math.inf]
        return (min(events) - now) / self._speed

    def advance(self, elapsed: float, setpoints: Array, seen: Assessment) -> dict[str, float]:
        """Let time pass, and return the values to publish now."""
        if not self.started:
            self.started, self._start, elapsed = True, seen.sample.time, 0.0
        before, self.time = self.time * self._speed, float(self.time + elapsed)
        now, changed = self.time * self._speed, []
        for name, car in list(self._charging.items()):
            hours = (min(now, car.visit.departure) - before) / HOUR
            car.left = max(0.0, car.left - hours * float(self.draws[self._places[name]]))
            if car.left <= 1e-9 * car.visit.energy or now >= car.visit.departure - 1e-6:
                del self._charging[name]
                changed.append(name)
        while self._coming and self._coming[0].arrival <= now + 1e-6:
            self._cars.append(car := _Car(self._coming.popleft()))
            if car.left and car.visit.departure > now:
                self._charging[car.visit.station] = car
                changed.append(car.visit.station)
        self.changes += len(changed)
        self._follow(np.nan_to_num(setpoints))
        self._repeat_in -= elapsed
        values = {}
        if self._repeat_in <= 0:
            self._repeat_in, changed = repeat_period(self._scenario), self._stations
            values = {'cap': self._scenario.cap or 0.0} if 'cap' in self.topics else {}
        for name in changed:
            values[f'{name}/energy'] = 0.0
            if (here := self._charging.get(name)) is not None:
                values[f'{name}/energy'] = here.left / self._speed
                values[f'{name}/deadline'] = (here.visit.departure - now) / self._speed
        return values

    def followed(self, seen: Assessment) -> bool:
        """Say whether the fleet has had anything to follow."""
        return self.started

    def outcome(self, result: Result, seen: Assessment) -> Result:
        """Return a result with its visits. It has converged only if all were played."""
        cars = [*self._cars, *map(_Car, self._coming)]
        noise = self._over <= 1e-9 * self._scenario.size
        over = 0.0 if noise else float(self._over)
        visits = Visits([car.served for car in cars], over, self._speed, self._start)
        notes = list(result.notes)
        if not self.started:
            notes.append('the visits never started, as not every agent came up')
        elif self.overtime < 0:
            notes.append(f'played {self.time:.0f} of {math.ceil(self.duration)} s of the visits')
        converged = result.converged and self.overtime >= 0
        return replace(result, converged=converged, notes=notes, visits=visits)

    def _follow(self, setpoints: Array) -> None:
        """Work out the draws, and hold them against the limits."""
        scenario, now = self._scenario, self.time
        for i, (unit, told) in enumerate(zip(scenario.agents, self._told, strict=True)):
            told.add(float(setpoints[i]), now)
            car = self._charging.get(unit.name)
            if car is None and isinstance(unit.cost, Charging):
                self.draws[i] = 0.0
                continue
            # A setpoint is seen up to a tick after it was given.
            span = told.span(now - max(0.0, unit.response - 0.1))
            self.draws[i] = span[1] if span else setpoints[i]
            if car is not None:
                was, car.drawing = car.drawing, bool(self.draws[i] > 0)
                car.starts += car.drawing > was
        guarded = [scenario.guards(group) for group in scenario.groups]
        excess = (self._sums(self.draws) - self._most)[guarded] if any(guarded) else ()
        self._over = max(self._over, self.draws.sum() - scenario.total, *excess)
