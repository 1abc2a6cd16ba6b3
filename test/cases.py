"""Scenarios and known answers that several tests use."""

import math
import random
from dataclasses import dataclass, replace

import dalrap_ros as dr
from dalrap_ros.problem.network.graph import GRAPHS

SIX = dr.load('six_generators')
SIX_X = [5, 150, 25, 290, 50, 80]
DEPOT = dr.load('depot')
ODD = '=HYPERLINK("x") $\\frac{ 100% \n_é$'  # a label that must stay text
UNBOUNDED_X = [-90.0189, 37.4404, -160.8661, 490.3048, 285.6994, 37.4404]
KINDS = ('quadratic', 'linear', 'polynomial', 'piecewise', 'exponential', 'logarithmic', 'flat')


@dataclass(frozen=True)
class Cosh(dr.Cost):
    """A cost as a user would add it."""

    width: float = 1.0

    def value(self, x):
        return math.cosh(x / self.width)

    def derivative(self, x):
        return math.sinh(x / self.width) / self.width


def tuned(scenario, **settings):
    return replace(scenario, algorithm=replace(scenario.algorithm, **settings))


def with_unit(scenario, name, **changes):
    units = [replace(u, **changes) if u.name == name else u for u in scenario.agents]
    return replace(scenario, agents=units)


def with_newcomer(scenario, *neighbours):
    unit = dr.Unit('solar', dr.Quadratic(0.01, 11), 0, 120, load=10)
    edges = [*scenario.links, *(('solar', name) for name in neighbours)]
    return replace(scenario, agents=[*scenario.agents, unit], edges=edges, graph=None)


def random_cost(rng, kind):
    b = rng.uniform(8, 20)
    if kind == 'quadratic':
        return dr.Quadratic(10 ** rng.uniform(-2.7, -1), b, rng.uniform(0, 50))
    if kind == 'linear':
        return dr.Quadratic(0, round(b))  # whole prices, so that some tie
    if kind == 'polynomial':
        return dr.Polynomial((rng.uniform(1e-5, 1e-4), rng.uniform(0, 0.01), b, 0))
    if kind == 'piecewise':
        b = round(b)
        return dr.PiecewiseLinear(
            ((0, 0), (60, 60 * (b - 3)), (120, 120 * b), (300, 300 * b + 900))
        )
    if kind == 'exponential':
        return dr.Exponential(rng.uniform(300, 900), rng.uniform(0.005, 0.012))
    if kind == 'logarithmic':
        return dr.Logarithmic(rng.uniform(50, 500), 10)
    return dr.Deadband(rng.uniform(0.01, 0.1), 60, rng.uniform(80, 150), 14)


def random_fleet(seed, kinds=KINDS, agents=(2, 9), graphs=tuple(GRAPHS)):
    rng = random.Random(seed)
    count, units = rng.randint(*agents), []
    kinds = rng.sample(kinds, len(kinds))
    for i in range(count):
        low = rng.choice([0, rng.uniform(0, 50)])
        cost = random_cost(rng, kinds[i % len(kinds)])
        units.append(
            dr.Unit(f'u{i}', cost, low, low + rng.uniform(60, 250), rng.choice([0, 0, 9]))
        )
    usage = rng.uniform(0.15, 0.85)
    demand = sum(u.min + usage * (u.max - u.min) - u.load for u in units)
    return dr.Scenario(units, demand, graph=dr.Graph(rng.choice(graphs), seed))


def random_groups(seed, kinds=KINDS, agents=(3, 12), graphs=tuple(GRAPHS)):
    """Return a fleet under a demand or a cap, with nested, overlapping and signed groups."""
    scenario, rng = random_fleet(seed, kinds, agents, graphs), random.Random(f'groups {seed}')
    # Every limit holds at this point, and most of them only just.
    point = {u.name: u.min + rng.uniform(0.1, 0.9) * (u.max - u.min) for u in scenario.agents}
    groups, members = [], scenario.names
    for i in range(rng.randint(1, 5)):
        among = members if len(members) > 2 and rng.random() < 0.5 else scenario.names
        members = rng.sample(among, rng.randint(1, len(among) - 1))
        span = rng.choice([(1, 1), (1, 1), (0.3, 2), (-1, 1)])
        weights = {name: rng.uniform(*span) for name in members}
        at, room = sum(w * point[name] for name, w in weights.items()), rng.uniform(1, 20)
        below, above = rng.choice([(math.inf, room)] * 3 + [(room, math.inf), (room, 9), (0, 0)])
        groups.append(dr.Group(f'g{i}', weights, at - below, at + above))
    total, loads = sum(point.values()), sum(u.load for u in scenario.agents)
    if seed % 2:
        return replace(scenario, demand=total - loads, groups=groups)
    units = [replace(u, cost=Rewarded(u.cost, 22)) for u in scenario.agents]
    cap = total + loads + rng.choice([5, 5, 500])
    return replace(scenario, agents=units, demand=0, cap=cap, groups=groups)


@dataclass(frozen=True)
class Rewarded(dr.Cost):
    """A cost less a reward for each unit of x, so that a cap has something to hold back."""

    cost: dr.Cost
    reward: float

    def value(self, x):
        return self.cost.value(x) - self.reward * x

    def derivative(self, x):
        return self.cost.derivative(x) - self.reward

    def prox(self, z, t, low, high):
        return self.cost.prox(z + t * self.reward, t, low, high)

    def has_kink(self, x):
        return self.cost.has_kink(x)
