"""Devices that are slow, that switch, that disobey, and that stop by themselves."""

import math
from dataclasses import replace
from itertools import product

import pytest

import dalrap_ros as dr

from .wire import Wire, chargers, site

NETWORKS = [{}, {'loss': 0.2, 'delay': 0.05, 'seed': 3}]


@pytest.mark.parametrize('network', NETWORKS, ids=['clean', 'lossy'])
def test_room_changes_hands_only_after_the_response(network):
    wire = Wire(site(chargers(2, response=4), 30), **network)
    wire.fleet.set('c1', 'in_service', False)
    wire.run(15)
    wire.shows(30, 0)
    wire.fleet.set('c1', 'in_service', True)
    wire.run(3.9)
    wire.shows(30, 0)
    wire.run(10)
    wire.shows(15, 15)


def test_a_gentle_rise_does_not_slow_the_fall():
    wire = Wire(site(chargers(2, ramp={'up': 2, 'down': 100}), 40))
    wire.run(5)
    assert 0 < max(wire.draws) <= 10
    wire.run(10)
    wire.shows(20, 20)
    wire.fleet.publish('cap', 10)
    wire.fuse = 10
    wire.run(2, grace=0.6)


def worthy(*worths, **keys):
    return [
        dr.Unit(f'c{i}', dr.Quadratic(0.005, -worth), 0, 32, min_on=6, **keys)
        for i, worth in enumerate(worths)
    ]


@pytest.mark.parametrize('network', NETWORKS, ids=['clean', 'lossy'])
def test_of_equal_units_as_many_are_on_as_fit_and_none_chatters(network):
    wire = Wire(site(chargers(5, min_on=6, response=1), 19), **network)
    wire.run(30)
    assert sorted(wire.draws) == pytest.approx([0, 0, 19 / 3, 19 / 3, 19 / 3], abs=0.1)
    assert sum(len(device.switches) for device in wire.devices.values()) == 3
    assert list(wire.limited_by.values()).count('min_on') == 2
    assert wire.seen.converged


def test_the_worthiest_is_on_under_a_group_as_in_the_best_choice():
    group = dr.Group('feeder', ['c0', 'c1'], max=10)
    scenario = site(worthy(1, 1.2, 0.9), 30, groups=[group])
    wire = Wire(scenario)
    wire.run(10)
    wire.shows(0, 10, 20)
    assert dr.solve(scenario).x == pytest.approx([0, 10, 20])


def test_solve_makes_the_best_of_all_choices():
    units = [
        replace(u, min_on=m) for u, m in zip(worthy(1, 1.05, 1.1, 0.7), (6, 9, 14, 3), strict=True)
    ]
    scenario, costs = site(units, 18), []
    for choice in product([False, True], repeat=4):
        held = [unit.switched(on=on) for unit, on in zip(units, choice, strict=True)]
        if sum(unit.min for unit in held) <= 18:
            costs.append(dr.solve(site(held, 18)).cost)
    assert dr.solve(scenario).cost == pytest.approx(min(costs))


def test_a_rest_outlasts_a_restart_and_a_limit_cuts_a_run_short():
    wire = Wire(site(worthy(2, 1.9, min_on_time=300, min_off_time=20), 14))
    wire.run(5)
    wire.fleet.publish('cap', 8)
    wire.fuse = 8
    wire.run(3, grace=1)
    wire.shows(8, 0)
    wire.fuse = 14
    wire.fleet.publish('cap', 14)
    wire.fleet.kill('c1')
    wire.fleet.start('c1')
    wire.run(10)
    assert wire.limited_by['c1'] == 'resting'
    wire.run(15)
    _, off, on = wire.devices['c1'].switches
    assert 20 <= on - off < 24


def test_a_worthier_unit_waits_for_the_min_on_time():
    wire = Wire(site(worthy(1, 5, min_on_time=15), 8))
    wire.fleet.set('c1', 'in_service', False)
    wire.run(5)
    wire.fleet.set('c1', 'in_service', True)
    wire.run(9)
    wire.shows(8, 0)
    wire.run(8)
    wire.shows(0, 8)


def test_a_unit_is_not_kept_off_for_one_that_has_all_that_it_wants():
    heater = dr.Unit('heater', dr.Quadratic(0.5, -4), 0, 32)  # it gains nothing above 4
    wire = Wire(site([heater, *worthy(1)], 20))
    wire.run(8)
    wire.shows(3.17, 16.83)


