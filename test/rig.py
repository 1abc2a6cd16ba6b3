"""Agents on the simulated network, with the monitor's observer listening."""

import numpy as np

from dalrap_ros.problem.central.optimum import central_optimum
from dalrap_ros.report.judging.observer import PERIOD, Observer
from dalrap_ros.simulation.network import Network


class Rig(Network):
    def __init__(self, scenario, start=True, **faults):
        super().__init__(scenario, **faults)
        self.observer = Observer(scenario)
        self.listeners.append(self.observer.hear)
        self.seen = self.observer.assess(0)
        if start:
            self.start(scenario.names)

    @property
    def running(self):
        return [name for name, copies in self.processes.items() if not copies[-1].frozen]

    @property
    def total(self):
        return sum(self[name].x for name in self.running)

    @property
    def notes(self):
        return '; '.join(self.seen.notes)

    def settled(self):
        return [self[name].settled for name in self.running]

    def watch(self, seconds):
        """Let time pass, stopping at each of the monitor's assessments."""
        for _ in range(round(seconds / PERIOD)):
            self.run(PERIOD)
            self.seen = self.observer.assess(PERIOD)
            yield

    def wait(self, seconds):
        for _ in self.watch(seconds):
            pass

    def until(self, condition, within=120):
        """Return the seconds that it takes for a condition to hold."""
        start = self.time
        for _ in self.watch(within):
            if condition():
                return self.time - start
        raise AssertionError(f'not within {within} s: total {self.total}; {self.notes}')

    def error(self, truth=None):
        """Return how far the running agents are from their optimum, in tolerances."""
        truth = truth or self.scenario
        units = [unit for unit in truth.agents if unit.name in self.running]
        optimum = central_optimum(units, truth.total, truth.algorithm.penalty)
        distance = optimum.distance(np.array([self[unit.name].x for unit in units]))
        return distance / (truth.algorithm.tolerance * truth.size)

    def converge(self, truth=None, within=120):
        """Wait until agents and monitor vouch for the answer, and check that they are right."""
        total = (truth or self.scenario).total
        took = self.until(
            lambda: (
                all(self.settled())
                and self.seen.converged
                and abs(self.seen.sample.demand - total) <= 1e-9 * abs(total)
            ),
            within,
        )
        assert self.error(truth) <= 1
        return took

    def split(self, *side):
        others = set(self.processes) - set(side)
        self.cut = {pair for a in side for b in others for pair in ((a, b), (b, a))}
