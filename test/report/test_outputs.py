"""What the command prints and writes."""

import json
import os
import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pytest

import dalrap_ros as dr
from dalrap_ros.report.drawing.figure import picture
from dalrap_ros.report.storing.history import History

from ..cases import DEPOT, ODD, SIX, SIX_X, with_unit
from ..rig import Rig


@pytest.mark.parametrize(
    'words', [['solve'], ['simulate'], ['simulate', '--loss', 0.3, '--delay', 0.05]]
)
def test_json_is_one_object_and_nothing_else(dalrap, words):
    done = dalrap(*words, 'six_generators', '--json', '--demand', '6e2')
    result = json.loads(done.out)
    assert (done.status, done.err, result['converged'], result['demand']) == (0, '', True, 600)
    assert result['x'] == pytest.approx(dict(zip(SIX.names, SIX_X, strict=True)), abs=6e-4)
    assert (result['price'], result['mismatch']) == pytest.approx((12.5, 0), abs=6e-4)
    assert ('steps' in result) == (words[0] == 'simulate')


def test_the_table_and_the_status_of_a_short_run(dalrap):
    assert re.search(
        r'gen_4 +5.000 +min\n.*gen_26 +290.000\n', dalrap('solve', 'six_generators').out, re.S
    )
    done = dalrap('simulate', 'six_generators', '--max-steps', 5)
    assert (done.status, 'NOT converged after 5 steps' in done.out) == (1, True)


@pytest.mark.parametrize(
    ('command', 'words'),
    [
        ('solve six_generator', "did you mean 'six_generators'"),
        ('solve missing.yaml', 'missing.yaml: No such file'),
        ('solve .', 'directory'),
        ('solve six_generators --demand nan', 'expected a number'),
        ('run six_generators --demand 9e3', '410 to 1330 MW'),
        ('run six_generators --namespace 1/a', 'namespace'),
        ('run six_generators --processes -1', 'processes'),
        ('simulate six_generators --loss 1', 'loss'),
        ('simulate six_generators --delay 9', 'silence'),
        ('simulate six_generators --speed 2', 'needs a profile'),
        ('simulate six_generators --profile a.csv -o a', 'a.csv: No such file'),
        ('simulate six_generators --profile a.csv --dynamics yi', "'live' dynamics"),
        ('agent six_generators gen_5', "did you mean 'gen_54'"),
        ('random 0 -o a.yaml', 'agents'),
        ('random 9 -o a.yaml --graph rnig', "did you mean 'ring'"),
        ('plot missing.csv', 'No such file'),
    ],
)
def test_bad_arguments(dalrap, command, words):
    done = dalrap(*command.split())
    assert (done.status, done.err.count('\n'), os.listdir()) == (2, 1, [])
    assert words in done.err


@pytest.mark.parametrize(
    'command', ['random 5 -o a', 'deploy six_generators -o a', 'solve six_generators --out a']
)
def test_nothing_is_overwritten_unasked(dalrap, command):
    assert dalrap(*command.split()).status == 0
    files = [path for path in Path().rglob('*') if path.is_file()]
    for path in files:
        path.write_text('mine')
    assert '--force' in dalrap(*command.split()).err
    assert all(path.read_text() == 'mine' for path in files)
    assert dalrap(*command.split(), '--force').status == 0
    assert all(path.read_bytes() != b'mine' for path in files)


def test_random_scenarios_depend_on_the_seed_alone_and_check_describes_them(dalrap):
    for name, seed in ('a1', 'b1', 'c2'):
        dalrap('random', 30, '-o', name, '--graph', 'ring', '--seed', seed)
    assert dr.load('a') == dr.load('b') != dr.load('c')
    assert 'connected, 30 links, 2 to 2 neighbours' in dalrap('check', 'a').out


def test_each_deployed_folder_holds_one_cost_and_the_folders_work_together(dalrap):
    dr.save(with_unit(SIX, 'gen_4', label=ODD), 'plant.yaml')
    assert dalrap('deploy', 'plant.yaml', '-o', 'site').status == 0
    rig = Rig(dr.load('site/monitor/scenario.yaml'), start=False)
    for name in (*SIX.names, 'monitor'):
        file = dr.load(f'site/{name}/scenario.yaml')
        assert [unit.name for unit in file.agents if unit.cost] == [name] * (name != 'monitor')
        assert 'Restart=always' in Path(f'site/{name}/dalrap-{name}.service').read_text()
        rig.start([name] * (name != 'monitor'), file)
    rig.converge(SIX)
    assert '100%%  _é$)\n' in Path('site/gen_4/dalrap-gen_4.service').read_text()
    assert 'private' in dalrap('agent', 'site/gen_4/scenario.yaml', 'gen_10').err
    assert 'private' in dalrap('solve', 'site/gen_4/scenario.yaml').err


