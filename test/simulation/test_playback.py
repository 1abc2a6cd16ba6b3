"""Playing profiles on the simulated network, and the figures for how well they are followed."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import dalrap_ros as dr
from dalrap_ros.problem.profile import Profile
from dalrap_ros.report.judging.limits_in_force import Limits
from dalrap_ros.report.judging.observer import Observer
from dalrap_ros.report.judging.profile_tracking import Tracker
from dalrap_ros.simulation.playback import Playback

from ..cases import DEPOT, SIX, SIX_X


def test_tracking_leaves_out_the_moments_after_a_change_and_weighs_cost_by_time():
    tracker, best, extra = Tracker(SIX), np.array(SIX_X, dtype=float), np.eye(6)[3]
    tracker.ask(Limits.given(SIX, {}))
    stretches = [(0.25, 60), (1.0, 6), (2.0, -12), (4.0, 0)]
    for seconds, error in stretches:
        tracker.add(seconds, best + error * extra)
    cost = SIX.agent('gen_26').cost.value
    lost = sum(seconds * (cost(290 + error) - cost(290)) for seconds, error in stretches)
    assert tracker.tracking == pytest.approx((0.01, 0.02, lost / 7.25 / dr.solve(SIX).cost))


def test_room_that_nobody_wants_is_no_shortfall_but_a_demand_out_of_range_is():
    tracker = Tracker(DEPOT)
    tracker.ask(Limits.given(DEPOT, {'cap': 900}))
    tracker.add(1, dr.solve(replace(DEPOT, cap=900)).x)
    assert tracker.tracking == pytest.approx((0, 0, 0))
    tracker = Tracker(SIX)
    tracker.ask(Limits.given(SIX, {'demand': 2000}))
    tracker.add(1, np.array([unit.max for unit in SIX.agents]))
    assert tracker.tracking == (0, pytest.approx(1 - 1330 / 2000), None)


def test_each_value_is_published_when_due_and_repeated_each_second():
    columns = {'demand': np.array([600, 700.0]), 'gen_4/load': np.array([5, 5.0])}
    playback, seen = Playback(SIX, Profile(np.array([0, 15.0]), columns), 10), Observer(SIX)
    sent = [playback.advance(0.25, np.zeros(6), seen.assess(0)) for _ in range(9)]
    assert {i / 4: values for i, values in enumerate(sent) if values} == {
        0: {'demand': 600, 'gen_4/load': 5},
        1: {'demand': 600, 'gen_4/load': 5},
        1.5: {'demand': 700},
        2: {'demand': 700, 'gen_4/load': 5},
    }


def test_six_generators_follow_a_moving_demand(dalrap):
    rows = [f'{time},{800 + 160 * np.sin(2 * np.pi * time / 120):.1f}\n' for time in range(21)]
    Path('day.csv').write_text('seconds,MW\n' + ''.join(rows))
    done = dalrap('simulate', 'six_generators', '--profile', 'day.csv', '--json')
    result, best = json.loads(done.out), dr.solve(replace(SIX, demand=938.6))
    assert (done.status, done.err, result['demand']) == (0, '', 938.6)
    assert list(result['setpoint'].values()) == pytest.approx(best.x, abs=2e-3)
    assert result['tracking'] == pytest.approx({'over': 0, 'under': 0, 'cost_gap': 0}, abs=0.02)


def test_a_year_of_caps_loads_and_bounds_skips_its_time_at_rest(tmp_path):
    (path := tmp_path / 'year.csv').write_text(
        'date,cap,van_1/load,groups/buses/max\n'
        '2023-01-01,200,0,110\n2023-05-01,260,20,\n2023-09-01,,,70\n'
    )
    result = dr.simulate(replace(DEPOT, fallback=(80, 2)), profile=path)
    assert (result.converged, result.demand, result.last.load) == (True, 260, 20)
    assert result.groups['buses']['total'] == pytest.approx(70, abs=1e-3)
    assert result.history.time[-1] == pytest.approx(364.5 * 86400, abs=60)
    assert result.tracking.over <= 1e-9
    assert abs(result.tracking.cost_gap) < 1e-4
    assert 80 not in result.history.demand[result.history.time > 5]


def test_a_profile_too_fast_to_judge_says_so(tmp_path):
    (path := tmp_path / 'fast.csv').write_text(''.join(f'{i},{600 + i}\n' for i in range(200)))
    result = dr.simulate(SIX, profile=path, speed=100)
    assert (result.converged, result.demand, result.tracking.over) == (True, 799, None)
    assert 'over and under are not known' in result.notes[-1]


@pytest.mark.slow
def test_an_overload_is_reported_however_many_rests_were_skipped_before_it(tmp_path):
    rows = ''.join(f'{600 * i},{260 + i}\n' for i in range(8))
    (path := tmp_path / 'day.csv').write_text(f'seconds,cap\n{rows}4800,60\n')
    result = dr.simulate(DEPOT, profile=path)
    assert result.tracking.over > 0.5
    assert 'over the cap by at least' in result.notes[0]
    assert 'ramps' in result.notes[-1]


def test_a_demand_that_is_out_of_range_is_skipped_and_named(tmp_path):
    (path := tmp_path / 'day.csv').write_text('day,demand\n0,5000\n1,600\n2,5000\n')
    result = dr.simulate(dr.load('six_generators'), profile=path)
    assert not result.converged
    assert len(result.history.samples) < 500
    assert 'the demand cannot be met for 172,' in '; '.join(result.notes)
