"""Costs, graphs and the central solver, against independent answers."""

import math
import random
from dataclasses import dataclass

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import LinearConstraint, minimize, minimize_scalar

import dalrap_ros as dr
from dalrap_ros.problem.costs.penalty import Penalised
from dalrap_ros.problem.network.graph import GRAPHS

from ..cases import KINDS, SIX, SIX_X, UNBOUNDED_X, Cosh, random_cost, random_fleet


def test_the_six_generators():
    bounded, unbounded = dr.solve(SIX), dr.solve(SIX.without_limits())
    assert bounded.x == pytest.approx(SIX_X, abs=1e-9)
    assert (bounded.price, bounded.cost) == pytest.approx((12.5, 7976.4106))
    assert unbounded.x == pytest.approx(UNBOUNDED_X, abs=1e-4)
    assert (unbounded.price, unbounded.cost) == pytest.approx((13.701829, 6494.0283))


def test_wood_and_wollenbergs_example():
    rows = [
        (0.001562, 7.92, 561, 150, 600),
        (0.00194, 7.85, 310, 100, 400),
        (0.00482, 7.97, 78, 50, 200),
    ]
    units = [dr.Unit(f'u{i}', dr.Quadratic(*row[:3]), *row[3:]) for i, row in enumerate(rows)]
    result = dr.solve(dr.Scenario(units, 850, graph=dr.Graph('path')))
    assert result.x == pytest.approx([393.2, 334.6, 122.2], abs=0.05)
    assert (result.price, result.cost) == pytest.approx((9.148, 8194.356), abs=1e-3)


@pytest.mark.parametrize('seed', range(40))
def test_the_optimum_meets_the_optimality_conditions_and_scipy_finds_no_better(seed):
    smooth = [kind for kind in KINDS if kind != 'piecewise']
    scenario = random_fleet(seed, KINDS if seed % 2 else smooth)
    result, units = dr.solve(scenario), scenario.agents
    assert result.x.sum() == pytest.approx(scenario.total, rel=1e-12)
    for unit, x in zip(units, result.x, strict=True):
        assert unit.min <= x <= unit.max
        assert x - 1e-7 < unit.min or unit.cost.derivative(x - 1e-7) <= result.price + 1e-6
        assert x + 1e-7 > unit.max or unit.cost.derivative(x + 1e-7) >= result.price - 1e-6
    general = minimize(
        lambda x: sum(u.cost.value(v) for u, v in zip(units, x, strict=True)) / 1000,
        [(u.min + u.max) / 2 for u in units],
        jac=lambda x: [u.cost.derivative(v) / 1000 for u, v in zip(units, x, strict=True)],
        bounds=[(u.min, u.max) for u in units],
        constraints=LinearConstraint(np.ones(len(units)), scenario.total, scenario.total),
        method='SLSQP',
        options={'ftol': 1e-13, 'maxiter': 2000},
    )
    assert result.cost <= 1000 * general.fun + 1e-3
    if seed % 2 == 0:  # SciPy's solver may stall at a kink
        assert result.cost == pytest.approx(1000 * general.fun, abs=1e-2)


def pair(first, second, demand):
    return dr.Scenario([dr.Unit('p', *first), dr.Unit('q', *second)], demand, [('p', 'q')])


def test_every_optimum_counts_when_there_are_many():
    flat = dr.Quadratic(0, 5)
    optimum = pair((flat, 0, 10), (flat, 0, 10), 12).optimum()
    assert optimum.distance(np.array([2.0, 10])) == optimum.distance(np.array([7.0, 5])) == 0
    assert optimum.distance(np.array([7.0, 6])) == optimum.distance(np.array([1.0, 11])) == 1
    assert pair((flat,), (flat,), 12).optimum().x == pytest.approx([6, 6])


