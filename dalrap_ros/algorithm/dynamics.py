"""One live agent's x and y, and the gains that move them."""

import math

import numpy as np

from dalrap_ros.algorithm.gains import (
    HEARTBEAT,
    Tuner,
    choose_gains,
    price_scale,
    slowed,
    starting_point,
)
from dalrap_ros.algorithm.heartbeat import Heartbeat
from dalrap_ros.algorithm.link import Link
from dalrap_ros.algorithm.settling import Settling
from dalrap_ros.algorithm.step import step
from dalrap_ros.problem.fleet import Fleet
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.problem.unit import Unit

# A neighbour that ticks just before this agent is a step ahead, and (9a) would turn that
# lead into negative damping. Leaning back on its previous y cancels it, with some margin.
_LEAN_BACK = 0.6
_DIVERGED = 1e40
_USABLE_AGE = HEARTBEAT + 2  # steps for which a y counts: at rest one comes per heartbeat


class Dynamics:
    """Steps equation (9) over the links that work."""

    def __init__(self, scenario: Scenario, unit: Unit, share: float) -> None:
        self._settings = settings = scenario.algorithm
        self._gains = choose_gains(settings, lock_step=False)
        self._paper = settings.gains == 'paper'
        self._adaptive = not self._paper and settings.scale is None
        self.typical_price = price_scale(scenario)
        x, y = starting_point(Fleet([unit]), np.array([share]), self.typical_price)
        self.x, self.y = (unit.clip(0.0), 0.0) if self._paper else (float(x[0]), float(y[0]))
        self.scale = 1.0
        self.steepest = 0.0
        self._inertia = 1.0
        self._strength = np.array([sum(scenario.neighbours[unit.name].values()) or 1.0])
        self._links: list[tuple[Link, Heartbeat]] = []
        self._untuned = 0
        self.set_unit(unit)

    def set_unit(self, unit: Unit) -> None:
        """Take a new cost and limits."""
        steepest = 0.0 if self._settings.penalty is None else unit.steepest()
        self.unit = unit
        self.x = unit.clip(self.x)
        self._tuner = Tuner(
            Fleet([unit]), np.array([self.x]), self._strength, self.typical_price, lock_step=False
        )
        self.raise_steepest(steepest)

    def raise_steepest(self, steepest: float) -> None:
        """Take one round of the max-consensus that finds the penalty's weight."""
        self.steepest = max(self.steepest, steepest)
        epsilon = self._settings.penalty
        self._stepped = (
            self.unit if epsilon is None else self.unit.softened(self.steepest, epsilon)
        )

    def restart_gains(self, size: float, radius: int) -> None:
        """Drop what the scale has learnt, since the problem has changed."""
        if self._adaptive:
            self.scale = float(self._tuner.restart(np.array([self.x]), size, radius)[0])

    def retune(self, size: float, count: int, radius: int) -> None:
        """Adapt the scale, if the last change has had time to show."""
        lag = max((link.lag for link, _ in self._links), default=0.0)
        if self._adaptive and self._untuned >= HEARTBEAT + int(4 * lag):
            self._untuned = 0
            around = np.array([max([self.scale, *(beat.scale for _, beat in self._links)])])
            self.scale = float(
                self._tuner.retune(
                    np.array([self.x]), np.array([self.y]), around, size, count, radius
                )[0]
            )

    def wire(self, links: list[tuple[Link, Heartbeat]], weights: list[float]) -> None:
        """Set the gains of the working links. A schedule may give some a weight of 0 for now."""
        self._links = links
        self._strength[0] = strength = sum(link.weight for link, _ in links) or 1.0
        if self._settings.scale is not None:
            self.scale = self._settings.scale / strength
        inertia, gains = 0.0, self._gains
        for (link, beat), weight in zip(links, weights, strict=True):
            scale = max(self.scale, beat.scale)
            inertia += max(weight, link.weight) * scale
            link.conductance = weight * scale
            g = gains.g if self._paper else slowed(gains.g, link.lag * gains.h)
            link.flow = gains.h * g * link.conductance
        self._inertia = (self._settings.scale or 1.0) if self._paper else inertia or self.scale

    def plausible(self, y: float, last: float, size: float) -> bool:
        """Say whether a neighbour's y can have got here from its last heartbeat's."""
        reach = self.typical_price + abs(last) + (0.0 if self._adaptive else size / self._inertia)
        return abs(y - last) <= 20 * reach

    def advance(self, share: float, settling: Settling) -> None:
        """Take one step. `share` is b plus the w of the links that are not up."""
        x, y, gains, inertia = self.x, self.y, self._gains, self._inertia
        pull = widest = 0.0
        for link, _ in self._links:
            gap = y - link.y
            if link.y_age == 0:  # (9a), once for each message, so that silence moves nothing
                link.w += link.flow * (gap + _LEAN_BACK * (link.y - link.y_before))
                link.y_before = link.y
            if link.y_age <= _USABLE_AGE:
                pull += link.conductance * gap
            link.y_age += 1
            share += link.w
            widest = max(widest, abs(gap))
        self.x, self.y = step(x, y, share, pull, inertia, gains, self._prox)
        if not abs(self.x) + abs(self.y) < _DIVERGED:  # with gains set by hand
            self.x, self.y = self.unit.clip(0.0), 0.0
        self._untuned += 1
        motion = max(abs(self.y - y), abs(self.x - x) / (gains.k * inertia)) / gains.h
        unit = self.unit
        free = unit.min < self.x < unit.max
        curvature = unit.known_cost.curvature(self.x, unit.min, unit.max) if free else math.inf
        settling.after_step(abs(self.x - share), max(widest, motion), y, curvature)

    def _prox(self, z: float) -> float:
        unit = self._stepped
        return unit.known_cost.prox(z, self._inertia / self._gains.stiffness, unit.min, unit.max)
