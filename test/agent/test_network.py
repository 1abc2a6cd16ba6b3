"""The agent on a simulated network: exact whatever the timing and loss."""

import random

import pytest

import dalrap_ros as dr
from dalrap_ros.problem.network.graph import Phase
from dalrap_ros.protocol.link import Link

from ..cases import SIX, SIX_X, random_fleet, tuned
from ..rig import Rig


def staggered(scenario, seed, **faults):
    rng, rig = random.Random(seed), Rig(scenario, start=False, seed=seed, **faults)
    for name in scenario.names:
        rig.after(rng.uniform(0, 3), lambda name=name: rig.start([name]))
    rig.wait(3.1)
    return rig


@pytest.mark.parametrize('seed', range(40))
def test_random_fleets_reach_the_central_optimum(seed):
    rng = random.Random(seed)
    rig = staggered(random_fleet(seed, agents=(1, 10)), seed, loss=rng.choice([0, 0.1, 0.3]))
    rig.jitter = rng.uniform(0, 0.5)
    rig.converge()
    assert rig.seen.distance <= 1e-6 * rig.scenario.size


def test_without_the_ledger_the_agents_agree_on_a_wrong_total(monkeypatch):
    hear = Link.hear

    def never_correct(link, *arguments):
        w = link.main.w
        heard = hear(link, *arguments)
        link.main.w = w
        return heard

    monkeypatch.setattr(Link, 'hear', never_correct)
    rig = staggered(SIX, seed=1, loss=0.3)
    rig.wait(30)
    prices = [rig[name].y for name in SIX.names]
    assert max(prices) - min(prices) < 1e-9
    assert abs(rig.total - 600) > 5
    assert not any(rig.settled())

    monkeypatch.undo()
    rig.converge()
    assert rig.values()[0] == pytest.approx(SIX_X, abs=6e-4)


@pytest.mark.parametrize('seed', range(6))
def test_loss_duplicates_reordering_and_delay_need_no_tuning(seed):
    rig = Rig(SIX if seed < 3 else random_fleet(seed), seed=seed, loss=0.3, delay=0.2)
    rig.duplicates, rig.spread = 0.2, [0, 0.5, 1][seed % 3]
    rig.converge()
    assert all(not rig[name].troubles() for name in rig.running)


def test_agents_at_different_rates_are_exact():
    rig = Rig(SIX, start=False)
    for name, rate in zip(SIX.names, (50, 20, 80, 35, 50, 100), strict=True):
        rig.start([name], tuned(SIX, rate=rate))
    rig.converge()
    assert rig.total == pytest.approx(600, abs=6e-4)


def test_an_overloaded_machine_converges_later_and_loses_no_one():
    rig = Rig(tuned(SIX, on_silence='take_over'))
    for name, slowdown in zip(SIX.names, (1, 10, 60, 60, 20, 3), strict=True):
        rig.processes[name][0].period *= slowdown
    for _ in rig.watch(60):
        assert not any(rig[name].troubles() for name in SIX.names)
    rig.converge(within=3000)


def test_switching_among_connected_graphs_reaches_the_optimum():
    phases = [Phase(0.3, dr.Graph(kind).edges(SIX.names)) for kind in ('path', 'star', 'ring')]
    rig = staggered(dr.Scenario(SIX.agents, 600, schedule=phases), seed=0, loss=0.1)
    in_use = set()
    for _ in rig.watch(2):
        (row,) = rig['gen_4']._optimiser.dynamics.rows.values()
        in_use.add(sum(end.conductance > 0 for end in row.ends))
    assert in_use >= {1, 2, 5}
    rig.converge()


def test_the_penalty_weight_spreads_by_exchange_and_holds_limits_within_epsilon():
    rig = Rig(tuned(SIX, limits='penalty', epsilon=0.05), loss=0.1)
    beats = {}
    rig.listeners.append(lambda beat: beats.update({beat.name: beat}))
    rig.converge()
    assert {beat.progress.steepest for beat in beats.values()} == {SIX.agent('gen_4').steepest()}
    assert 0 < max(unit.min - rig[unit.name].x for unit in SIX.agents) <= 0.05


def messages(rig, seconds):
    before = sum(copies[0].sent for copies in rig.processes.values())
    rig.wait(seconds)
    return sum(copies[0].sent for copies in rig.processes.values()) - before


def test_a_fleet_at_rest_sends_a_tenth_of_its_values_and_wakes_at_once():
    busy, rig = Rig(tuned(SIX, event_triggered=False)), Rig(SIX)
    busy.converge()
    rig.converge()
    assert messages(rig, 20) <= 0.11 * messages(busy, 20)
    assert rig.error() <= 0.1
    rig['gen_18'].set_demand(601)
    rig.run(6 / 50)
    assert not any(rig.settled())
    rig.converge(SIX.overridden(demand=601))


def test_zero_demand_and_a_fleet_of_one():
    units = [
        dr.Unit('a', dr.Quadratic(1, 10), -50, 50),
        dr.Unit('b', dr.Quadratic(1, 30), -50, 50),
    ]
    rig = Rig(dr.Scenario(units, 0, [('a', 'b')]))
    rig.converge()
    assert rig.values()[0] == pytest.approx([5, -5])
    alone = Rig(dr.Scenario(units[:1], 7))
    alone.converge()
    assert (alone['a'].x, alone['a'].y) == pytest.approx((7, -24), rel=1e-5)


@pytest.mark.parametrize(
    ('first', 'second', 'tolerance'),
    [
        (dr.Quadratic(0, 30), dr.Quadratic(0, 30.0001), 1e-3),
        (dr.Quadratic(0, 30), dr.Quadratic(0, 30.0000001), 1e-6),
        (dr.Quadratic(1e-6, 30), dr.Quadratic(3e-6, 30), 1e-2),
        (dr.Quadratic(1e-8, 30), dr.Quadratic(3e-8, 30), 1e-6),
    ],
)
def test_a_slow_drift_between_nearly_tied_costs_is_not_taken_for_rest(first, second, tolerance):
    costs = first, second, dr.Quadratic(0.01, 35)
    units = [dr.Unit(name, cost, 0, 400) for name, cost in zip('pqr', costs, strict=True)]
    scenario = tuned(dr.Scenario(units, 500, graph=dr.Graph('ring')), tolerance=tolerance)
    rig = Rig(scenario)
    rig.until(lambda: any(rig.settled()))
    assert rig.error() <= 1
    assert dr.simulate(scenario, max_steps=2000).converged


def test_idle_load_shedding_at_a_far_higher_price_does_not_stall_the_rest():
    units = [dr.Unit(f'gen_{b}', dr.Quadratic(0, b), 0, 400) for b in (20, 21)]
    units += [dr.Unit(f'shed_{i}', dr.Quadratic(0, 10_000), 0, 100) for i in range(3)]
    scenario = dr.Scenario(units, 500, graph=dr.Graph('ring'))
    Rig(scenario).converge()
    assert dr.simulate(scenario, max_steps=2000).converged
