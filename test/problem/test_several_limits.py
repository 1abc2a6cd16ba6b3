"""The central solver under a cap and groups, against the optimality conditions."""

import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import dalrap_ros as dr
from dalrap_ros.problem.central.feasibility import conflict

from ..cases import KINDS, SIX, Cosh, random_groups, tuned

FLAT = dr.Quadratic(0, 5)


def fleet(*units, **keys):
    agents = [dr.Unit(name, *unit) for name, unit in zip('pqrs', units, strict=False)]
    return dr.Scenario(agents, graph=dr.Graph('path'), **keys)


def assert_optimal(scenario):
    optimum, near = scenario.optimum(), 1e-8 * scenario.size
    x = dict(zip(scenario.names, optimum.x, strict=True))
    low = scenario.total if scenario.cap is None else -math.inf
    rows = [(dict.fromkeys(x, 1), low, scenario.total, -optimum.price)]
    rows += [(g.weights, g.min, g.max, optimum.group_prices[g.name]) for g in scenario.groups]
    for weights, low, high, price in rows:
        total = sum(w * x[name] for name, w in weights.items())
        assert low - near <= total <= high + near
        assert price <= 0 or total >= high - near
        assert price >= 0 or total <= low + near
    for unit in scenario.agents:
        own, offered = x[unit.name], -sum(w.get(unit.name, 0) * y for w, _, _, y in rows)
        assert unit.min <= own <= unit.max
        assert own - near < unit.min or unit.cost.derivative(own - near) <= offered + 1e-8
        assert own + near > unit.max or unit.cost.derivative(own + near) >= offered - 1e-8
    assert optimum.distance(optimum.x) <= near


