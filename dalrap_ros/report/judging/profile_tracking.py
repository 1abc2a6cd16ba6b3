"""Measures how well the setpoints follow limits that move. See docs/profiles.md."""

import math

import numpy as np

from dalrap_ros.problem.costs.arrays import Fleet
from dalrap_ros.problem.numbers import Array
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.report.judging.limits_in_force import Limits
from dalrap_ros.report.storing.result import Tracking

GRACE = 0.3  # seconds after each change in which the total is not judged

_LEAST = 0.01  # of the scenario's size: what stands in for a demand or cap near 0


class Tracker:
    """Holds the setpoints against what was asked, whatever the agents have heard of it."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._fleet = Fleet(scenario.agents) if scenario.has_costs else None
        self._limits: Limits | None = None
        self._age = 0.0
        self._best: float | None = None  # the optimum's cost
        self._wanted: float | None = None  # the total that the setpoints should reach
        self._over: float | None = None
        self._under: float | None = None
        self._extra_cost = self._least_cost = 0.0

    @property
    def tracking(self) -> Tracking:
        """The figures so far."""
        gap = self._extra_cost / self._least_cost if self._least_cost else None
        return Tracking(self._over, self._under, gap)

    def ask(self, limits: Limits) -> None:
        """Take the limits that are in force from now on."""
        if limits == self._limits:
            return
        scenario, fleet = self._scenario, self._fleet
        self._limits, self._age = limits, 0.0
        optimum = limits.optimum(scenario, scenario.agents) if fleet else None
        self._best = None
        self._wanted = limits.total if scenario.cap is None else None
        # Out of the fleet's range the units rest at their limits, which is no optimum.
        if fleet and optimum and optimum.distance(optimum.x) <= 1e-6 * scenario.size:
            # Room under a cap that nobody wants is no shortfall.
            self._best, self._wanted = fleet.cost(optimum.x), float(optimum.x.sum())

    def add(self, seconds: float, setpoints: Array) -> None:
        """Take the setpoints at the end of some seconds. Newcomers' are last."""
        if self._limits is None:
            return
        self._age += seconds
        fleet, demand = self._fleet, abs(self._limits.demand)
        if fleet and self._best is not None and len(setpoints) == len(fleet.min):
            cost = fleet.cost(fleet.clip(setpoints))
            if math.isfinite(cost):
                self._extra_cost += seconds * (cost - self._best)
                self._least_cost += seconds * abs(self._best)
        if self._age >= GRACE:
            supplied = float(np.nansum(setpoints))
            size = max(demand, _LEAST * self._scenario.size)
            self._over = max(self._over or 0.0, (supplied - self._limits.total) / size)
            if self._wanted is not None:
                self._under = max(self._under or 0.0, (self._wanted - supplied) / size)
