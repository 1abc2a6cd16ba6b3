"""The central optimum of a running fleet, as far as the monitor knows its costs."""

import math
from collections.abc import Iterable

import numpy as np

from dalrap_ros.errors import InputError
from dalrap_ros.problem.central.optimum import Optimum
from dalrap_ros.problem.numbers import Array, Mask
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.report.judging.heard_agent import Watched
from dalrap_ros.report.judging.limits_in_force import Limits


class Reference:
    """Solves the problem again only when it has changed."""

    def __init__(self, scenario: Scenario) -> None:
        self.conflict: tuple[str, ...] = ()  # limits that cannot all hold, if there are groups
        self._scenario = scenario
        self._problem: object = None
        self._optimum: Optimum | None = None

    def compare(
        self, everyone: Iterable[Watched], active: Mask, limits: Limits, allowed: float
    ) -> tuple[Array, float | None, float | None]:
        """Return the optimum of the active agents, their cost, and their distance from it."""
        agents = [agent for agent, on in zip(everyone, active, strict=True) if on]
        shown, x = np.full(len(active), np.nan), np.array([agent.x for agent in agents])
        problem = limits, [(a.cost, a.limits, a.beat and a.beat.progress.steepest) for a in agents]
        if (problem, names := [agent.filed.name for agent in agents]) != self._problem:
            self._problem, self.conflict = (problem, names), ()
            self._optimum = self._solve(agents, limits) if agents else None
            if agents and self._optimum is None and self._scenario.groups:
                units = [agent.unit(with_cost=False) for agent in agents]
                self.conflict = limits.conflict(self._scenario, units)
        if (optimum := self._optimum) is None:
            return shown, None, None
        shown[:] = 0.0
        shown[active] = optimum.x
        if np.isnan(x).any():
            return shown, None, None
        distance = optimum.distance(x)
        # With groups the nearest of several optima is dear to find, so x stands for it at rest.
        if (optimum.most - optimum.least).max() > allowed:
            if not self._scenario.groups:
                shown[active] = optimum.nearest(x)
            elif distance <= allowed:
                shown[active] = x
        cost = math.fsum(
            a.cost.value(min(max(a.x, a.limits[0]), a.limits[1])) for a in agents if a.cost
        )
        return shown, cost, distance

    def _solve(self, agents: list[Watched], limits: Limits) -> Optimum | None:
        if any(agent.cost is None for agent in agents):
            return None
        try:
            units = [agent.unit(with_cost=True) for agent in agents]
            if (epsilon := self._scenario.algorithm.penalty) is not None:
                heard = [agent.beat.progress.steepest for agent in agents if agent.beat]
                steepest = max(heard + [unit.steepest() for unit in units])
                units = [unit.softened(steepest, epsilon) for unit in units]
        except InputError:  # parameters have made a unit that cannot be
            return None
        return limits.optimum(self._scenario, units)