@pytest.mark.parametrize(('demand', 'price'), [(0, 1), (10, 1), (20, 5)])
def test_a_price_that_is_not_unique_is_a_finite_valid_one(demand, price):
    scenario = pair((dr.Quadratic(0, 1), 0, 10), (dr.Quadratic(0, 5), 0, 10), demand)
    assert dr.solve(scenario).price == pytest.approx(price)
    assert dr.simulate(scenario).x == pytest.approx(dr.solve(scenario).x, abs=2e-5)


def test_the_solver_is_exact_for_nearly_linear_costs_and_distant_limits():
    scenario = pair((dr.Quadratic(1e-14, 5), -1e12, 1e12), (dr.Quadratic(1, 1),), 100)
    assert dr.solve(scenario).x == pytest.approx([98, 2], abs=1e-9)


@pytest.mark.parametrize('kind', [*KINDS, 'penalised', 'custom'])
def test_the_proximal_step_is_the_minimiser(kind):
    rng = random.Random(kind)
    for _ in range(30):
        low, high = 5.0, 200.0
        cost = random_cost(rng, rng.choice(KINDS) if kind not in KINDS else kind)
        if kind == 'penalised':
            cost, low, high = Penalised(cost, low, high, 90, 2), -math.inf, math.inf
        cost = Cosh(30) if kind == 'custom' else cost
        z, t = rng.uniform(-500, 900), 10 ** rng.uniform(-2, 2)
        best = minimize_scalar(
            lambda x, z=z, t=t, cost=cost: t * cost.value(x) + (x - z) ** 2 / 2,
            bounds=(max(low, -3000), min(high, 3000)),
            method='bounded',
            options={'xatol': 1e-9},
        )
        assert cost.prox(z, t, low, high) == pytest.approx(best.x, abs=1e-3)


@pytest.mark.parametrize(
    ('value', 'derivative', 'words'),
    [
        (math.sin, math.cos, 'not convex'),
        (lambda x: x * x, lambda x: x, 'does not match'),
        (math.log, lambda x: 1 / x, 'cannot be evaluated'),
    ],
)
def test_a_users_faulty_cost_is_refused(value, derivative, words):
    @dataclass(frozen=True)
    class Faulty(dr.Cost):
        def value(self, x):
            return value(x)

        def derivative(self, x):
            return derivative(x)

    with pytest.raises(dr.InputError, match=words):
        dr.Unit('a', Faulty(), 0, 10)


@pytest.mark.parametrize('kind', GRAPHS)
@pytest.mark.parametrize('count', [1, 2, 3, 5, 6, 40])
def test_named_graphs_are_connected_and_simple(kind, count):
    names = [f'n{i}' for i in range(count)]
    for seed in range(10):
        edges = [edge[:2] for edge in dr.Graph(kind, seed).edges(names)]
        graph = nx.Graph(edges)
        graph.add_nodes_from(names)
        assert nx.is_connected(graph)
        assert graph.number_of_edges() == len(edges)
        assert nx.number_of_selfloops(graph) == 0


def test_a_group_in_a_small_world_is_one_itself():
    names = [f'n{i}' for i in range(200)]
    edges = dr.Graph('small_world', 6).edges(names, [names[:40]])
    assert nx.diameter(nx.Graph(edge[:2] for edge in edges).subgraph(names[:40])) <= 7


def test_the_small_world_is_networkxs():
    ours = {frozenset(e[:2]) for e in dr.Graph('small_world', 1).edges(list(map(str, range(54))))}
    theirs = nx.connected_watts_strogatz_graph(54, 4, 0.3, seed=1)
    assert ours == {frozenset(map(str, edge)) for edge in theirs.edges}


@pytest.mark.parametrize(
    ('kind', 'edges'),
    [
        ('small_world', 'ac ae af ag be bf cd ce de df dg ef eg fg'),
        ('erdos_renyi', 'ae be bg ce de df dg eg'),
        ('geometric', 'ad af ag bc be ce df eg'),
    ],
)
def test_a_seed_keeps_its_edges_since_stored_scenarios_rely_on_it(kind, edges):
    assert ' '.join(a + b for a, b, _ in dr.Graph(kind, 3).edges('abcdefg')) == edges
