"""One live agent's x and y, and the gains that move them."""

import math

import numpy as np

from dalrap_ros.algorithm.gains import HEARTBEAT, choose_gains, price_scale, slowed, starting_point
from dalrap_ros.algorithm.row import Row
from dalrap_ros.algorithm.seats import Seats, mean_square
from dalrap_ros.algorithm.settling import Settling
from dalrap_ros.algorithm.step import step
from dalrap_ros.algorithm.tuner import Tuner
from dalrap_ros.problem.costs.arrays import Fleet
from dalrap_ros.problem.numbers import Array
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.problem.unit import Unit
from dalrap_ros.protocol.link import MAIN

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
        self.typical_price = price_scale(scenario)
        capped = scenario.cap is not None
        x, y = starting_point(Fleet([unit]), np.array([share]), self.typical_price, capped=capped)
        self.x = unit.clip(0.0) if self._paper else float(x[0])
        self._main = Row(1.0, y=0.0 if self._paper else float(y[0]))
        self.rows = {MAIN: self._main}  # the caller adds and removes groups, and fills them in
        self.steepest = 0.0
        self._strength = sum(scenario.neighbours[unit.name].values()) or 1.0
        self._groups = {group.name: group for group in scenario.groups}
        self._untuned = 0
        self._seated: tuple[object, Seats] | None = None
        self._size = scenario.size
        self.set_unit(unit)

    def set_unit(self, unit: Unit) -> None:
        """Take a new cost and limits."""
        steepest = 0.0 if self._settings.penalty is None else unit.steepest()
        self.unit = unit
        self.x = self._anchor = unit.clip(self.x)
        self._tuner = Tuner(self._settings, Fleet([unit]), self.typical_price)
        self._tuned: list[Row] = []  # the rows that the tuner knows, which `wire` keeps up
        self.raise_steepest(steepest)

    def raise_steepest(self, steepest: float) -> None:
        """Take one round of the max-consensus that finds the penalty's weight."""
        self.steepest = max(self.steepest, steepest)
        epsilon = self._settings.penalty
        self._stepped = (
            self.unit if epsilon is None else self.unit.softened(self.steepest, epsilon)
        )

    def restart_gains(self, size: float) -> None:
        """Drop what the scales have learnt, since the problem has changed."""
        self._size, self._anchor, self._tuned = size, self.x, list(self.rows.values())
        for key in self.rows.keys() - {MAIN}:
            row, group = self.rows[key], self._groups[key]
            row.norm, row.square = max(map(abs, group.weights.values())), mean_square(group)
        self._set_scales(self._tuner.restart(np.array([self.x]), size, self._seats()))

    def note_change(self) -> None:
        """Note that the problem has changed on the way, and keep the scales."""
        self._tuner.note_change()

    def retune(self, size: float) -> None:
        """Adapt the scales, if the last change has had time to show."""
        rows = self._tuned
        lag = max((end.lag for end in self._main.ends), default=0.0)
        if rows and self._tuner.adaptive and self._untuned >= HEARTBEAT + int(4 * lag):
            self._untuned = 0
            x, y = np.array([self.x]), np.array([row.y for row in rows])
            around = np.array([max([row.scale, *(end.scale for end in row.ends)]) for row in rows])
            self._set_scales(self._tuner.retune(x, y, around, size, self._seats()))

    def wire(self) -> None:
        """Set the gains of each row's ends."""
        gains, tuner = self._gains, self._tuner
        if self._tuned != list(self.rows.values()):
            self.restart_gains(self._size)
        elif not tuner.adaptive:  # a fixed scale is shared among the links that work
            self._set_scales(tuner.restart(np.array([self.x]), self._size, self._seats()))
        for row in self._tuned:
            conductance = 0.0
            for end in row.ends:
                scale = max(row.scale, end.scale)
                conductance += max(end.in_force, end.weight) * scale
                end.conductance = end.in_force * scale
                g = gains.g if self._paper else slowed(gains.g, end.lag * gains.h)
                end.flow = gains.h * g * end.conductance
            row.inertia = tuner.inertia(conductance, row.scale, row.square)

    def plausible(self, y: float, last: float, size: float) -> bool:
        """Say whether a neighbour's y can have got here from its last heartbeat's."""
        push = 0.0 if self._tuner.adaptive else size / self._main.inertia
        return abs(y - last) <= 20 * (self.typical_price + abs(last) + push)

    def advance(self, settling: Settling) -> None:
        """Take one step."""
        anchor, gains, rows = self._anchor, self._gains, self._tuned
        gaps = [_exchange(row) for row in rows]
        before = [row.y for row in rows]
        inertia = self._main.inertia
        self.x = step(self.x, anchor, rows, inertia, gains, self._respond)
        self._untuned += 1
        imbalance = price = price_error = 0.0
        for row, gap, y in zip(rows, gaps, before, strict=True):
            imbalance = max(imbalance, abs(row.weight * self.x - row.v - row.slack) / row.norm)
            price_error += max(gap, abs(row.y - y) / gains.h) * row.norm
            price += abs(row.y) * row.norm
        if not abs(self.x) + price < _DIVERGED:  # with gains set by hand
            self.x = anchor = self.unit.clip(0.0)
            imbalance = math.inf
            for row in rows:
                row.y = 0.0
        if settling.settled:  # whatever wakes the fleet is a new problem
            self._tuner.note_change()
        self._anchor = self._tuner.follow(anchor, self.x)
        price_error = max(price_error, abs(self.x - anchor) / (gains.k * inertia * gains.h))
        unit = self.unit
        free = unit.min < self.x < unit.max
        curvature = unit.known_cost.curvature(self.x, unit.min, unit.max) if free else math.inf
        settling.after_step(imbalance, price_error, price, curvature)

    def _respond(self, p: float, q: float) -> float:
        unit = self._stepped
        return unit.known_cost.prox(p / q, 1 / q, unit.min, unit.max)

    def _seats(self) -> Seats:
        facts = [
            (
                r.weight,
                r.square,
                sum(e.weight for e in r.ends) or self._strength,
                r.count,
                r.radius,
            )
            for r in self._tuned
        ]
        if self._seated is None or self._seated[0] != facts:
            self._seated = facts, Seats(np.zeros(len(facts), np.intp), *np.array(facts, float).T)
        return self._seated[1]

    def _set_scales(self, scales: Array) -> None:
        for row, scale in zip(self._tuned, scales.tolist(), strict=True):
            row.scale = scale


def _exchange(row: Row) -> float:
    """Advance (9a) on each link, set the row's v and pull, and return the widest gap in y."""
    y, v, pull, widest = row.y, row.held, 0.0, 0.0
    for end in row.ends:
        gap = y - end.y
        if end.y_age == 0:  # once for each message, so that silence moves nothing
            end.account.w += end.flow * (gap + _LEAN_BACK * (end.y - end.y_before))
            end.y_before = end.y
        if end.y_age <= _USABLE_AGE:
            pull += end.conductance * gap
        end.y_age += 1
        v += end.account.w
        widest = max(widest, abs(gap))
    row.v, row.pull = v, pull
    return widest
