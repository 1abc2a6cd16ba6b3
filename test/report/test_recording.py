"""Recordings of both formats, and the pictures that are drawn from them."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import dalrap_ros as dr
from dalrap_ros.report.storing.history import History
from dalrap_ros.report.storing.live_recorder import Recorder
from dalrap_ros.report.storing.recording_file import Encoder, read_recording

from ..cases import DEPOT, ODD, SIX, with_newcomer, with_unit
from ..rig import Rig

RELEASED = Path(__file__).parent / 'released'  # written by release b6c32bc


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


@pytest.mark.slow
def test_a_recording_follows_a_join_and_a_kill_and_is_readable_wherever_it_is_cut(tmp_path):
    rig, recorder = Rig(SIX), Recorder(tmp_path, 1e-6, force=False)
    recorder.open(window=False)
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
    assert whole.setpoint[-1] == pytest.approx(rig.seen.sample.setpoint)
    assert len(dr.plot(dr.Result(False, whole, 0, None, None)).axes) == 6
    data = path.read_bytes()
    for size in range(1000, len(data), 701):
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


@pytest.mark.parametrize('name', ['simulated', 'monitored'])
def test_format_1_opens_whole_and_is_still_written_the_same(dalrap, name):
    path = RELEASED / f'{name}.csv'
    history, result = read_recording(path), json.loads(path.with_suffix('.json').read_text())
    assert history.x[-1] == pytest.approx(list(result['x'].values()))
    again = ''.join(map(Encoder(history.axis), history.samples))
    old, new = (list(csv.DictReader(text.splitlines())) for text in (path.read_text(), again))
    for row in old + new:
        row['neighbours'] = sorted(row['neighbours'].split())
    assert old == new
    assert dalrap('plot', path, '-o', 'a.png').status == 0


def test_format_2_holds_setpoints_and_groups_and_keeps_the_rows_of_format_1(dalrap):
    dr.save(site := with_unit(DEPOT, 'van_1', load=30), 'site.yaml')
    dalrap('simulate', 'site.yaml', '--dynamics', 'live', '--max-steps', 99, '--out', '.')
    path, truth = Path('recording.csv'), dr.simulate(site, dynamics='live', max_steps=99).history
    with path.open() as new, (RELEASED / 'monitored.csv').open() as old:
        rows, columns = list(csv.DictReader(new)), csv.DictReader(old).fieldnames
    assert list(rows[0])[: len(columns)] == columns
    assert [row['agent'] for row in rows] == list(site.names) * 100
    assert [float(row['x']) for row in rows] == pytest.approx(truth.x.ravel())
    history = read_recording(path)
    assert history.setpoint == pytest.approx(truth.setpoint, nan_ok=True)
    assert history.mismatch == pytest.approx(truth.mismatch, abs=1e-8)
    last, true = history.samples[-1], truth.samples[-1]
    assert (last.cast.groups, last.limited_by) == (true.cast.groups, true.limited_by)
    assert np.array(last.groups) == pytest.approx(np.array(true.groups))
    path.write_text(path.read_text().replace(',cap,30,2,', ',cap,30,3,'))
    assert 'format 3 is not one that this version reads' in dalrap('plot', '.').err
