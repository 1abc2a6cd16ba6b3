"""Meters that are late, beside devices that are measured seldom or not at all."""

import math

import pytest

import dalrap_ros as dr

from .wire import Wire, chargers, site

ROUND = 2 + 2 + 2  # seconds: the meter's lag, the response, and the fleet's


def behind_a_meter(units, cap=40):
    wire = Wire(site(units, cap, inputs={'meter': {'lag': 2}}))
    wire.feed('meter', lambda: wire.late(1))
    return wire


@pytest.mark.parametrize('measured', [False, True])
@pytest.mark.parametrize(('lag', 'every'), [(1, 1), (3, 4)])
def test_a_late_meter_brings_the_current_back_in_time_and_it_stays_steady(lag, every, measured):
    wire = Wire(site(chargers(3, response=2), 40, inputs={'meter': {'lag': lag + every}}))
    wire.feed('meter', lambda: wire.late(lag), every)
    if measured:
        wire.measure()
    for house in 5, 28, -6:
        wire.house = house
        wire.run(6 * (lag + every + 2), grace=lag + every + 2 + 2)
        assert 38 < min(wire.totals[-50:]) > max(wire.totals[-50:]) - 0.2
    assert wire.seen.sample.measured == pytest.approx(wire.totals[-1], abs=0.2)


def test_an_overload_that_a_meter_shows_is_not_put_down_to_the_setpoints_alone():
    wire = Wire(site(chargers(2), 40, inputs={'meter': {'lag': 1}}))
    wire.feed('meter', lambda: wire.late(0), 0.5)
    wire.run(5)
    wire.house, wire.fuse = 50, None
    wire.run(5)
    assert 'the setpoints and whatever else may be drawing are over the cap' in wire.notes
    assert 'after a higher load' in wire.notes


@pytest.mark.parametrize('every', [1, 10, 60])
def test_a_car_that_stops_frees_its_room_once_however_seldom_it_is_measured(every):
    wire = Wire(site(chargers(3, response=1), 40, inputs={'meter': {'lag': 1}}))
    wire.feed('meter', lambda: wire.late(0), 0.5)
    wire.measure(every)
    wire.run(max(3 * every, 10) + 0.5)
    wire.devices['c0'].most = 0
    wire.run(every + 10)
    assert sum(wire.draws) > 38


@pytest.mark.parametrize('restart', [False, True])
def test_a_reader_that_has_yet_to_hear_a_measurement_frees_no_room_twice(restart):
    wire = Wire(site(chargers(3, response=1), 40, inputs={'meter': {'lag': 1}}))
    wire.feed('meter', lambda: wire.late(0), 0.5)
    wire.measure(15)
    if restart:
        wire.run(45.5)
        wire.fleet.kill('c1')
        wire.fleet.start('c1')
    wire.devices['c0'].most = 0
    wire.run(10 if restart else 50)
    wire.devices['c0'].most = math.inf
    wire.run(65)
    assert sum(wire.draws) > 38


def test_a_groups_meter_limits_that_phase_alone():
    phase = dr.Group('l1', ['c0', 'c1'], max=20)
    wire = Wire(site(chargers(3), 50, groups=[phase], inputs={'groups/l1/meter': {'lag': 1}}))
    wire.feed('groups/l1/meter', lambda: 12 + sum(wire.draws[:2]))
    wire.run(15)
    wire.shows(4, 4, 32, slack=0.3)
    assert sum(wire.draws[:2]) <= 8 + 1e-6


@pytest.mark.parametrize('takes', [(0, 0), (8, 8), (0, 0, 0, 0, 0)], ids=str)
def test_a_cut_that_falls_on_empty_boxes_is_followed_by_a_deeper_one(takes):
    wire = behind_a_meter(chargers(1 + len(takes), response=2))
    for i, most in enumerate(takes, 1):
        wire.devices[f'c{i}'].most = most
    wire.run(40)
    wire.house = 20
    wire.run(2 * ROUND + 20, grace=2 * ROUND)
    assert wire.totals[-1] > 38


def test_a_car_is_not_switched_on_again_and_again_for_room_that_empty_boxes_leave():
    worths = 1.2, 1.2, 1.2, 1
    units = [
        dr.Unit(f'c{i}', dr.Quadratic(0.01, -worth), 0, 32, response=2, min_on=6)
        for i, worth in enumerate(worths)
    ]
    wire = behind_a_meter(units)
    wire.devices['c1'].most = wire.devices['c2'].most = 0
    wire.house, wire.fuse = 28, None
    wire.run(120)
    wire.fuse = 40
    wire.run(60)
    assert wire.totals[-1] > 38


def test_a_ramp_up_does_not_hide_a_load_step():
    wire = behind_a_meter(chargers(3, response=2, ramp={'up': 1}))
    wire.run(3)
    wire.house = 8
    wire.run(30)
    assert wire.totals[-1] > 39


def test_a_load_that_is_published_and_metered_counts_once():
    wire = behind_a_meter(chargers(3, response=2, min_on=6, min_off_time=60))
    wire.feed('c0/load', lambda: wire.house, 0.1)
    wire.run(20)
    wire.house = 20
    wire.run(15, grace=4)
    wire.shows(*[20 / 3] * 3, slack=0.3)


def test_measurements_that_stop_for_good_are_named_and_then_done_without():
    wire = behind_a_meter(chargers(2, response=2))
    wire.house = 20
    wire.measure()
    wire.run(20, grace=ROUND + 1)
    del wire.feeds['c1/measured']
    wire.run(10)
    assert 'c1: its measurements have stopped coming' in wire.notes
    wire.house = 2
    wire.run(190)
    assert wire.totals[-1] > 39
