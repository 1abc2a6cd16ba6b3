"""Inputs that go stale or absurd, and what a restart keeps."""

import math

import pytest

import dalrap_ros as dr

from .wire import Wire, chargers, site


def test_an_input_brings_the_fallback_from_the_start_and_once_it_is_stale_or_absurd(caplog):
    inputs = {'c0/load': {'expires': 4, 'range': [-20, 60]}}
    wire = Wire(site(chargers(2), 30, fallback={'cap': 8}, inputs=inputs))
    wire.run(3)
    wire.shows(4, 4)
    assert 'no good value is coming on c0/load' in wire.notes
    wire.house = -10
    wire.feed('c0/load', lambda: wire.house)
    wire.run(5)
    wire.shows(20, 20)
    for absurd in -65509, math.nan, -math.inf:
        wire.feed('c0/load', lambda absurd=absurd: absurd)
        wire.run(2)
    wire.shows(4, 4)
    assert wire.limited_by == {'c0': 'fallback', 'c1': 'fallback'}
    assert 'dropped a message on c0/load: -65509 is outside its range, -20 to 60' in caplog.text


@pytest.mark.parametrize('graph', ['ring', 'star'])
@pytest.mark.parametrize('topics', [['c0/load'], ['meter'], ['c0/load', 'c2/load']])
def test_a_fleet_starts_though_its_inputs_come_faster_than_its_heartbeats(graph, topics):
    inputs = {topic: {'expires': 5} for topic in topics}
    scenario = site(
        chargers(5, min_on=6),
        40,
        graph,
        fallback={'cap': 0},
        inputs=inputs,
        algorithm=dr.Settings(),
    )
    for seed in range(3):
        wire = Wire(scenario, seed=seed, delay=0.002)
        wire.fleet.network.jitter = 0
        for topic in topics:
            wire.feed(topic, lambda w=wire, t=topic: sum(w.draws) * (t == 'meter'), 0.1)
        wire.run(5)
        assert sum(wire.draws) > 38


@pytest.mark.parametrize('loss', [0, 0.3])
@pytest.mark.parametrize('every', [0.1, 0.5])
def test_the_fallback_holds_until_a_meters_reading_has_been_used(loss, every):
    inputs = {'meter': {'expires': 4, 'lag': 1}}
    scenario = site(chargers(6, response=1), 40, 'path', fallback={'cap': 6}, inputs=inputs)
    wire = Wire(scenario, loss=loss)
    for house in 15, 23, 31:  # it rises while no reading comes
        wire.feeds.clear()
        wire.run(7)
        wire.house = house
        wire.run(2)
        wire.feed('meter', lambda: wire.late(0), every)
        wire.run(5)
        assert wire.totals[-1] > 38


def test_an_expired_input_opens_no_room():
    wire = Wire(site(chargers(2), 30, fallback={'cap': 8}, inputs={'c0/load': {'expires': 3}}))
    wire.house = 26
    wire.feed('c0/load', lambda: 26)
    wire.run(5, grace=2)
    wire.feeds.clear()
    wire.run(6)
    wire.shows(2, 2)


def test_an_input_that_keeps_expiring_is_named_with_its_period():
    wire = Wire(site(chargers(2), 30, fallback={'cap': 8}, inputs={'cap': {'expires': 4}}))
    wire.feed('cap', lambda: 30, every=5)
    wire.run(17)
    assert 'cap keeps expiring: it comes every 5 s, and expires after 4 s' in wire.notes


@pytest.mark.parametrize('count', [3, 30])
@pytest.mark.parametrize('given', [{}, {'max': 30}, {'in_service': True, 'cost.b': -2}])
def test_a_restart_keeps_the_load(count, given):
    wire = Wire(site(chargers(count), 60, 'small_world'))
    wire.run(3)
    wire.house = 40
    wire.fleet.publish('c0/load', 40)
    wire.run(3, grace=1)
    wire.fleet.kill('c0')
    wire.fleet.start('c0')
    for key, value in given.items():
        wire.fleet.set('c0', key, value)
    wire.run(6)
    assert wire.totals[-1] == pytest.approx(60, abs=0.2)


