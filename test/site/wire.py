"""A `SimulatedFleet` with modelled devices and a house, all behind one fuse."""

from functools import partial

import pytest

import dalrap_ros as dr
from dalrap_ros.report.judging.observer import Observer

from ..safety.devices import Device

TICK = 0.1
QUICK = dr.Settings(rate=20, tolerance=1e-3)


def chargers(count, cost=None, **keys):
    return [dr.Unit(f'c{i}', cost or dr.Quadratic(0.01, -1), 0, 32, **keys) for i in range(count)]


def site(units, cap, graph='ring', **keys):
    return dr.Scenario(units, cap=cap, graph=dr.Graph(graph), **{'algorithm': QUICK} | keys)


class Wire:
    """`run` fails the test if the current is over `fuse`, after the seconds of its `grace`."""

    def __init__(self, scenario, **network):
        self.fleet, self.fuse, self.house = dr.SimulatedFleet(scenario, **network), scenario.cap, 0
        self.devices = {unit.name: Device(unit) for unit in scenario.agents}
        self.totals, self.feeds, self.limited_by = [], {}, {}
        self._observer = Observer(scenario)
        self.fleet.network.listeners.append(self._observer.hear)
        for name in scenario.names:
            self.fleet.subscribe(f'{name}/setpoint', partial(self._tell, name))
            self.fleet.subscribe(f'{name}/limited_by', partial(self.limited_by.__setitem__, name))

    @property
    def draws(self):
        return [device.draw(self.fleet.time) for device in self.devices.values()]

    @property
    def notes(self):
        return '; '.join(self.seen.notes)

    def feed(self, topic, read, every=1):
        self.feeds[topic] = read, round(every / TICK)

    def measure(self, every=1):
        for name, device in self.devices.items():
            self.feed(f'{name}/measured', lambda d=device: d.draw(self.fleet.time), every)

    def late(self, seconds):
        return self.totals[max(0, len(self.totals) - 1 - round(seconds / TICK))]

    def run(self, seconds, grace=0):
        for tick in range(round(seconds / TICK)):
            self.fleet.run(TICK)
            self.seen = self._observer.assess(TICK)
            self.totals.append(total := self.house + sum(self.draws))
            if self.fuse is not None and tick * TICK >= grace:
                assert total <= self.fuse + 1e-6, f'{self.draws} at {self.fleet.time:.1f} s'
            for topic, (read, every) in self.feeds.items():
                if len(self.totals) % every == 0:
                    self.fleet.publish(topic, read())

    def shows(self, *draws, slack=0.1):
        assert self.draws == pytest.approx(draws, abs=slack)

    def _tell(self, name, setpoint):
        self.devices[name].tell(self.fleet.time, setpoint)
