"""The promises of docs/setpoints.md, one at a time, on the simulated network."""

import math
from dataclasses import replace

import pytest

import dalrap_ros as dr
from dalrap_ros.agent.heartbeat import Pulse, decode, encode
from dalrap_ros.protocol.wire import dumps, loads
from dalrap_ros.simulation.network import Network

from ..cases import DEPOT, SIX, tuned, with_unit
from .fuse import Fuses

PLAIN = replace(DEPOT, groups=())
QUICK = replace(PLAIN, agents=[replace(unit, ramp=None) for unit in DEPOT.agents])
SMALL = replace(PLAIN, agents=[DEPOT.agents[i] for i in (0, 2, 3, 5, 9)], cap=120)


class Site(Network):
    def __init__(self, scenario, away=(), **faults):
        super().__init__(scenario, **faults)
        self.fuses = Fuses(self)
        self.devices = self.fuses.devices
        self.history = {name: [] for name in scenario.names}
        self.watchers.append(lambda a: self.history[a.name].append(self.devices[a.name]))
        self.start(name for name in scenario.names if name not in away)

    @property
    def supplied(self):
        return sum(self.devices.values())

    def until(self, condition, within=30):
        start = self.time
        while not condition():
            assert self.time < start + within, self.devices
            self.run(0.02)
        return self.time - start

    def rest(self):
        agents, slack = [self[name] for name in self.processes], 1e-7 * self.scenario.size
        self.run(0.5)
        self.until(lambda: all(a.settled and a.setpoint is not None for a in agents))
        self.until(lambda: all(abs(a.setpoint - a.x) <= slack for a in agents))
        for values in self.history.values():
            del values[:-1]
        return self

    def restart(self, *names):
        for name in names:
            self.kill(name)
        self.start(names)

    def publish(self, value, *names):
        self.fuses.post.publish('cap', value, names or self.processes)


def test_the_depot_starts_within_its_limits_and_identical_chargers_get_equal_shares():
    site = Site(DEPOT).rest()
    assert list(site.devices.values()) == pytest.approx(dr.solve(DEPOT).x, abs=2e-4)
    assert site.devices['car_1'] == pytest.approx(site.devices['car_4'], abs=2e-4)
    assert site.fuses.counts['within'] > 0 == site.fuses.counts['excepted']
    assert [site[name].limited_by for name in ('bus_1', 'van_1')] == ['buses', 'cap']


def test_limited_by_tells_each_reason():
    site = Site(SMALL)
    bus = site['bus_1']
    assert (bus.setpoint, bus.limited_by) == (None, 'waiting')
    site.until(lambda: bus.limited_by == 'ramp')
    site.publish(1000)
    site.rest()
    assert [site[name].limited_by for name in ('car_1', 'battery')] == ['max', '']
    site['car_1'].set_unit(replace(SMALL.agent('car_1'), cost=dr.Quadratic(0, 1)))
    site.until(lambda: site['car_1'].limited_by == 'min')
    six = Site(SIX).rest()
    assert [six[name].limited_by for name in ('gen_4', 'gen_26')] == ['min', '']


@pytest.mark.parametrize('graph', ['ring', 'path'])
def test_a_lower_cap_that_reaches_one_agent_holds_within_a_third_of_a_second(graph):
    site = Site(replace(QUICK, graph=dr.Graph(graph))).rest()
    site.publish(90, 'bus_1')
    assert site.until(lambda: site.supplied <= 90) <= 0.3


@pytest.mark.parametrize('names', [['van_1'], ['battery'], ['van_1', 'van_2']], ids='+'.join)
def test_a_restart_does_not_move_its_device_much(names):
    site = Site(SMALL).rest()
    before = dict(site.devices)
    site.restart(*names)
    site.until(lambda: all(site[name].setpoint is not None for name in names))
    assert all(abs(site.devices[name] - before[name]) <= 0.9 for name in names)  # a ramp's step
    site.rest()
    assert site.devices == pytest.approx(before, abs=1e-3)


def test_batteries_that_wait_are_not_sent_to_full_discharge():
    second = replace(DEPOT.agent('battery'), name='second', ramp=None)
    scenario = replace(SMALL, agents=[*SMALL.agents, second], cap=250)
    site = Site(scenario)
    site.until(lambda: site['second'].settled)
    site.restart(*scenario.names)
    site.run(5)
    assert min(site.history['battery'] + site.history['second']) > -40
    alone = Site(SMALL, away=SMALL.names[:-1])
    alone.run(40)
    assert (alone['battery'].setpoint, alone['battery'].limited_by) == (None, 'waiting')
    assert "no room under 'cap'" in alone['battery'].troubles()[-1]