@pytest.mark.parametrize(('given', 'draws'), [(None, 0), (-20, -20), (-5, -5)])
def test_a_restart_keeps_a_barred_discharge_unless_a_min_is_given(given, draws):
    wire = Wire(site([*chargers(2), dr.Unit('pack', dr.Quadratic(0.005, -0.1), -20, 20)], 25))
    wire.fleet.set('pack', 'min', 0)
    wire.fleet.set('pack', 'max', 3)
    wire.run(5)
    wire.fleet.kill('pack')
    wire.fleet.start('pack')
    wire.devices['pack'].least = draws
    if given is not None:
        wire.fleet.set('pack', 'min', given)
    wire.run(8)
    assert wire.fleet.setpoints['pack'] == pytest.approx(draws, abs=0.1)
    assert wire.fleet.network.processes['pack'][0].ports.parameters['max'] == 20


def test_the_simulated_fleet_refuses_what_a_node_would_not_have():
    fleet = dr.SimulatedFleet(site(chargers(2), 30))
    for call, cause in [
        (lambda: fleet.publish('meter', 3), "name it under the scenario's 'inputs'"),
        (lambda: fleet.publish('c0/lod', 3), "'c0/load'"),
        (lambda: fleet.subscribe('c9/setpoint', print), "unknown agent 'c9'"),
        (lambda: fleet.set('c0', 'max', 40), 'within those of the file'),
        (lambda: fleet.start('c0'), 'is running'),
        (lambda: fleet.run(-1), 'seconds'),
    ]:
        with pytest.raises(dr.InputError, match=cause):
            call()
    heard = []
    fleet.subscribe('c0/setpoint', heard.append)
    fleet.run(15)
    heard.clear()
    fleet.run(5)
    assert heard == pytest.approx([15] * 5, abs=0.05)
    assert fleet.time == 20


SITE = """\
cap: 40
fallback: {cap: 6}
inputs:
  meter: {lag: 3}
agents:
  left: {cost: {a: 0.01, b: -1}, min: 0, max: 32}
  right:
    cost: {a: 0.01, b: -1}
    min: 0
    max: 32
    response: 4
graph: {type: ring}
"""


@pytest.mark.parametrize(
    ('old', 'new', 'line', 'cause'),
    [
        ('response: 4', 'min_on: 33', 11, '33 is above max (32)'),
        ('response: 4', 'min_off_time: 9', 11, "needs a 'min_on'"),
        ('response: 4', 'response: -1', 11, 'response'),
        ('response: 4', 'failsafe: {value: 8, after: 9}', 11, 'does not fit under the fallback'),
        ('response: 4', 'failsafe: {value: 0}', 11, "'after' is missing"),
        ('response: 4', 'ramp: {up: 1, dwon: 2}', 11, "'down'"),
        ('fallback: {cap: 6}\ninputs:', '\ninputs:\n  cap: {expires: 9}', 4, "needs a 'fallback'"),
        ('{lag: 3}', '{range: [9, 1]}', 4, '9 is above 1'),
        ('meter:', 'lefts/load:', 4, "'left/load'"),
    ],
)
def test_a_bad_value_is_refused_with_its_file_line_and_cause(
    dalrap, tmp_path, old, new, line, cause
):
    (tmp_path / 'site.yaml').write_text(SITE.replace(old, new))
    result = dalrap('check', 'site.yaml')
    assert result.status == 2
    assert result.err.startswith(f'site.yaml:{line}: ')
    assert cause in result.err


def test_check_states_the_promise_and_what_is_missing(dalrap, tmp_path):
    (tmp_path / 'site.yaml').write_text(SITE)
    out = dalrap('check', 'site.yaml').out
    assert 'within its response (0.1 to 4 s)' in out
    assert 'can exceed the cap for 9 s' in out
    assert "'response' for left" in out
    assert "'failsafe' for every unit" in out
    assert "'expires', 'range' for meter" in out.replace(' and ', ', ')
    assert 'promise' not in dalrap('check', 'six_generators').out


def test_the_small_site_is_saved_and_simulated_with_its_measured_total(dalrap, tmp_path):
    dr.save(scenario := dr.load('small_site'), tmp_path / 'copy.yaml')
    assert (tmp_path / 'copy.yaml').read_text().startswith('version: 3')
    assert dr.load(tmp_path / 'copy.yaml') == scenario
    result = dalrap('simulate', 'copy.yaml', '--loss', 0.1, '--out', 'run')
    assert result.status == 0
    assert 'measured  40 A' in result.out
    assert (tmp_path / 'run/recording.csv').read_text().splitlines()[0].endswith(',measured')
    assert dalrap('plot', 'run', '-o', 'again.png').status == 0
