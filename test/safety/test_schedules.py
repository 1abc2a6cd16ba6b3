"""No schedule of faults blows a fuse, and breaking any rule does. See docs/setpoints.md."""

import os
from dataclasses import replace
from functools import partial

import pytest

import dalrap_ros as dr
from dalrap_ros.agent.heartbeat import Heartbeat
from dalrap_ros.simulation.network import Network

from .breakages import BREAKAGES, METERED_BREAKAGES, RULES, SHOWS
from .fuse import Blown, Fuses
from .metered import MeteredSchedule
from .schedule import Schedule
from .search import search

# In 1666 a newcomer restarts with a parameter. In 4573 an agent renews a note before each
# heartbeat. In 5764 fallbacks cut runs short.
SEEDS = sorted({*range(int(os.environ.get('DALRAP_SCHEDULES', 40))), 1666, 4573, 5764})


def schedule_of(seed):
    """Every fifth has meters. Half of the others have nested groups."""
    return MeteredSchedule(seed) if seed % 5 == 4 else Schedule(seed, nested=bool(seed // 4 % 2))


@pytest.mark.parametrize('seed', SEEDS)
def test_no_fuse_blows_and_the_room_is_used_in_the_end(seed):
    schedule = schedule_of(seed)
    schedule.play()
    assert schedule.recover() is not None


def test_the_minimum_of_a_unit_that_joined_counts_in_who_is_on():
    charger = dr.Unit('charger', dr.Quadratic(0.01, -1), 0, 32, min_on=6)
    other = dr.Unit('other', dr.Quadratic(0.01, -0.9), 0, 32)
    guest = dr.Unit('guest', dr.Quadratic(0.01, -0.9), 5, 32)
    network = Network(dr.Scenario([charger, other], cap=10, graph=dr.Graph('path')))
    network.start(['charger', 'other'])
    network.run(5)
    assert network['charger'].setpoint >= 6
    network.start(['guest'], dr.Scenario([charger, other, guest], cap=10, graph=dr.Graph('path')))
    network.run(10)
    setpoints = [network[name].setpoint for name in ('charger', 'other', 'guest')]
    assert setpoints == pytest.approx([0, 5, 5], abs=0.01)


def two_restart_and_the_third_wants_more(meanwhile=lambda: None):
    """Nobody is left who knows that the battery is charging."""
    bus = dr.Unit('bus', dr.Quadratic(0.005, -1), 0, 120)
    car = dr.Unit('car', dr.Quadratic(0, -2), 0, 5)
    battery = dr.Unit('battery', dr.Quadratic(0, -2), -40, 40)
    network = Network(dr.Scenario([bus, car, battery], cap=100, graph=dr.Graph('path')))
    fuses = Fuses(network)
    network.start(network.scenario.names)
    network.run(6)
    assert fuses.devices == pytest.approx({'bus': 55, 'car': 5, 'battery': 40})
    meanwhile()
    network['bus'].set_unit(replace(bus, cost=dr.Quadratic(0, -9)))
    for name in ('car', 'battery'):
        network.kill(name)
        network.start([name])
    network.run(3)
    return fuses


def failsafe_site(count, **keys):
    keys = {'response': 1, 'failsafe': (0, 4)} | keys
    units = [dr.Unit(f'u{i}', dr.Quadratic(0.01, -1), 0, 32, **keys) for i in range(count)]
    settings = dr.Settings(rate=20, tolerance=1e-3)
    network = Network(dr.Scenario(units, cap=30, graph=dr.Graph('complete'), algorithm=settings))
    fuses = Fuses(network)
    network.start(network.scenario.names)
    network.run(12)
    assert sum(fuses.devices.values()) == pytest.approx(30, abs=0.1)
    return network, fuses


def wish(network, **amounts):
    for name, amount in amounts.items():
        optimiser = network[name]._optimiser
        optimiser.advance = partial(setattr, optimiser.dynamics, 'x', amount)


def one_is_cut_off_and_comes_back(breaking=lambda: None):
    network, fuses = failsafe_site(3)
    breaking()
    network.cut = {pair for name in ('u0', 'u1') for pair in ((name, 'u2'), ('u2', name))}
    network.run(30)
    assert fuses.devices == pytest.approx({'u0': 15, 'u1': 15, 'u2': 0}, abs=0.1)
    # Its lease comes back, but no round can end: the others never hear its tickets.
    deliver = network._deliver

    def without_votes(sender, receiver, message):
        if isinstance(message, Heartbeat) and 'u2' in (sender, receiver):
            message = message._replace(permits=message.permits._replace(votes={}))
        deliver(sender, receiver, message)

    wish(network, u0=32.0, u1=32.0, u2=32.0)  # and everyone wants all that it can get
    network.cut, network._deliver = set(), without_votes
    network.run(12)
    network._deliver = deliver
    network.run(8)
    return fuses


def a_slow_watchdog_outlasts_the_silence(breaking=lambda: None):
    breaking()
    network, fuses = failsafe_site(3, failsafe=(0, 15))
    network.kill('u2')
    network.run(35)
    return fuses


def a_dead_unit_rises_to_its_failsafe_value(breaking=lambda: None):
    breaking()
    network, fuses = failsafe_site(3, failsafe=(6, 4))
    network['u2'].set_unit(network.scenario.agent('u2'), in_service=False)
    network.run(5)
    network.kill('u2')
    network.run(10)
    return fuses


def a_lone_unit_calls_the_others_lapsed(breaking=lambda: None):
    """The first has no failsafe, and so needs no lease."""
    breaking()
    units = [dr.Unit(f'u{i}', dr.Quadratic(0.01, -1), 0, 32, failsafe=(0, 4)) for i in range(3)]
    units[0], settings = replace(units[0], failsafe=None), dr.Settings(rate=20, tolerance=1e-3)
    network = Network(dr.Scenario(units, cap=30, graph=dr.Graph('complete'), algorithm=settings))
    fuses = Fuses(network)
    network.start(network.scenario.names)
    network.run(12)
    network.cut = {pair for name in ('u1', 'u2') for pair in ((name, 'u0'), ('u0', name))}
    network.run(25)
    return fuses


def a_worthier_unit_has_heard_no_bids(breaking=lambda: None):
    """It asks for its minimum although the other holds all that there is."""
    breaking()
    units = [dr.Unit(name, dr.Quadratic(0.01, -1), 0, 32, min_on=6) for name in 'pq']
    network = Network(dr.Scenario(units, cap=8, graph=dr.Graph('path')))
    fuses = Fuses(network)
    network.start(network.scenario.names)
    network.run(3)
    for name in 'pq':
        network[name].plant.switch.decide = lambda *_: False
        network[name].plant.switch.holding = True
    network.run(3)
    return fuses


def the_cap_falls_below_two_minima_and_comes_back(breaking=lambda: None):
    breaking()
    network, fuses = failsafe_site(3, failsafe=None, min_on=8, min_off_time=10)
    for cap, seconds in ((15, 6), (30, 14)):
        fuses.post.publish('cap', cap, network.scenario.names)
        network.run(seconds)
    return fuses


def the_load_is_heard_and_its_agent_restarts(breaking=lambda: None):
    breaking()
    network, fuses = failsafe_site(3, failsafe=None, response=0.1)
    fuses.post.publish('u0/load', 12.0, ['u0'])
    network.run(3)
    network.kill('u0')
    network.start(['u0'])
    network.processes['u0'][0].ports.set({'max': 30})
    network.run(8)
    return fuses


def one_gives_all_away_and_restarts_unnoticed(breaking=lambda: None):
    """Its first messages are lost, so its link seems never to have been down."""
    breaking()
    units = [dr.Unit(f'u{i}', dr.Quadratic(0.01, -1), 0, 32) for i in range(3)]
    network = Network(dr.Scenario(units, cap=30, graph=dr.Graph('complete')))
    fuses = Fuses(network)
    network.start(network.scenario.names)
    network.run(2)
    wish(network, u0=0.0, u1=32.0, u2=32.0)
    network.run(2)
    network.kill('u0')
    network.start(['u0'])
    wish(network, u0=32.0)
    network.cut = {('u0', 'u1'), ('u0', 'u2')}
    network.run(0.6)
    network.cut = set()
    network.run(4)
    return fuses


SHOWCASES = {
    'a ticket is used again after a restart': one_gives_all_away_and_restarts_unnoticed,
    'an unknown device is taken to be off': two_restart_and_the_third_wants_more,
    'older pools are dropped early': two_restart_and_the_third_wants_more,
    'a restart forgets the load': the_load_is_heard_and_its_agent_restarts,
    'a unit goes on without room': a_worthier_unit_has_heard_no_bids,
    'a unit stays on without room': the_cap_falls_below_two_minima_and_comes_back,
    'a unit does not rest': the_cap_falls_below_two_minima_and_comes_back,
    'a failsafe value is not kept free': a_dead_unit_rises_to_its_failsafe_value,
    'a unit that is cut off goes on': one_is_cut_off_and_comes_back,
    'a unit returns to its old pool': one_is_cut_off_and_comes_back,
    'a unit lapses before its watchdog acts': a_slow_watchdog_outlasts_the_silence,
    'a minority calls a unit lapsed': a_lone_unit_calls_the_others_lapsed,
}


@pytest.mark.parametrize('showcase', dict.fromkeys(SHOWCASES.values()), ids=lambda f: f.__name__)
def test_a_hard_case_keeps_the_fuse_and_uses_it(showcase):
    fuses = showcase()
    room = fuses.network.scenario.cap - fuses.post.values[f'{next(iter(fuses.units))}/load'][-1]
    drawn = sum(model.draw(fuses.network.time) for model in fuses.models.values())
    assert 0.75 * room <= drawn <= room + 1e-6


@pytest.mark.slow
@pytest.mark.parametrize('breakage', BREAKAGES)
def test_a_broken_rule_is_caught(monkeypatch, breakage):
    patch = BREAKAGES[breakage]
    with pytest.raises(Blown):
        if breakage in SHOWCASES:
            SHOWCASES[breakage](lambda: monkeypatch.setattr(*patch))
        else:
            monkeypatch.setattr(*patch)
            for seed in (*SHOWS.get(breakage, ()), *range(500)):
                schedule_of(seed).play()


@pytest.mark.slow
@pytest.mark.parametrize('breakage', METERED_BREAKAGES)
def test_a_broken_rule_of_meters_is_caught(monkeypatch, breakage):
    monkeypatch.setattr(*METERED_BREAKAGES[breakage])
    with pytest.raises(Blown):
        for seed in range(100):
            MeteredSchedule(seed).play()


def test_a_short_search_finds_no_overload_unless_a_rule_is_broken(monkeypatch):
    assert search(15, 1) > 1000
    monkeypatch.setattr(*RULES['a first setpoint does not wait'])
    with pytest.raises(Blown):
        search(15, 1)
