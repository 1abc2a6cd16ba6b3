"""Steps to 1e-6 with default settings, against rivals tuned for each case."""

import itertools
import statistics
from dataclasses import replace

import numpy as np

import dalrap_ros as dr
from dalrap_ros.problem.fleet import Fleet
from dalrap_ros.simulation.lockstep import LockStep

from .common import case, heading, row
from .rivals import relaxed_admm, tracking_admm


def count(scenario, optimum, allocations, most):
    """Return the step from which x stays within the tolerance, as `dalrap simulate` counts."""
    arrived = 1
    for step, x in enumerate(allocations, 1):
        if not optimum.distance(x) <= 1e-6 * scenario.size:
            arrived = step + 1
        if step - arrived >= 30 or arrived > most:
            break
    return arrived


def best(scenario, method, *more):
    """Search c over eight decades, six values to each, and then finely around the best."""
    optimum, fewest, chosen = scenario.optimum(), 3000, 1.0
    for grid in (10 ** np.array(sorted(np.linspace(-4, 4, 49), key=abs)), None):
        around = chosen * 10 ** np.linspace(-0.2, 0.2, 21)
        for c, *rest in itertools.product(around if grid is None else grid, *more):
            if (steps := count(scenario, optimum, method(scenario, c, *rest), fewest)) < fewest:
                fewest, chosen = steps, c
    return fewest


def ours(scenario, **options):
    result = dr.simulate(scenario, **options)
    assert result.converged, scenario.name
    return result.steps


def live(scenario):
    return round(statistics.median(ours(scenario, dynamics='live', seed=s) for s in range(3)))


def steps_to_cost(scenario):
    """Return the step from which the cost and the total both stay within 1e-6, up to 5,000."""
    state, fleet, least = LockStep(scenario), Fleet(scenario.agents), dr.solve(scenario).cost
    arrived = 1
    while state.steps < 5000:
        state.advance()
        ratios = fleet.cost(state.x) / least, state.x.sum() / scenario.total
        if max(abs(ratio - 1) for ratio in ratios) > 1e-6:
            arrived = state.steps + 1
    return arrived


def converted(scenario, power, money):
    units = [
        replace(
            u,
            cost=dr.Quadratic(u.cost.a * money / power**2, u.cost.b * money / power),
            min=u.min * power,
            max=u.max * power,
            load=u.load * power,
        )
        for u in scenario.agents
    ]
    return replace(scenario, agents=units, demand=scenario.demand * power)


def main(*paths):
    six = dr.load('six_generators')
    scenarios = [replace(six.without_limits(), name='six, no limits'), six]
    scenarios += [case('case39', 'ring'), case('case118'), *map(dr.load, paths)]
    heading('case', 'lock step', 'live', 'Tracking-ADMM', 'ratio', 'relaxed ADMM', 'ratio')
    for scenario in scenarios:
        steps, tracking = ours(scenario), best(scenario, tracking_admm)
        relaxed = best(scenario, relaxed_admm, (0.5, 0.6, 0.7, 0.8, 0.9, 0.95))
        row(
            scenario.name,
            steps,
            live(scenario),
            tracking,
            steps / tracking,
            relaxed,
            steps / relaxed,
        )
    print()
    heading('case', 'agents', 'lock step', 'in W and cents', 'cost and total within 1e-6')
    names = ('case5', 'case24_ieee_rts', 'case_ACTIVSg2000', 'case2383wp')
    for scenario in (six, *map(case, ('case118', *names))):
        steps = ours(scenario), ours(converted(scenario, 1e6, 100)), steps_to_cost(scenario)
        row(scenario.name, len(scenario.agents), *steps)
