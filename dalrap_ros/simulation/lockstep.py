"""All agents stepping together, as arrays. One step is one exchange between neighbours."""

import math

import numpy as np

from dalrap_ros.algorithm.gains import HEARTBEAT, choose_gains, price_scale, starting_point
from dalrap_ros.algorithm.seats import Seats, mean_square
from dalrap_ros.algorithm.step import Limit, step
from dalrap_ros.algorithm.tuner import Tuner
from dalrap_ros.problem.costs.arrays import Fleet
from dalrap_ros.problem.network.graph import phase_at
from dalrap_ros.problem.numbers import Array
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.simulation.matrices import Wiring, shares


class LockStep:
    """The state (v, y, x) of a whole fleet. With no loss the ledger has nothing to correct."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, settings = scenario, scenario.algorithm
        self._gains = choose_gains(settings, lock_step=True)
        self._wiring = wiring = Wiring(scenario)
        self._fleet = fleet = Fleet(scenario.agents)
        self.steps = 0
        self.typical_price = price_scale(scenario)
        share, capped = shares(scenario), scenario.cap is not None
        self.x, y = starting_point(fleet, share, self.typical_price, capped=capped)
        strength = wiring.at_ends(wiring.weights)
        strength[strength == 0] = 1.0
        self._seats = seats = Seats(
            wiring.unit,
            wiring.w,
            np.array([1.0, *map(mean_square, scenario.groups)])[wiring.row],
            strength,
            np.bincount(wiring.row).astype(float)[wiring.row],
            wiring.diameters()[wiring.row],
        )
        self._tuner = Tuner(settings, fleet, self.typical_price)
        self._scale = self._tuner.restart(self.x, scenario.size, seats)
        if settings.gains == 'paper':
            self.x, y = fleet.clip(np.zeros_like(self.x)), np.zeros_like(y)
        self._anchor = self.x
        self._limit = Limit(np.full_like(share, -math.inf) if capped else share, share, y)
        if scenario.groups:
            self._limit = _Stack(self._limit, scenario, wiring)
        self._steepest = np.zeros(len(wiring.unit))
        if settings.penalty is not None:
            steepest = np.array([unit.steepest() for unit in scenario.agents])
            self._soften(steepest[wiring.unit], settings.penalty)
        self._phase = 0
        self._rewire()

    @property
    def y(self) -> Array:
        """Each agent's y for the demand or cap."""
        return self._limit.y[: len(self.x)]

    def group_prices(self) -> Array:
        """Return each group's price, in the scenario's order: the mean of its carriers' y."""
        return np.bincount(self._wiring.row, self._limit.y / self._seats.count)[1:].astype(float)

    def advance(self) -> None:
        """Take one step."""
        gains, scenario, limit = self._gains, self._scenario, self._limit
        if scenario.schedule:
            phase = phase_at(scenario.schedule, self.steps / scenario.algorithm.rate)
            if phase != self._phase:
                self._phase = phase
                self._rewire()
        limit.pull = self._laplacian @ limit.y
        limit.v += (gains.h * gains.g) * limit.pull
        inertia = limit.inertia[: len(self.x)]
        self.x = step(self.x, self._anchor, [limit], inertia, gains, self._fleet.respond)
        self._anchor = self._tuner.follow(self._anchor, self.x)
        self.steps += 1
        if self.steps % HEARTBEAT == 0:
            self._heartbeat()

    def _heartbeat(self) -> None:
        """Exchange what live agents put in their heartbeats: scales, and the penalty's weight."""
        scenario, changed = self._scenario, False
        if self._tuner.adaptive:
            around = self._wiring.largest_around(self._scale, self._larger)
            scale = self._tuner.retune(self.x, self._limit.y, around, scenario.size, self._seats)
            self._scale, changed = scale, not np.array_equal(scale, self._scale)
        epsilon = scenario.algorithm.penalty
        if epsilon is not None and np.ptp(self._steepest[: len(self.x)]):
            larger = self._wiring.larger_end(self._steepest)
            self._soften(self._wiring.largest_around(self._steepest, larger), epsilon)
            changed = True
        if changed:
            self._rewire()

    def _soften(self, steepest: Array, epsilon: float) -> None:
        self._steepest = steepest
        pairs = zip(self._scenario.agents, steepest[: len(self.x)].tolist(), strict=True)
        self._fleet = Fleet([unit.softened(slope, epsilon) for unit, slope in pairs])

    def _rewire(self) -> None:
        wiring = self._wiring
        self._larger = wiring.larger_end(self._scale)
        conductance = wiring.at_ends(weights := wiring.weights * self._larger)
        if len(wiring.phases) == 1:
            self._laplacian = wiring.laplacian(weights, conductance)
        else:
            self._laplacian = wiring.laplacian(wiring.phases[self._phase] * self._larger)
        self._limit.inertia = self._tuner.inertia(conductance, self._scale, self._seats.square)


class _Stack(Limit[Array]):
    """The demand or cap, and below it each group, with an entry for each of Wiring's nodes."""

    def __init__(self, main: Limit[Array], scenario: Scenario, wiring: Wiring) -> None:
        count, groups = len(main.y), scenario.groups
        rows, weight = wiring.row[count:] - 1, wiring.w[count:]
        # The members share a group's bounds equally, and a relay has no part of them.
        parts = np.array([(g.min / len(g.weights), g.max / len(g.weights)) for g in groups])[rows]
        low, high = np.where(np.isinf(parts) | (weight != 0)[:, np.newaxis], parts, 0.0).T
        y = np.zeros_like(weight)
        super().__init__(
            np.append(main.low, low), np.append(main.high, high), np.append(main.y, y)
        )
        self._unit, self._weight = wiring.unit, wiring.w

    def weigh(self, x: Array) -> Array:
        return self._weight * x.take(self._unit)

    def charge(self, prices: Array) -> Array:
        return np.bincount(self._unit, self._weight * prices).astype(float, copy=False)

    def stiffen(self, slopes: Array) -> Array:
        return self.charge(self._weight * slopes)
