"""`dalrap run`, and the description of processes that it shares with the launch files."""

import json
import os
import signal
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

import dalrap_ros as dr
from dalrap_ros.nodes.starting.plan import Options, Plan, group
from dalrap_ros.problem.random_fleet import random_scenario
from dalrap_ros.report.storing.recording_file import read_recording

from ..cases import SIX, SIX_X


def run(lab, *words, **options):
    command = [sys.executable, '-m', 'dalrap_ros', 'run', '--namespace', lab.namespace, *words]
    return lab.spawn('run', command, start_new_session=True, **options)


def left_behind(lab):
    found = []
    for path in Path('/proc').glob('[0-9]*/cmdline'):
        try:
            found += [path] * (f'__ns:={lab.namespace}\0'.encode() in path.read_bytes())
        except OSError:
            continue
    return found


def test_run_converges_prints_json_alone_and_writes_its_files(lab):
    out = lab.folder / 'a: "b" é'
    process = run(lab, 'six_generators', '--until-converged', '--json', '--out', out)
    assert process.wait(120) == 0
    result = json.loads(lab.output('run'))
    assert list(result['x'].values()) == pytest.approx(SIX_X, abs=6e-4)
    assert (result['converged'], result['price']) == (True, pytest.approx(12.5))
    assert read_recording(out / 'recording.csv').x[-1] == pytest.approx(SIX_X, abs=6e-4)
    assert (out / 'allocation.png').read_bytes().startswith(b'\x89PNG')
    assert not left_behind(lab)


def test_without_a_display_the_plot_says_so_and_the_fleet_goes_on(lab):
    env = {k: v for k, v in os.environ.items() if k not in ('DISPLAY', 'WAYLAND_DISPLAY')}
    run(lab, 'six_generators', '--plot', '--processes', '1', env=env)
    lab.until(lambda: 'there is no display' in lab.log('run'))
    lab.reach(SIX)


@pytest.mark.parametrize('signals', [[signal.SIGINT], [signal.SIGINT] * 2, [signal.SIGTERM]])
def test_a_signal_ends_the_run_with_its_summary(lab, signals):
    process = run(lab, 'six_generators', '--processes', '2')
    lab.reach(SIX)
    for number in signals:
        os.killpg(process.pid, number)
        lab.until(lambda: 'result' in lab.output('run'))
    assert process.wait(60) == 0
    assert 'result    converged' in lab.output('run')
    assert not left_behind(lab)


def test_killing_the_run_leaves_no_node_behind(lab):
    process = run(lab, 'six_generators', '--processes', '1')
    lab.until(lambda: lab['gen_4/x'] is not None)
    process.kill()
    lab.until(lambda: not left_behind(lab))
    assert process.wait() == -signal.SIGKILL


@pytest.mark.slow
def test_crowded_processes_share_subscriptions_and_still_take_every_input(lab):
    dr.save(fleet := random_scenario(66), path := lab.folder / 'crowd.yaml')
    run(lab, path, '--processes', '2')
    lab.until(lambda: lab['gen_1/x'] is not None and lab['gen_66/x'] is not None)
    lab.publish('gen_7/load', 30)
    lab.publish('demand', demand := 0.9 * fleet.demand)
    lab.until(lambda: lab['monitor/total'] == pytest.approx(demand + 30, rel=1e-5))
    lab.until(lambda: lab['monitor/converged'])
    assert lab.node.count_subscribers(f'{lab.namespace}/demand') == 2


def test_a_small_fleet_ends_without_a_traceback(lab):
    dr.save(random_scenario(3), path := lab.folder / 'three.yaml')
    assert run(lab, path, '--until-converged').wait(120) == 0
    assert 'Exception' not in lab.log('run')


def test_the_command_is_ready_for_ctrl_c_before_it_loads_anything_slow():
    code = 'import sys, dalrap_ros.cli; print(*sys.modules)'
    assert 'numpy' not in subprocess.check_output([sys.executable, '-c', code], text=True).split()
    assert all(getattr(dr, name) for name in dr.__all__)


@pytest.mark.parametrize(('demand', 'words'), [('-inf', 'finite'), ('-1e3', '-1000')])
def test_a_negative_number_in_any_form_is_a_flags_value(dalrap, demand, words):
    done = dalrap('run', 'six_generators', '--demand', demand)
    assert done.status == 2
    assert words in done.err


def test_a_profile_is_checked_before_any_node_starts_and_goes_to_the_monitor(dalrap, tmp_path):
    (tmp_path / 'bad.csv').write_text('seconds,demand\n0,600\n5,lots\n')
    for words, cause in (('--profile bad.csv', 'lots'), ('--speed 5', 'needs a profile')):
        done = dalrap('run', 'six_generators', *words.split())
        assert (done.status, done.err.count('\n')) == (2, 1)
        assert cause in done.err
    (good := Path('day.csv')).write_text('seconds,demand\n0,600\n5,700\n')
    with closing(Plan(SIX, Options(profile=good, speed=60.0))) as plan:
        assert plan.monitor.parameters == {'profile': str(tmp_path / good), 'speed': 60.0}


def test_a_timeout_gives_status_1(lab):
    process = run(lab, 'six_generators', '--timeout', '1', '--rate', '1', '--processes', '1')
    assert process.wait(60) == 1
    assert 'NOT converged' in lab.output('run')


def test_an_agent_loads_no_heavy_library(lab):
    dr.save(fleet := random_scenario(6), path := lab.folder / 'fleet.yaml')
    command = [sys.executable, '-m', 'dalrap_ros', 'agent', path, *fleet.names]
    process = lab.spawn(
        'agent',
        [*command, '--ros-args', '-r', f'__ns:={lab.namespace}'],
        env=os.environ | {'PYTHONPROFILEIMPORTTIME': '1'},
    )
    lab.reach(fleet, monitor=False)
    process.terminate()
    process.wait(30)
    loaded = {line.split('|')[-1].strip() for line in lab.log('agent').splitlines()}
    assert 'rclpy' in loaded
    assert not loaded & {'scipy', 'matplotlib', 'networkx'}


def test_only_the_nodes_import_ros():
    package = Path(dr.__file__).parent
    files = [path for path in package.rglob('*.py') if 'import rclpy' in path.read_text()]
    users = {path.relative_to(package).parts[0] for path in files}
    assert users == {'nodes'}
    code = 'import sys, dalrap_ros as d; d.simulate(d.load("six_generators")); print(*sys.modules)'
    assert 'rclpy' not in subprocess.check_output([sys.executable, '-c', code], text=True).split()


def test_the_plan_gives_each_of_six_a_process_and_keeps_discovery_local(monkeypatch):
    monkeypatch.setenv('ROS_AUTOMATIC_DISCOVERY_RANGE', 'SUBNET')
    with closing(Plan(SIX, Options(until_converged=True))) as plan:
        assert plan.environment['ROS_AUTOMATIC_DISCOVERY_RANGE'] == 'LOCALHOST'
        assert plan.monitor.parameters == {'until_converged': True}  # the rest is a file's to set
        assert sorted(p.arguments[1:] for p in plan.agents) == sorted((n,) for n in SIX.names)
        assert dr.load(plan.monitor.arguments[0]) == SIX
    assert not Path(plan.monitor.arguments[0]).exists()


@pytest.mark.parametrize('count', [1, 13, 54, 200, 1000])
def test_groups_hold_every_agent_once_in_few_enough_processes(count):
    scenario = random_scenario(count)
    groups = group(scenario)
    assert sorted(name for names in groups for name in names) == sorted(scenario.names)
    assert all(groups)
    assert len(groups) <= 28