def test_an_agent_that_nobody_has_heard_is_left_its_range_and_the_rest_is_used():
    site = Site(SMALL, away=['van_2'])
    site.until(lambda: site.supplied > 0.9999 * (120 - 50))
    site.run(5)
    assert 69.999 < site.supplied <= 70
    assert all(site[name].setpoint == pytest.approx(site[name].x) for name in site.processes)
    assert '50 to van_2' in site['bus_1'].troubles()[-1]
    site.start(['van_2'])
    assert site.rest().supplied == pytest.approx(120)


def test_a_killed_agent_keeps_its_setpoint_and_disturbs_nobody():
    site = Site(SMALL).rest()
    before = dict(site.devices)
    site.kill('van_1')
    site.run(20)
    assert site.devices == pytest.approx(before, abs=1e-3)


def test_a_clean_stop_ramps_down_and_hands_over():
    site = Site(SMALL).rest()
    site.stop('bus_1')
    assert site.rest().devices['bus_1'] == 0
    assert site.supplied == pytest.approx(120)


def test_take_over_gives_a_silent_agents_room_to_the_others():
    site = Site(tuned(SMALL, on_silence='take_over')).rest()
    site.kill('bus_1')
    site.fuses.models['bus_1'].most = site.devices['bus_1'] = 0.0  # it trips, as was promised
    site.run(4)
    assert site.rest().supplied == pytest.approx(120)


def test_each_part_keeps_to_the_fallback_once_no_cap_comes():
    site = Site(replace(QUICK, fallback=(80, 2)))
    site.run(6)
    assert 79.9 < site.supplied <= 80
    assert site['van_1'].limited_by == 'fallback'
    assert 'no cap is coming' in site['van_1'].troubles()[0]

    def meter(seconds):
        for _ in range(seconds):
            site.publish(200, 'bus_1')
            site.run(1)

    meter(6)
    assert site.supplied == pytest.approx(200)
    far = QUICK.names[4:8]
    before = sum(site.devices[name] for name in far)
    site.cut = {(a, b) for a in QUICK.names for b in QUICK.names if (a in far) != (b in far)}
    meter(2)
    assert sum(site.devices[name] for name in far) <= before * (80 + 40) / (200 + 40) + 1e-6
    assert site['bus_1'].limited_by == 'cap'
    for value in (math.nan, math.inf):
        with pytest.raises(dr.InputError):
            site['bus_1'].set_demand(value)
    site.run(1.3)
    assert site.supplied <= 80


def test_a_raised_min_waits_for_its_room_and_wider_limits_are_refused():
    site = Site(SMALL).rest()
    car = SMALL.agent('car_1')
    site['car_1'].set_unit(raised := replace(car, min=21))
    site.fuses.units['car_1'] = raised
    site.rest()
    assert site.devices['car_1'] == 21
    assert site.fuses.counts['excepted'] == 0
    for change in ({'max': 23}, {'min': -1}):
        with pytest.raises(dr.InputError, match='within those of the file, 0 to 22'):
            site['car_1'].set_unit(replace(car, **change))


@pytest.mark.parametrize('seed', range(3))
def test_a_raised_min_is_reached_while_an_agent_is_dead(seed):
    site = Site(with_unit(SMALL, 'car_1', cost=dr.Quadratic(0, 1)), seed=seed).rest()
    site.kill('van_1')
    site.run(5)
    for name, least in (('car_1', 6), ('battery', -1)):
        site.fuses.units[name] = replace(site.scenario.agent(name), min=least)
        site[name].set_unit(site.fuses.units[name])
    site.until(lambda: (site['car_1'].setpoint, site['battery'].setpoint) == (6, -1))


def test_a_group_without_room_does_not_hold_up_the_rest():
    site = Site(
        replace(SMALL, cap=250, groups=[dr.Group('yard', ['battery', 'bus_1'], max=45)]), ['bus_1']
    )
    site.until(lambda: site.supplied > 0.9 * (250 - 120 - 40))
    assert site['battery'].setpoint is None


def test_batteries_whose_mins_were_raised_before_their_first_setpoints_start():
    second = replace(DEPOT.agent('battery'), name='second')
    site = Site(replace(SMALL, agents=[*SMALL.agents, second], cap=30))
    for name in ('battery', 'second'):
        site.fuses.units[name] = replace(site.scenario.agent(name), min=0)
        site[name].set_unit(site.fuses.units[name])
    assert site.rest().supplied == pytest.approx(30)


