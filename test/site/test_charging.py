"""Cars and robots that want energy by a time, and batteries that must not run out unannounced."""

import math

import pytest

import dalrap_ros as dr

from .wire import Wire, chargers, site


def garage(count, cap, **keys):
    return Wire(site(chargers(count, dr.Charging(), **keys), cap))


def arrive(wire, name, energy, hours=None):
    wire.fleet.publish(f'{name}/energy', energy)
    if hours is not None:
        wire.fleet.publish(f'{name}/deadline', hours * 3600)


def test_nothing_is_wanted_until_a_car_says_so_and_the_urgent_go_first():
    wire = garage(3, 34, min_on=6)
    wire.run(4)
    wire.shows(0, 0, 0)
    arrive(wire, 'c0', 60)
    wire.run(4)
    wire.shows(32, 0, 0)
    arrive(wire, 'c1', 60, hours=2)
    arrive(wire, 'c2', 60, hours=20)
    wire.run(6)
    wire.shows(0, 32, 0)
    assert wire.seen.converged
    assert wire.limited_by == {'c0': 'min_on', 'c1': 'max', 'c2': 'min_on'}


def test_the_shares_follow_the_formula_of_the_manual():
    wire = garage(2, 30)
    arrive(wire, 'c0', 16, hours=1)
    arrive(wire, 'c1', 12.8, hours=1)
    wire.run(8)
    a, b = wire.draws
    assert a + b == pytest.approx(30, abs=0.1)
    assert 2.5 * (1 - 0.3 * a / 32) == pytest.approx(2.2 * (1 - 0.3 * b / 32), rel=0.01)


def test_the_energy_is_counted_down_and_outlives_a_restart():
    wire = garage(3, 32)
    wire.run(3)
    arrive(wire, 'c0', 32 * 30 / 3600, hours=1)
    wire.run(12)
    wire.fleet.kill('c0')
    wire.run(2)
    wire.fleet.start('c0')
    wire.run(12)
    wire.shows(32, 0, 0)
    wire.run(10)
    wire.shows(0, 0, 0)
    assert sum(wire.totals) / 10 == pytest.approx(32 * 30, rel=0.1)
    assert wire.limited_by['c0'] == 'full'


def test_a_deadline_outlives_a_restart_and_one_that_cannot_be_met_is_named():
    wire = garage(2, 32)
    arrive(wire, 'c0', 40, hours=1)
    arrive(wire, 'c1', 40)
    wire.run(5)
    wire.fleet.kill('c0')
    wire.fleet.start('c0')
    wire.run(8)
    wire.shows(32, 0)
    assert 'c0: its deadline cannot be met: 8' in wire.notes
    assert 'c1' not in wire.notes


def test_a_car_that_is_nearly_full_is_remembered_through_a_pause():
    wire = garage(2, 8, min_on=6)
    wire.measure()
    arrive(wire, 'c0', 30, hours=1)
    wire.devices['c0'].most = 1
    arrive(wire, 'c1', 30, hours=8)
    wire.run(200)
    wire.shows(0, 8)
    assert len(wire.devices['c0'].switches) == 2


def test_the_emptiest_robot_goes_first_and_a_full_one_wants_nothing():
    wire = Wire(dr.load('robot_docks'))
    levels = {'robot_1': 0.9, 'robot_2': 0.1, 'robot_3': 0.5, 'robot_4': 1.0}
    for name in levels:
        wire.feed(f'{name}/battery', lambda name=name: levels[name])
    wire.run(10)
    wire.shows(0, 600, 400, 0, slack=2)
    levels['robot_2'] = 1.0
    wire.run(10)
    wire.shows(400, 0, 600, 0, slack=2)


def with_pack(cap=25):
    pack = dr.Unit('pack', dr.Quadratic(0.005, -0.1), -20, 20, storage=(1, 0.1))
    return Wire(site([*chargers(2, response=3), pack], cap))


def test_a_battery_slows_before_its_reserve_so_that_the_cap_holds_when_it_stops():
    wire, level = with_pack(), 0.45
    wire.feed('pack/battery', lambda: round(level, 2))
    least = 0
    for _ in range(200):
        wire.run(1)
        level, least = level + wire.draws[2] / 3600, min(least, wire.draws[2])
        if level <= 0.1:
            wire.devices['pack'].least = 0
    assert least < -15
    assert 0.1 <= level < 0.14
    wire.shows(12.5, 12.5, 0)
    assert wire.limited_by['pack'] == 'empty'


@pytest.mark.parametrize(
    ('level', 'warning'), [(math.nan, 'NaN, which means not measured'), (80, 'divide it by 100')]
)
def test_nobody_counts_on_a_battery_with_no_good_state_of_charge(level, warning):
    wire = with_pack()
    wire.feed('pack/battery', lambda: level)
    wire.run(15)
    wire.shows(12.5, 12.5, 0)
    assert warning in wire.notes
    assert 'nobody counts on its discharge' in wire.notes


def test_a_state_of_charge_that_stops_coming_ends_the_discharge():
    wire = with_pack()
    wire.feed('pack/battery', lambda: 0.9)
    wire.run(12)
    assert wire.draws[2] < -15
    wire.feeds.clear()
    wire.run(40)
    wire.shows(12.5, 12.5, 0)


@pytest.mark.parametrize(
    ('level', 'b', 'x', 'word'), [(0.6, 0, 20, 'max'), (0.1, 0, 0, 'empty'), (1, 9, 0, 'full')]
)
def test_a_battery_keeps_its_ends_under_a_demand(level, b, x, word):
    pack = dr.Unit('pack', dr.Quadratic(0.001, b), -20, 20, storage=(40, 0.1))
    diesel = dr.Unit('diesel', dr.Quadratic(0.01, 1), 0, 100)
    wire = Wire(dr.Scenario([diesel, pack], 50, graph=dr.Graph('path')))
    wire.feed('pack/battery', lambda: level)
    wire.run(8)
    wire.shows(50 - x, x)
    assert wire.limited_by['pack'] == word
