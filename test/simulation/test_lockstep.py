"""The lock-step simulator: right answers, honest verdicts, and few steps."""

from dataclasses import replace

import numpy as np
import pytest

import dalrap_ros as dr
from dalrap_ros.formats.files import bundled
from dalrap_ros.problem.random_fleet import random_scenario

from ..cases import KINDS, SIX, random_fleet, tuned


@pytest.mark.parametrize('kinds', [*([kind] for kind in KINDS), KINDS], ids=[*KINDS, 'mixed'])
@pytest.mark.parametrize('seed', range(6))
def test_each_cost_type_reaches_the_central_optimum(kinds, seed):
    scenario = random_fleet(seed, kinds, agents=(1, 16))
    result = dr.simulate(scenario)
    assert result.converged
    assert result.cost == pytest.approx(dr.solve(scenario).cost, rel=1e-5)
    assert (result.history.x >= [unit.min for unit in scenario.agents]).all()
    assert (result.history.x <= [unit.max for unit in scenario.agents]).all()


@pytest.mark.parametrize('seed', range(10))
def test_the_penalty_holds_on_random_fleets(seed):
    scenario = tuned(random_fleet(seed), limits='penalty', epsilon=0.01)
    result = dr.simulate(scenario)
    assert result.converged
    assert all(abs(u.clip(x) - x) <= 0.01 for u, x in zip(scenario.agents, result.x, strict=True))


@pytest.mark.parametrize('name', bundled())
def test_the_bundled_scenarios_converge(name):
    assert dr.simulate(dr.load(name)).converged


def test_steps_is_the_first_step_from_which_the_answer_stays_right():
    result = dr.simulate(SIX)
    errors = np.array([SIX.optimum().distance(x) for x in result.history.x]) / 600
    assert errors[result.steps - 1] > 1e-6 >= errors[result.steps :].max()
    assert dr.simulate(SIX, max_steps=result.steps).converged
    assert not dr.simulate(SIX, max_steps=result.steps - 1).converged


@pytest.mark.parametrize('dynamics', ['lockstep', 'live'])
@pytest.mark.parametrize('gains', [{'g': 1e-9}, {'g': 50, 'beta': 50}, {'scale': 1e9}])
def test_gains_that_stall_or_diverge_are_not_converged(dynamics, gains):
    for scenario in (SIX, SIX.without_limits()):
        result = dr.simulate(tuned(scenario, **gains), dynamics=dynamics, max_steps=600)
        assert not result.converged
        assert np.isfinite(result.history.x).all()


@pytest.mark.parametrize(('power', 'money'), [(1e6, 1), (1, 100), (1e6, 100), (1e-3, 1e-3)])
@pytest.mark.parametrize('dynamics', ['lockstep', 'live'])
def test_a_change_of_units_changes_no_step(dynamics, power, money):
    for scenario in (SIX, SIX.without_limits(), random_scenario(12)):
        units = [
            dr.Unit(
                u.name,
                dr.Quadratic(u.cost.a * money / power**2, u.cost.b * money / power),
                u.min * power,
                u.max * power,
            )
            for u in scenario.agents
        ]
        converted = replace(scenario, agents=units, demand=scenario.demand * power)
        steps = [dr.simulate(each, dynamics=dynamics).steps for each in (scenario, converted)]
        assert steps[1] == pytest.approx(steps[0], rel=0.02)


def test_a_fixed_scale_and_weights_are_honoured():
    weighted = replace(SIX, edges=[(a, b, 1 + i) for i, (a, b, _) in enumerate(SIX.links)])
    results = [dr.simulate(each) for each in (SIX, weighted, tuned(SIX, scale=40))]
    assert all(result.converged for result in results)
    assert len({result.history.x[5].tobytes() for result in results}) == 3