def test_the_json_and_the_table_of_a_cap_with_loads_and_groups(dalrap):
    dr.save(with_unit(DEPOT, 'van_1', load=30), 'site.yaml')
    result = json.loads(dalrap('solve', 'site.yaml', '--json').out)
    x = result['x']
    assert (result['demand'], sum(x.values())) == (200, pytest.approx(170))
    assert (result['mismatch'], 'setpoint' in result) == (pytest.approx(0, abs=1e-9), False)
    # A group's price is what its members would pay beyond the price of the cap.
    extra = result['price'] - DEPOT.agent('bus_1').cost.derivative(x['bus_1'])
    assert result['groups']['buses'] == pytest.approx({'total': 110, 'price': extra})
    assert result['groups']['vans'] == pytest.approx({'total': 3 * x['van_1'], 'price': 0})
    table = dalrap('solve', 'site.yaml').out
    assert re.search(r'buses +110.000 +110 +100 % +[\d.]+ +max\nvans .* \d\d % +0\n', table)
    assert 'total     170 kW, and 30 kW of loads' in table
    roomy = json.loads(dalrap('solve', 'site.yaml', '--json', '--cap', 900).out)
    assert (roomy['demand'], roomy['mismatch'], roomy['price']) == (900, 0, 0)


@pytest.mark.parametrize('words', [[], ['--dynamics', 'live']])
def test_simulations_find_the_groups_prices_and_a_fallback_gets_its_cap(dalrap, words):
    dr.save(replace(DEPOT, fallback=(80, 0.9)), 'site.yaml')
    result = json.loads(dalrap('simulate', 'site.yaml', '--json', *words).out)
    best = json.loads(dalrap('solve', 'site.yaml', '--json').out)
    assert result['converged']
    assert result.get('setpoint') == (pytest.approx(best['x'], abs=5e-4) if words else None)
    for name, group in best['groups'].items():
        assert result['groups'][name] == pytest.approx(group, abs=5e-4)


def test_check_says_which_bounds_hold_at_every_instant(dalrap):
    groups = [
        dr.Group('far', ['bus_1', 'van_1'], min=5, max=90),
        dr.Group('line', {'bus_1': 0.5, 'bus_2': -0.5}, max=9),
    ]
    edges = list(pairwise(DEPOT.names))
    dr.save(replace(DEPOT, groups=groups, fallback=(80, 10), graph=None, edges=edges), 'a.yaml')
    out = dalrap('check', 'a.yaml').out
    assert 'cap       200 kW; holds at every instant\nfallback  80 kW' in out
    assert 'ramps     10 of 10 agents, 10 to 40 kW a second' in out
    assert 'relayed by bus_2; min 5 holds at rest only; max 90 holds at every instant' in out
    assert 'line: 2 members, weighted; max 9 holds at rest only' in out


def test_the_price_axis_of_a_fleet_at_rest_shows_the_price_itself():
    result = dr.simulate(DEPOT)
    figure = picture(History(result.history.axis, result.history.samples[-5:]))
    figure.draw_without_rendering()
    (axes,) = [axes for axes in figure.axes if 'price' in axes.get_title()]
    ticks = [
        float(tick.get_text().replace('\N{MINUS SIGN}', '-')) for tick in axes.get_yticklabels()
    ]
    assert ticks == pytest.approx([result.price] * len(ticks), rel=0.02)
    assert len(set(ticks)) == len(ticks)


def test_check_notes_a_cap_that_no_unit_wants_to_use(dalrap):
    tariffs = [replace(unit, cost=dr.Quadratic(0, 0.3)) for unit in DEPOT.agents]
    dr.save(replace(DEPOT, agents=tariffs), 'site.yaml')
    assert 'each will stay at its min' in dalrap('check', 'site.yaml').out
    assert 'note' not in dalrap('check', 'depot').out


def test_a_table_in_place_of_a_scenario_points_to_import(dalrap):
    Path('units.csv').write_text('name,cost,max\ncoal,9,90\n')
    assert 'dalrap import' in dalrap('solve', 'units.csv').err
