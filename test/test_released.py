"""What users wrote and stored with earlier releases, and their agents beside today's."""

import json
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pytest

import dalrap_ros as dr
from benchmarks import baseline
from dalrap_ros.agent.heartbeat import decode, encode
from dalrap_ros.formats.scenario_writer import dump

from .cases import SIX, SIX_X

RELEASED = Path(__file__).parent / 'released'  # each file was written by that release


@pytest.mark.parametrize('name', ['ev_chargers', 'switching', 'small_world'])
def test_its_scenarios_mean_the_same_and_are_written_the_same(name):
    scenario = dr.load(path := RELEASED / f'{name}.yaml')
    then = json.loads(path.with_suffix('.json').read_text())
    assert dump(scenario) == path.read_text()
    assert [list(edge) for edge in scenario.links] == then['links']
    for result in (dr.solve(scenario), dr.simulate(scenario)):
        assert result.cost == pytest.approx(then['cost'], rel=1e-5)


def test_its_heartbeat_is_read_and_ours_has_all_of_its_labels():
    fields = [tuple(pair) for pair in json.loads((RELEASED / 'heartbeat.json').read_text())]
    beat = decode('gen_4', fields)
    assert (beat.progress.x, beat.permits.offers, beat.status.setpoint) == (5, None, None)
    assert dict(encode(beat)[:-1]) == dict(fields[:-1])


def test_its_positional_arguments_keep_their_places():
    units = [dr.Unit(name, dr.Quadratic(1, 2), 0, 9, 1, 'label') for name in 'pq']
    scenario = dr.Scenario(units, 4, [('p', 'q')], None, (), dr.Settings(0.3), 'name', 'MW')
    assert (scenario.total, scenario.unit, units[0].label) == (6, 'MW', 'label')
    assert dr.simulate(scenario.overridden(8, 0.2, 20)).x == pytest.approx([5, 5], abs=1e-4)


def release(tmp_path_factory, commit):
    try:
        return baseline.export(tmp_path_factory.mktemp('released'), commit)
    except (subprocess.CalledProcessError, FileNotFoundError):
        pytest.skip('needs the git history')


def test_a_fleet_that_is_half_upgraded_reaches_the_optimum(lab, tmp_path_factory):
    old = release(tmp_path_factory, baseline.FIRST)
    before, after = ('gen_4', 'gen_18', 'gen_26'), ('gen_10', 'gen_54', 'gen_69')
    dr.save(SIX, path := lab.folder / 'six.yaml')
    command = [sys.executable, '-m', 'dalrap_ros', 'agent', path, *before, *lab.ros_args]
    lab.spawn('old', command, cwd=old)
    lab.dalrap('new', 'agent', path, *after)
    lab.start(SIX, 'monitor')
    lab.reach(SIX)
    assert [lab[f'{name}/x'] for name in SIX.names] == pytest.approx(SIX_X, abs=6e-4)
    lab.publish('demand', 900)
    lab.reach(SIX.overridden(demand=900))
    lab.until(lambda: all(lab[f'{n}/setpoint'] == pytest.approx(lab[f'{n}/x']) for n in after))
    assert not lab.node.count_publishers(f'{lab.namespace}/gen_4/setpoint')


def test_a_half_upgraded_depot_keeps_its_cap_through_restarts(lab, tmp_path_factory):
    old = release(tmp_path_factory, baseline.COMMIT)
    from .nodes.test_setpoints import SITE, Meter

    meter, before, after = Meter(lab, SITE.names), SITE.names[::2], SITE.names[1::2]
    dr.save(SITE, path := lab.folder / 'site.yaml')
    command = [sys.executable, '-m', 'dalrap_ros', 'agent', path, *before, *lab.ros_args]
    starts = {
        'old': lambda: lab.spawn('old', command, cwd=old),
        'new': lambda: lab.dalrap('new', 'agent', path, *after),
    }

    def at_optimum(cap, since=0):
        best = dr.solve(SITE.overridden(cap=cap)).x
        there = list(meter.devices.values()) == pytest.approx(best, abs=0.01)
        return there and meter.heard(SITE.names, since)

    for start in starts.values():
        start()
    lab.until(lambda: at_optimum(110))
    for (key, start), cap in zip(starts.items(), (90, 70), strict=True):
        lab.processes[key].kill()
        lab.processes[key].wait()
        since = time.time()
        start()
        lab.insist('cap', cap, partial(at_optimum, cap, since))
    assert meter.peak <= 110 + 1e-6
