"""What the command prints and writes."""

import csv
import json
import os
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import dalrap_ros as dr
from dalrap_ros.report.history import History
from dalrap_ros.report.recorder import Recorder
from dalrap_ros.report.recording import read_recording

from .cases import SIX, SIX_X, with_newcomer, with_unit
from .rig import Rig

ODD = '=HYPERLINK("x") $\\frac{ 100% \n_é$'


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


@pytest.mark.parametrize(
    ('suffix', 'start'), [('png', b'\x89PNG'), ('svg', b'<?xml'), ('pdf', b'%PDF')]
)
def test_a_recording_is_drawn_and_users_text_stays_text(dalrap, suffix, start):
    dr.save(replace(with_unit(SIX, 'gen_4', label=ODD), unit='$_$'), 'plant.yaml')
    dalrap('simulate', 'plant.yaml', '--out', 'run')
    with open('run/recording.csv', encoding='utf-8') as file:
        assert next(csv.DictReader(file))['label'].startswith("'=HYPERLINK")
    history = read_recording(Path('run/recording.csv'))
    assert history.samples[-1].cast.labels[0] == ODD.replace('\n', ' ')
    assert history.x == pytest.approx(dr.simulate(SIX).history.x)
    assert dalrap('plot', 'run', '-o', f'a.{suffix}').status == 0
    assert Path(f'a.{suffix}').read_bytes().startswith(start)


def test_a_recording_follows_a_join_and_a_kill_and_is_readable_wherever_it_is_cut(tmp_path):
    rig, recorder = Rig(SIX), Recorder(tmp_path, 1e-6, force=False, window=False)
    rig.after(5, lambda: rig.start(['solar'], with_newcomer(SIX, 'gen_4')))
    rig.after(15, lambda: rig.kill('gen_18'))
    for _ in rig.watch(100):
        recorder.add(rig.seen.sample)
    recorder.close()
    whole = read_recording(path := tmp_path / 'recording.csv')
    assert len(whole.samples) < 200  # little is written at rest
    assert (whole.time[-1], whole.samples[-1].silent) == (pytest.approx(100), {'gen_18'})
    assert np.isnan(whole.x[0, -1])
    assert whole.x[-1] == pytest.approx(rig.seen.sample.x)
    assert len(dr.plot(dr.Result(False, whole, 0, None, None)).axes) == 5
    data = path.read_bytes()
    for size in range(1000, len(data), 211):
        path.write_bytes(data[:size])
        part = read_recording(path).x
        assert part == pytest.approx(whole.x[: len(part), : part.shape[1]], nan_ok=True)


def test_a_recording_that_a_spreadsheet_saved_again(dalrap):
    dalrap('simulate', 'six_generators', '--out', '.')
    text = Path('recording.csv').read_text().replace(',', ';').replace('.', ',')
    Path('again.csv').write_text(f'My run\n{text}', encoding='utf-16', newline='\r\n')
    assert (read_recording(Path('again.csv')).x == read_recording(Path('recording.csv')).x).all()


def test_a_history_stays_bounded_even_and_keeps_both_ends():
    sample = dr.solve(SIX).last
    history = History('step', (replace(sample, time=time) for time in range(10_000)), most=100)
    assert 50 <= len(history.samples) <= 101
    assert (history.time[0], history.time[-1]) == (0, 9999)
    assert len(set(np.diff(history.time)[:-1])) == 1
