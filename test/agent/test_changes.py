"""Changes to a running fleet, on the simulated network."""

import gc
import os
import sys
from dataclasses import replace

import pytest

import dalrap_ros as dr

from ..cases import SIX, tuned, with_newcomer, with_unit
from ..rig import Rig


@pytest.fixture
def rig():
    rig = Rig(SIX, loss=0.1, delay=0.02)
    rig.converge()
    return rig


def test_a_demand_that_reaches_one_agent_reaches_all_and_survives_a_restart(rig):
    rig['gen_54'].set_demand(900)
    rig.until(lambda: not any(rig.settled()), within=1)
    rig.converge(truth := SIX.overridden(demand=900))
    rig.kill('gen_54')
    rig.start(['gen_54'])
    rig.converge(truth)
    assert rig.total == pytest.approx(900)


def test_a_demand_that_reaches_only_a_newly_restarted_agent_wins(rig):
    for demand in (700, 800, 900):
        rig['gen_4'].set_demand(demand)
        rig.wait(2)
    rig.kill('gen_26')
    rig.start(['gen_26'])
    rig['gen_26'].set_demand(650)
    rig.converge(SIX.overridden(demand=650))
    assert rig.total == pytest.approx(650)


def test_a_load_counts_through_its_agents_restart_and_after_it_stops(rig):
    rig['gen_4'].set_load(75)
    rig.converge(truth := with_unit(SIX, 'gen_4', load=75))
    rig.kill('gen_4')
    rig.start(['gen_4'])
    rig.converge(truth)
    rig.stop('gen_4')
    rig.converge(truth)
    assert rig.total == pytest.approx(675)


def test_a_new_cost_is_followed_and_the_monitor_admits_not_knowing_it(rig):
    truth = with_unit(SIX, 'gen_26', cost=dr.Quadratic(0.01, 12), max=200)
    rig['gen_26'].set_unit(truth.agent('gen_26'))
    assert rig['gen_26'].x == 200
    rig.until(lambda: not rig.seen.converged, within=1)
    rig.converge(truth)
    assert rig.seen.cost is rig.seen.distance is None


def test_an_agent_out_of_service_supplies_nothing_and_still_relays():
    path = dr.Scenario(SIX.agents, 600, graph=dr.Graph('path'))
    rig, unit = Rig(path), SIX.agent('gen_26')
    rig['gen_26'].set_unit(unit, in_service=False)
    rig.converge(with_unit(path, 'gen_26', min=0, max=0))
    assert rig['gen_26'].x == 0
    rig['gen_26'].set_unit(unit)
    rig.converge()


@pytest.mark.parametrize('knows_everyone', [True, False])
def test_a_newcomer_joins_and_is_remembered_through_its_neighbours_restart(rig, knows_everyone):
    file = truth = with_newcomer(SIX, 'gen_4', 'gen_26')
    if not knows_everyone:
        units = [truth.agent('solar'), dr.Unit('gen_4', None), dr.Unit('gen_26', None)]
        file = dr.Scenario(units, 600, [('solar', 'gen_4'), ('solar', 'gen_26')])
    rig.start(['solar'], file)
    rig.converge(truth)
    assert rig['solar'].x > 50
    assert 'solar' in rig.seen.sample.cast.names
    rig.kill('gen_4')
    rig.start(['gen_4'])
    rig.converge(truth)


@pytest.mark.parametrize(
    ('demand', 'limit', 'words'),
    [(1500, 'max', 'shortfall of 170 MW'), (400, 'min', 'surplus of 10')],
)
def test_a_demand_out_of_range_is_reported_and_winds_nothing_up(demand, limit, words):
    took = []
    for seconds in (1, 3600 if 'DALRAP_CHAOS' in os.environ else 60):
        rig = Rig(SIX)
        rig.converge()
        rig['gen_4'].set_demand(demand)
        rig.run(seconds)
        rig.wait(0.2)
        assert [rig[u.name].x for u in SIX.agents] == [getattr(u, limit) for u in SIX.agents]
        assert words in rig.notes
        assert words in rig['gen_69'].troubles()[0]
        assert not any(rig.settled())
        rig['gen_4'].set_demand(600)
        took.append(rig.converge())
    assert took[1] <= took[0] + 1