def test_what_a_device_leaves_goes_to_the_others_until_it_wakes():
    wire = Wire(site(chargers(2, response=1), 40))
    wire.measure()
    wire.devices['c1'].most = 3
    wire.run(15)
    wire.shows(32, 3)
    assert wire.limited_by['c1'] == 'device'
    assert wire.seen.sample.measured == pytest.approx(35, abs=0.1)
    wire.devices['c1'].most = math.inf
    wire.run(10)
    wire.shows(20, 20)


def test_empty_boxes_do_not_take_turns_while_a_car_waits():
    wire = Wire(site(chargers(3, min_on=6, min_on_time=60, min_off_time=60), 10))
    wire.measure()
    wire.devices['c0'].most = wire.devices['c1'].most = 0
    wire.run(135)
    wire.shows(0, 0, 10)


def test_a_battery_that_is_stopped_waits_for_slower_units_to_come_down():
    pack = dr.Unit('pack', dr.Quadratic(0.005, -0.1), -20, 20)
    wire = Wire(site([*chargers(2, response=5), pack], 25))
    wire.run(20)
    assert wire.draws[-1] < -15
    wire.fleet.stop('pack')
    wire.run(15)
    assert wire.draws[-1] == 0


def test_a_device_that_disobeys_is_made_up_for_and_named():
    wire = Wire(site(chargers(3, response=1), 30))
    wire.measure()
    wire.run(8)
    wire.devices['c2'].least = 20
    wire.run(15, grace=6)
    assert sum(wire.draws) > 28
    assert 'c2: its device does not follow: it is at 20' in wire.notes
    wire.devices['c2'].least = 0
    wire.run(12)
    wire.shows(10, 10, 10)
    assert not wire.notes


@pytest.mark.parametrize('end', ['kill', 'stop'])
def test_the_room_of_an_absent_unit_is_used_again_also_after_a_restart(end):
    wire = Wire(site(chargers(4, response=1, failsafe=(0, 4)), 36, 'complete'))
    wire.run(12)
    getattr(wire.fleet, end)('c3')
    wire.run(24)
    wire.shows(12, 12, 12, 0)
    wire.fleet.kill('c0')
    wire.fleet.start('c0')
    wire.run(20)
    wire.shows(12, 12, 12, 0)


def test_without_a_failsafe_a_dead_unit_keeps_its_room():
    wire = Wire(site(chargers(3), 30))
    wire.run(4)
    wire.fleet.kill('c2')
    wire.run(20)
    wire.shows(10, 10, 10)


def test_a_minority_goes_to_its_failsafe_value_and_says_why():
    wire = Wire(site(chargers(3, failsafe=(4, 3)), 30))
    wire.run(10)
    for name in ('c0', 'c1'):
        wire.fleet.cut(name, 'c2')
        wire.fleet.cut('c2', name)
    wire.run(22)
    wire.shows(13, 13, 4)
    assert wire.limited_by['c2'] == 'failsafe'
    wire.fleet.heal()
    wire.run(14)
    wire.shows(10, 10, 10)


@pytest.mark.parametrize('failsafe', [(0, 8), None])
@pytest.mark.parametrize('driver', ['alive', 'dead'])
def test_the_room_of_an_unreachable_device_is_not_given_away(failsafe, driver):
    link = {'modbus': 'tcp://127.0.0.1', 'map': 'heidelberg'}
    units = chargers(3, response=1, failsafe=failsafe)
    wire = Wire(site(units, 30))
    # SimulatedFleet has no drivers, so the first agent starts again from a file that has one.
    wire.fleet.kill('c0')
    wire.fleet.network.start(['c0'], site([replace(units[0], device=link), *units[1:]], 30))
    agent, device = wire.fleet.network['c0'], wire.devices['c0']

    def run(seconds, most):
        for _ in range(2 * seconds):
            if most is not None:
                agent.hear_driver(most(), ready=True)
            wire.run(0.5)

    for name in ('c1', 'c2'):
        wire.fleet.set(name, 'in_service', False)
    run(12, lambda: device.setpoint)
    wire.shows(30, 0, 0)
    device.least = device.setpoint
    for name in ('c1', 'c2'):
        wire.fleet.set(name, 'in_service', True)
    run(8, (lambda: device.least) if driver == 'alive' else None)
    if failsafe:
        device.least = device.most = 0
    run(40, (lambda: device.least) if driver == 'alive' else None)
    assert wire.totals[-1] > 19