@pytest.mark.parametrize('seed', range(40))
def test_the_optimum_meets_the_optimality_conditions(seed):
    scenario = random_groups(seed, KINDS if seed % 3 else [KINDS[seed // 3 % len(KINDS)]])
    assert_optimal(scenario)
    assert_optimal(replace(scenario, groups=()))


def test_a_users_steep_cost_without_limits():
    group = dr.Group('g', {'p': 2, 'q': -1}, max=1)
    assert_optimal(fleet((Cosh(3),), (Cosh(1),), (Cosh(2),), demand=30, groups=[group]))


def test_a_groups_price_is_what_a_unit_more_of_its_bound_saves():
    def solved(low, high):
        groups = [dr.Group('a', {'gen_26': 2}, max=high), dr.Group('b', ['gen_4'], min=low)]
        return replace(SIX, groups=groups)

    prices, cost = solved(10, 500).optimum().group_prices, dr.solve(solved(10, 500)).cost
    for name, moved in (('a', solved(10, 500.001)), ('b', solved(10.001, 500))):
        assert prices[name] == pytest.approx((cost - dr.solve(moved).cost) / 0.001, rel=1e-3)
    assert prices['a'] > 0 > prices['b']


@pytest.mark.parametrize(
    ('cap', 'x', 'price'), [(30, 10, 0), (20, 10, 0), (8, 4, -12), (0, 0, -20)]
)
def test_a_cap_has_a_price_only_while_it_binds(cap, x, price):
    charger = dr.Quadratic(1, -20), 0, 50
    optimum = fleet(charger, charger, cap=cap).optimum()
    assert [*optimum.x, optimum.price] == pytest.approx([x, x, price])
    assert optimum.distance(optimum.x - 0.5) == pytest.approx(1 if price else 0.5)


def test_limits_that_coincide_have_the_least_prices_that_fit():
    keen, calm = (dr.Quadratic(1, -30), 0, 50), (dr.Quadratic(1, -20), 0, 50)
    groups = [dr.Group('keen', ['p'], max=4), dr.Group('calm', ['q'], max=4)]
    scenario = fleet(keen, calm, keen, cap=8, groups=[*groups, dr.Group('off', ['r'], max=0)])
    assert_optimal(scenario)
    assert scenario.optimum().group_prices == pytest.approx({'keen': 10, 'calm': 0, 'off': 18})


def test_every_optimum_counts_and_nothing_else():
    units = (FLAT, 0, 10), (FLAT, 0, 10), (FLAT, 0, 10), (dr.Quadratic(0, 9), 0, 10)
    groups = [dr.Group('binds', ['p', 'q', 'r'], max=12), dr.Group('free', ['p'], max=5)]
    optimum = fleet(*units, demand=15, groups=groups).optimum()
    assert optimum.x == pytest.approx([4, 4, 4, 3])
    assert optimum.group_prices == pytest.approx({'binds': 4, 'free': 0})
    for x, distance in (([0, 2, 10, 3], 0), ([7, 5, 0, 3], 2), ([3, 4, 4, 4], 1)):
        assert optimum.distance(np.array(x, float)) == pytest.approx(distance, abs=1e-9)
    assert optimum.nearest(np.array([7.0, 5, 0, 0])) == pytest.approx([5, 6, 1, 3])
    assert math.isnan(optimum.distance(np.full(4, math.nan)))


def test_nearly_parallel_limits_do_not_hide_an_error():
    units = (FLAT, 0, 10), (FLAT, 0, 10), (dr.Quadratic(0, 6), 0, 20)
    group = dr.Group('line', {'p': 1, 'q': 1, 'r': 0.999}, max=19.99)
    optimum = fleet(*units, demand=20, groups=[group]).optimum()
    assert optimum.x == pytest.approx([5, 5, 10])
    assert optimum.distance(np.array([6.0, 6, 8])) == pytest.approx(2)


@pytest.mark.parametrize('groups', [[], [dr.Group('g', ['r'], max=3)]])
def test_no_finite_optimum_names_two_units(groups):
    with pytest.raises(dr.InputError, match="'q' rises and 'p' falls"):
        fleet((FLAT,), (dr.Quadratic(0, 4),), (dr.Quadratic(1), 0, 9), demand=5, groups=groups)


def test_a_group_can_make_the_optimum_finite():
    scenario = fleet((FLAT,), (dr.Quadratic(0, 4),), groups=[dr.Group('g', ['q'], max=7)])
    assert scenario.optimum().x == pytest.approx([-7, 7])


def test_a_penalty_that_the_groups_overpower_is_refused():
    units = (FLAT, 0, 10), (dr.Quadratic(0, 6), 0, 10), (dr.Quadratic(0, 6), 0, 10)
    group = dr.Group('g', {'p': 1, 'q': 0.99}, max=14.92)
    assert_optimal(scenario := fleet(*units, demand=25, groups=[group]))
    with pytest.raises(dr.InputError, match='limits: exact'):
        tuned(scenario, limits='penalty')


def test_a_conflict_names_only_the_limits_that_it_needs():
    limits = dict.fromkeys('pqrs', (0.0, 10.0))
    left, right = dr.Group('left', ['p', 'q'], max=8), dr.Group('right', ['r', 's'], max=8)
    groups = [dr.Group('idle', ['p', 'r'], max=15), left, right]
    assert conflict(limits, 16, False, groups) == conflict(limits, 17, True, groups) == ()
    assert conflict(limits, 16.0001, False, groups) == ('demand', 'left', 'right')
    assert conflict(limits, -1, True, groups) == ('cap',)
    assert conflict(limits, 12, False, [*groups, dr.Group('p', ['p'], min=9)]) == ('left', 'p')
    with pytest.raises(dr.InputError, match="groups: the demand, 'left', 'right' cannot hold"):
        fleet(*[(None, 0, 10)] * 4, demand=17, groups=groups)


def test_a_plain_depot_is_checked_without_scipy():
    code = (
        'import sys, dalrap_ros as dr; dr.load("depot").overridden(demand=250);'
        'sys.exit("scipy" in sys.modules)'
    )
    assert subprocess.run([sys.executable, '-c', code], check=False).returncode == 0
