"""All agents stepping together, as arrays. One step is one exchange between neighbours."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from dalrap_ros.algorithm.gains import HEARTBEAT, Tuner, choose_gains, price_scale, starting_point
from dalrap_ros.algorithm.step import step
from dalrap_ros.problem.fleet import Fleet
from dalrap_ros.problem.graph import phase_at
from dalrap_ros.problem.numbers import Array
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.simulation.matrices import Wiring, shares


class LockStep:
    """The state (v, y, x) of a whole fleet. With no loss the ledger has nothing to correct."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, settings = scenario, scenario.algorithm
        self._gains = choose_gains(settings, lock_step=True)
        self._paper = settings.gains == 'paper'
        self._wiring = wiring = Wiring(scenario)
        self._fleet = fleet = Fleet(scenario.agents)
        self.steps = 0
        self.share = shares(scenario)  # b + v
        self.typical_price = price_scale(scenario)
        self.x, self.y = starting_point(fleet, self.share, self.typical_price)
        strength = wiring.at_ends(wiring.weights)
        strength[strength == 0] = 1.0
        # The gains need the graph's size only roughly: one agent's farthest hop will do.
        graph = sparse.csr_matrix(abs(wiring.laplacian(wiring.weights)))
        self._radius = max(1, int(csgraph.shortest_path(graph, unweighted=True, indices=0).max()))
        self._tuner = None
        if settings.scale is not None:
            self._scale = settings.scale / strength
        elif self._paper:
            self._scale = np.ones_like(strength)
        else:
            self._tuner = Tuner(fleet, self.x, strength, self.typical_price, lock_step=True)
            self._scale = self._tuner.restart(self.x, scenario.size, self._radius)
        if self._paper:
            self.x, self.y = fleet.clip(np.zeros_like(self.x)), np.zeros_like(self.y)
        self._steepest = np.zeros_like(self.x)
        if settings.penalty is not None:
            self._soften(np.array([unit.steepest() for unit in scenario.agents]), settings.penalty)
        self._phase = 0
        self._rewire()

    def advance(self) -> None:
        """Take one step."""
        gains, scenario = self._gains, self._scenario
        if scenario.schedule:
            phase = phase_at(scenario.schedule, self.steps / scenario.algorithm.rate)
            if phase != self._phase:
                self._phase = phase
                self._rewire()
        pull = self._laplacian @ self.y
        self.share += (gains.h * gains.g) * pull
        self.x, self.y = step(self.x, self.y, self.share, pull, self._inertia, gains, self._prox)
        self.steps += 1
        if self.steps % HEARTBEAT == 0:
            self._heartbeat()

    def _heartbeat(self) -> None:
        """Exchange what live agents put in their heartbeats: scales, and the penalty's weight."""
        scenario, changed = self._scenario, False
        if self._tuner is not None:
            around = self._wiring.largest_around(self._scale)
            scale = self._tuner.retune(
                self.x, self.y, around, scenario.size, len(self.x), self._radius
            )
            self._scale, changed = scale, not np.array_equal(scale, self._scale)
        if (epsilon := scenario.algorithm.penalty) is not None and np.ptp(self._steepest):
            self._soften(self._wiring.largest_around(self._steepest), epsilon)
            changed = True
        if changed:
            self._rewire()

    def _soften(self, steepest: Array, epsilon: float) -> None:
        self._steepest = steepest
        pairs = zip(self._scenario.agents, steepest.tolist(), strict=True)
        self._fleet = Fleet([unit.softened(slope, epsilon) for unit, slope in pairs])

    def _rewire(self) -> None:
        wiring = self._wiring
        scales = wiring.larger_end(self._scale)
        self._laplacian = wiring.laplacian(wiring.phases[self._phase] * scales)
        if self._paper:
            self._inertia = np.full(len(self.x), self._scenario.algorithm.scale or 1.0)
        else:
            self._inertia = wiring.at_ends(wiring.weights * scales) if len(scales) else self._scale
        self._prox = self._fleet.proximal(self._inertia / self._gains.stiffness)
