"""The fleet against central schedulers, on a table of visits. See docs/charging.md.

python -m benchmarks.visits SCENARIO VISITS [--faults]

The rivals see every car, and decide each minute. They keep the cap and each min_on, but no group.
"""

import math
import statistics
import sys
import time

import numpy as np
from scipy import optimize, sparse

import dalrap_ros as dr
from dalrap_ros.formats.visits import read_visits
from dalrap_ros.simulation.garage import Garage
from dalrap_ros.simulation.live import play_visits

from .common import heading, row

STEP, HOUR = 60.0, 3600.0


def equal_shares(cars, room):
    """Each gets the same, or nothing if that is below its minimum."""
    draws = {}
    for i, (key, (unit, _, _)) in enumerate(sorted(cars.items(), key=lambda c: c[1][0].max)):
        share = min(unit.max, (room - sum(draws.values())) / (len(cars) - i))
        draws[key] = share
    return {key: x * (x >= cars[key][0].min_on) for key, x in draws.items()}


def least_laxity(cars, room):
    """Whoever has the least time to spare gets all that it can take."""
    draws = {}
    for key, (unit, _, _) in sorted(cars.items(), key=lambda c: c[1][2] - c[1][1] / c[1][0].max):
        x = min(unit.max, room - sum(draws.values()))
        draws[key] = x * (x >= unit.min_on)
    return draws


def central(scenario, log, decide):
    """Return the energy that a scheduler delivers, and its pauses."""
    left, starts, on = [v.energy for v in log.visits], [0] * len(log.visits), set()
    for now in np.arange(0, log.duration, STEP):
        cars = {
            i: (scenario.agent(v.station), left[i], (v.departure - now) / HOUR)
            for i, v in enumerate(log.visits)
            if v.arrival <= now < v.departure and left[i] > 0
        }
        draws = {i: x for i, x in decide(cars, scenario.total).items() if x}
        for i, x in draws.items():
            left[i] = max(0.0, left[i] - x * min(STEP / HOUR, cars[i][2]))
            starts[i] += i not in on
        on = draws.keys()
    return sum(v.energy for v in log.visits) - sum(left), sum(max(0, n - 1) for n in starts)


def foresight(scenario, log):
    """Return the most that any plan delivers, even with no minimum."""
    times = np.unique([[visit.arrival, visit.departure] for visit in log.visits])
    hours, count = np.diff(times) / HOUR, len(log.visits)
    spans = [range(*np.searchsorted(times, visit[1:3])) for visit in log.visits]
    who, when = np.array([(i, t) for i, span in enumerate(spans) for t in span]).T
    columns, ones = np.arange(len(who)), np.ones(len(who))
    rows = sparse.coo_matrix(
        (np.r_[hours[when], ones], (np.r_[who, count + when], np.r_[columns, columns])),
        (count + len(hours), len(who)),
    )
    limits = [*(visit.energy for visit in log.visits), *[scenario.total] * len(hours)]
    bounds = [(0, scenario.agent(log.visits[i].station).max) for i in who]
    return -optimize.linprog(-hours[when], rows, limits, bounds=bounds, method='highs').fun


class Timed(Garage):
    """Notes how long the setpoints go on moving after each arrival, and may kill some agents."""

    def __init__(self, fleet, log, victims=0):
        super().__init__(fleet.scenario, log, 1)
        self._fleet, self._victims, self._dead = fleet, victims, []
        self._kill_at = statistics.median(visit.arrival for visit in log.visits)
        self._past, self._arrivals, self.delays = [], 0, []

    @property
    def until_next(self):
        events = [t - self.time for t in (self._kill_at, self._kill_at + HOUR) if t > self.time]
        return min([super().until_next, *events])

    def advance(self, elapsed, setpoints, seen):
        if elapsed >= 1 and self._past:  # time is skipped, so the fleet has arrived
            (begin, _), (_, last) = self._past[0], self._past[-1]
            off = [
                t for t, x in self._past if abs(x - last).sum() > 0.02 * self._fleet.scenario.cap
            ]
            self.delays.append(max(off, default=begin) + 0.1 - begin)
            self._past = []
        values = super().advance(elapsed, setpoints, seen)
        if self._past or self._arrivals < len(self._cars):
            self._arrivals = len(self._cars)
            self._past.append((self._fleet.time, setpoints))
        if self._victims and self.time >= self._kill_at:
            busiest = np.argsort(-self.draws, kind='stable')[: self._victims]
            self._dead, self._victims = [self._fleet.scenario.names[i] for i in busiest], 0
            self.changes += 1
            for name in self._dead:
                self._fleet.kill(name)
        while self._dead and self.time >= self._kill_at + HOUR:
            self._fleet.start(self._dead.pop())
            self.changes += 1
        return values


def main(scenario, visits, *flags):
    scenario = dr.load(scenario)
    log = read_visits(visits, scenario)
    wanted, count = math.fsum(visit.energy for visit in log.visits), len(log.visits)
    heading('who', 'delivered (%)', 'pauses a visit', 'over', 'after an arrival (s)', 'CPU (s)')
    row('foresight', 100 * foresight(scenario, log) / wanted, *[''] * 4)
    for decide in (equal_shares, least_laxity):
        energy, pauses = central(scenario, log, decide)
        row(decide.__name__.replace('_', ' '), 100 * energy / wanted, pauses / count, *[''] * 3)
    trials = [('the fleet', 0.0, 0)]
    if '--faults' in flags:
        trials += [('with 20 % loss', 0.2, 0), ('with three killed for an hour', 0.0, 3)]
    for title, loss, victims in trials:
        fleet, begin = dr.SimulatedFleet(scenario, loss), time.process_time()
        got = play_visits(fleet, garage := Timed(fleet, log, victims), 50_000).visits
        delays = f'{statistics.median(garage.delays):.1f}, at worst {max(garage.delays):.1f}'
        figures = 100 * got.delivered / wanted, got.pauses / count, got.over, delays
        row(title, *figures, round(time.process_time() - begin))


if __name__ == '__main__':
    main(*sys.argv[1:])
