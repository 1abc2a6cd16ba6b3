"""The monitor as a real node: its topics and diagnostics under a cap, and its player."""

import json
from dataclasses import replace

import pytest

import dalrap_ros as dr
from dalrap_ros.report.storing.recording_file import read_recording

from ..cases import DEPOT


@pytest.mark.slow
def test_the_monitor_plays_a_profile_and_reports_the_cap_and_the_groups(lab):
    (profile := lab.folder / 'day.csv').write_text(
        'seconds,cap,groups/buses/max,van_1/load\n0,200,110,0\n12,60,50,10\n'
    )
    site = replace(DEPOT, fallback=(50, 3))
    dr.save(site, path := lab.folder / 'site.yaml')
    lab.dalrap('agents', 'agent', path, *site.names)
    lab.start(site, 'monitor', profile=profile, speed=2, json=True, out=lab.folder / 'out')
    lab.until(lambda: lab['monitor/demand'] == 200 and (lab['monitor/supplied'] or 0) > 180)
    lab.until(lambda: 'over the cap' in lab.diagnostics.get('overload', ''))
    lab.until(lambda: lab['monitor/groups/buses/total'] == pytest.approx(50, abs=1e-3))
    lab.until(lambda: lab.diagnostics['buses'] == '100 % full, binds')
    lab.until(lambda: (lab['monitor/groups/buses/price'] or 0) > 0)
    assert lab.processes['monitor'].wait(90) == 0
    result = json.loads(lab.output('monitor'))
    assert (result['demand'], sum(result['setpoint'].values())) == pytest.approx((60, 50), 1e-4)
    assert 0 < result['tracking']['over'] < 150 / 60  # the ramps take longer than 0.3 s
    demands = read_recording(lab.folder / 'out/recording.csv').demand.tolist()
    assert 50 not in demands[demands.index(60) :]  # held values keep the fallback away