@pytest.mark.parametrize('demand', SIX.range)
def test_a_demand_at_the_very_end_of_the_range_settles(rig, demand):
    rig['gen_4'].set_demand(demand)
    rig.converge(SIX.overridden(demand=demand))
    rig['gen_4'].set_demand(600)
    assert rig.converge() < 20


@pytest.mark.parametrize('jump', [-1e6, 1e6])
def test_a_jump_of_one_agents_time_is_survived(rig, jump):
    rig['gen_10'].tick(jump)
    rig['gen_4'].set_demand(700)
    rig.converge(SIX.overridden(demand=700))
    assert not any(rig[name].troubles() for name in SIX.names)


def test_a_monitor_without_costs_still_judges():
    rig = Rig(replace(SIX, agents=[replace(unit, cost=None) for unit in SIX.agents]), start=False)
    rig.start(SIX.names, SIX)
    rig.converge(SIX)
    assert rig.seen.price == pytest.approx(12.5)
    assert rig.seen.cost is None


def test_a_monitor_with_other_costs_does_not_say_converged():
    rig = Rig(with_unit(SIX, 'gen_54', cost=dr.Quadratic(0.001, 9)), start=False)
    rig.start(SIX.names, SIX)
    rig.until(lambda: 'settled away from the optimum' in rig.notes)
    assert not rig.seen.converged


def held_objects(root):
    seen, stack = set(), [root]
    while stack:
        item = stack.pop()
        if id(item) not in seen and not isinstance(item, type | type(sys)) and not callable(item):
            seen.add(id(item))
            stack += gc.get_referents(item)
    return len(seen)


@pytest.mark.slow
def test_agents_and_the_observer_hold_no_more_after_many_changes_and_restarts():
    rig, counts = Rig(tuned(SIX, on_silence='take_over')), []
    for turn in range(60):
        rig['gen_4'].set_load(turn)
        rig['gen_4'].set_demand(600 + turn)
        rig.kill('gen_10')
        rig.start(['gen_10'])
        rig.wait(2)
        counts.append(held_objects([rig['gen_4'], rig.observer]))
    assert max(counts[40:]) <= 1.1 * max(counts[15:25])


@pytest.mark.slow
@pytest.mark.parametrize('paused', [False, True], ids=['cut off', 'its clock stopped'])
def test_an_agent_that_was_away_does_not_bring_back_an_old_demand(rig, paused):
    rig['gen_4'].set_demand(700)
    rig.wait(2)
    rig.split('gen_26')
    (process,) = rig.processes['gen_26']
    process.frozen = paused
    rig.wait(5)
    rig['gen_4'].set_demand(900)
    rig.run(150)
    rig.cut, process.frozen, process.last_tick = set(), False, rig.time
    rig.converge(SIX.overridden(demand=900))
    assert rig.total == pytest.approx(900)


@pytest.mark.parametrize('end', ['stop', 'kill'])
def test_an_agent_is_removed_by_restarting_the_others_in_turn_with_new_files(end):
    rig = Rig(with_unit(SIX, 'gen_54', load=40))
    rig.converge()
    getattr(rig, end)('gen_54')
    rest = dr.Scenario([u for u in SIX.agents if u.name != 'gen_54'], 600, graph=dr.Graph('ring'))
    for name in rest.names:
        rig.wait(5)
        rig.stop(name)
        rig.start([name], rest)
    rig.converge(rest)
    assert rig.total == pytest.approx(600)


def test_jitter_far_below_the_tolerance_leaves_the_fleet_settled(rig):
    rig['gen_4'].set_load(10)
    rig.converge(truth := with_unit(SIX, 'gen_4', load=10))
    for turn, _ in enumerate(rig.watch(5)):
        rig['gen_4'].set_load(10 + 1e-9 * turn)
        rig['gen_18'].set_demand(600 - 1e-9 * turn)
        assert all(rig.settled())
    assert rig.error(truth) <= 1