@pytest.mark.parametrize('deaf', ['bus_1', 'van_2'])
def test_the_latest_memory_of_a_setpoint_counts(deaf):
    site = Site(SMALL).rest()
    site.cut = {('van_1', deaf), (deaf, 'van_1')}
    site.publish(250)
    site.run(12)
    before, site.cut = site.devices['van_1'], set()
    site.restart('van_1')
    site.until(lambda: site['van_1'].setpoint is not None)
    assert site.devices['van_1'] == pytest.approx(before, abs=0.9)


def test_a_generator_that_stops_hands_its_room_in_a_group_to_the_others():
    units = [dr.Unit(name, dr.Quadratic(0.01, 10), 0, 100) for name in 'pq']
    units.append(dr.Unit('r', dr.Quadratic(0.01, 30), 0, 60))
    groups = [dr.Group('line', ['p', 'q'], max=100)]
    site = Site(dr.Scenario(units, 140, graph=dr.Graph('ring'), groups=groups)).rest()
    site.stop('p')
    assert site.rest().devices == pytest.approx({'p': 0, 'q': 100, 'r': 40}, abs=1e-3)


def test_a_min_stays_reserved_for_a_unit_that_is_out_of_service():
    scenario = with_unit(SMALL, 'car_1', min=6)
    site = Site(scenario).rest()
    site['car_1'].set_unit(scenario.agent('car_1'), in_service=False)
    site.fuses.units['car_1'] = scenario.agent('car_1').switched_off()
    site.run(10)
    assert (site.devices['car_1'], site.supplied) == pytest.approx((0, 114))
    assert 'min stays reserved: 6' in site['car_1'].troubles()[0]


def test_a_cap_below_the_minima_is_reported_and_recovered_from():
    site = Site(SMALL).rest()
    site.publish(-100)
    site.run(5)
    assert list(site.devices.values()) == [unit.min for unit in SMALL.agents]
    assert 'the cap is below the minima and loads: by 60 kW' in site['van_1'].troubles()[0]
    site.publish(120)
    assert site.rest().supplied == pytest.approx(120)


@pytest.mark.parametrize('ramp', [None, 30])
def test_setpoints_add_up_to_a_demand_from_the_start(ramp):
    site = Site(replace(SIX, agents=[replace(unit, ramp=ramp) for unit in SIX.agents]))
    site.until(lambda: all(site[name].setpoint for name in SIX.names), within=0.5)
    while not all(site[name].settled and site[name].limited_by != 'ramp' for name in SIX.names):
        assert site.supplied == pytest.approx(600, rel=0.02)
        site.run(0.02)
    assert list(site.rest().devices.values()) == pytest.approx(dr.solve(SIX).x, abs=6e-4)


@pytest.mark.parametrize('names', [['gen_26'], ['gen_18', 'gen_26'], ['gen_26', 'gen_54']])
def test_a_generator_that_restarts_goes_on_where_it_was(names):
    site = Site(SIX).rest()
    site.restart(*names)
    site.run(10)
    assert min(site.history['gen_26']) > 250
    assert site.rest().devices['gen_26'] == pytest.approx(290)


@pytest.mark.parametrize('end', ['stop', 'kill'])
def test_the_others_supply_what_an_agent_that_is_gone_did(end):
    site = Site(tuned(SIX, on_silence='take_over')).rest()
    getattr(site, end)('gen_26')
    site.run(4)
    assert site.rest().supplied - site.devices['gen_26'] == pytest.approx(600)


def test_a_held_generator_is_left_its_supply_even_through_a_neighbours_restart():
    site = Site(SIX).rest()
    site.kill('gen_26')
    site.run(5)
    site.restart('gen_18')
    site.run(20)
    assert site.supplied == pytest.approx(600)


def test_a_link_that_fails_with_gifts_in_flight_costs_nothing_at_rest():
    site = Site(SIX)
    site.run(0.6)
    site.cut = {('gen_18', 'gen_26'), ('gen_26', 'gen_18')}
    site.run(4)
    assert site.rest().supplied == pytest.approx(600)


def test_the_guards_messages_survive_the_wire():
    site, beats = Site(DEPOT), []
    site.listeners.append(beats.append)
    site.run(1.5)
    assert any(beat.permits.votes['cap'].tickets for beat in beats)
    for beat in beats:
        assert decode(beat.name, encode(beat)) == beat
        pulse = Pulse(beat.status.setpoint, {'buses': 0.1}, beat.permits.offers)
        assert loads(dumps(pulse), Pulse) == pulse
    for text in ('', '[]', '[NaN,{},{}]', '[1,{},{"cap":[1,0,0,{"a":[-1,0]}]}]', '{"a":1}'):
        with pytest.raises(dr.InputError, match='malformed'):
            loads(text, Pulse)
