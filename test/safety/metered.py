"""Seeded schedules of load steps and odd devices, behind late meters."""

import math
import random
from collections import deque

import dalrap_ros as dr

from .devices import Device
from .fuse import Blown

TICK = 0.1
SPREAD = 2.0  # seconds that the promise allows the fleet


class Site:
    """Modelled devices and a house on each limit, around a fleet. It uses the public names alone.

    `excuse` allows an excess for as long as the promise does. Any other blows the fuse.
    """

    def __init__(self, scenario, **network):
        self.scenario, self.fleet = scenario, dr.SimulatedFleet(scenario, **network)
        self.devices = {unit.name: Device(unit) for unit in scenario.agents}
        self.limits = {'meter': (dict.fromkeys(scenario.names, 1), scenario.cap)}
        self.limits |= {f'groups/{g.name}/meter': (g.weights, g.max) for g in scenario.groups}
        self.houses = dict.fromkeys(self.limits, 0.0)
        self.totals = {topic: deque([0.0], maxlen=200) for topic in self.limits}
        self.feeds, self.excused, self._ticks = {}, 0.0, 0
        self.fall = max(device.fall for device in self.devices.values())
        for name, device in self.devices.items():
            self.fleet.subscribe(
                f'{name}/setpoint', lambda x, d=device: d.tell(self.fleet.time, x)
            )

    @property
    def total(self):
        return self.totals['meter'][-1]

    def feed(self, topic, read, every=1.0):
        self.feeds[topic] = read, round(every / TICK)

    def meter(self, topic='meter', late=0.0, every=1.0):
        totals = self.totals[topic]
        self.feed(topic, lambda: totals[max(0, len(totals) - 1 - round(late / TICK))], every)

    def measure(self, every=1.0):
        for name, device in self.devices.items():
            self.feed(f'{name}/measured', lambda d=device: d.draw(self.fleet.time), every)

    def excuse(self, lag):
        self.excused = max(self.excused, self.fleet.time + lag + self.fall + SPREAD)

    def run(self, seconds):
        for _ in range(round(seconds / TICK)):
            self.fleet.run(TICK)
            now, self._ticks = self.fleet.time, self._ticks + 1
            draws = {name: device.draw(now) for name, device in self.devices.items()}
            for topic, (weights, bound) in self.limits.items():
                total = self.houses[topic] + sum(w * draws[n] for n, w in weights.items())
                self.totals[topic].append(total)
                if total > bound + 1e-6 and now > self.excused:
                    raise Blown(f'{topic}: {total} over {bound} at {now:.1f} s: {draws}')
            for topic, (read, every) in list(self.feeds.items()):
                if self._ticks % every == 0:
                    self.fleet.publish(topic, read())
        return self

    def until(self, condition, within=60):
        start = self.fleet.time
        while not condition():
            assert self.fleet.time < start + within, (self.total, self.fleet.setpoints)
            self.run(TICK)
        return self.fleet.time - start

    def fills(self, part=0.95, within=60):
        """Wait until the fuse has been in use, and no more, for two seconds."""
        cap, totals = self.scenario.cap, self.totals['meter']
        recent = lambda: list(totals)[-20:]  # noqa: E731
        self.until(lambda: min(recent()) >= part * cap and max(recent()) <= cap + 1e-6, within)
        return self


class MeteredSchedule:
    """Load steps, outages, odd cars and restarts, each once the last has been met."""

    def __init__(self, seed):
        self.rng = rng = random.Random(f'metered {seed}')
        late, every = rng.choice([0, 0.5, 1]), rng.choice([0.5, 1])
        self.lag, units = late + every, []
        for i in range(rng.choice([2, 3, 3, 4])):
            keys = {'response': rng.choice([0.1, 1, 2]), 'min_on': rng.choice([0, 6])}
            keys['ramp'] = rng.choice([None, None, {'up': 10}, 30])
            units.append(
                dr.Unit(f'u{i}', dr.Quadratic(0.01, -rng.uniform(0.9, 1.1)), 0, 32, **keys)
            )
        groups = [dr.Group('phase', ['u1', 'u0'], max=rng.uniform(25, 40))] * (rng.random() < 0.4)
        topics = ['meter', *(f'groups/{group.name}/meter' for group in groups)]
        sensors = random.Random(f'sensors {seed}')
        self.period, self.expires = sensors.choice([1, 1, 1, 4, 10, 15]), sensors.choice([None, 4])
        self.late, self.every = late, sensors.choice([every, every, every, TICK])
        expected = {'lag': self.lag, 'range': [-60, 250], 'expires': self.expires}
        scenario = dr.Scenario(
            units,
            cap=rng.uniform(35, 55),
            fallback=self.expires and {'cap': 6},
            groups=groups,
            graph=dr.Graph('ring'),
            inputs=dict.fromkeys(topics, expected),
            algorithm=dr.Settings(rate=20, tolerance=1e-3),
        )
        weather = {'loss': rng.choice([0, 0.1]), 'delay': rng.choice([0, 0.05])}
        self.site = site = Site(scenario, seed=seed, **weather)
        for topic in topics:
            site.meter(topic, late, self.every)
        self.events = [self.step, self.step, self.step, self.restart, self.spike]
        if rng.random() < 0.5:
            site.measure(self.period)
            self.events += [self.disobey, self.taper]
        else:
            self.period = 1
        self.events += [self.outage] * 2 * bool(self.expires)

    def play(self, events=3):
        site = self.site
        site.run(site.fall + 3 + 2 * self.period * (self.period > 1))
        for _ in range(events):
            self.rng.choice(self.events)(self.rng.choice(site.scenario.names))
            site.run(2 * self.lag + site.fall + SPREAD + 0.5 + self.period)

    def step(self, _):
        site, topic = self.site, self.rng.choice(list(self.site.limits))
        change = self.rng.uniform(-5, 8) - site.houses[topic] * (
            topic != 'meter' or site.houses[topic] > 0
        )
        for each in {topic, 'meter'}:
            site.houses[each] += change
        if change > 0:
            site.excuse(self.lag)
        # A device that will not come down breaks the promise's condition, until that is measured.
        if change > 0 and self.period > 1 and any(d.least > 0 for d in site.devices.values()):
            site.excuse(self.lag + site.fall + self.period)

    def outage(self, _):
        """The load rises while a meter is away and the fallback holds. Nothing is excused."""
        site, topic = self.site, self.rng.choice(list(self.site.limits))
        if any(device.least > 0 for device in site.devices.values()):
            return
        del site.feeds[topic]
        site.run(self.expires + site.fall + SPREAD)
        change = max(0.0, self.rng.uniform(5, 10) - site.houses[topic])
        for each in {topic, 'meter'}:
            site.houses[each] += change
        site.run(self.lag + 1)
        site.meter(topic, self.late, self.every)

    def restart(self, name):
        self.site.fleet.kill(name)
        self.site.run(self.rng.choice([0.1, 1]))
        self.site.fleet.start(name)

    def spike(self, _):
        self.site.fleet.publish('meter', -65509)

    def disobey(self, name):
        for device in self.site.devices.values():
            device.least = -math.inf
        self.site.devices[name].least = min(self.rng.uniform(5, 16), self.site.devices[name].most)
        # To be measured, and to be sure that it is not just slow.
        self.site.excuse(self.period + 1 + self.site.fall)

    def taper(self, name):
        device = self.site.devices[name]
        device.most = max(device.least, self.rng.choice([0, 4, math.inf]))

    def recover(self):
        """Let every device behave, and return the seconds until the tightest limit is in use."""
        site = self.site
        for device in site.devices.values():
            device.least, device.most = -math.inf, math.inf

        def used():
            return any(site.totals[t][-1] > 0.9 * bound for t, (_, bound) in site.limits.items())

        return site.until(used, within=150)
