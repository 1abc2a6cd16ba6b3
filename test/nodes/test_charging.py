"""Robots and visits on real nodes."""

import json
import re
import sys
from pathlib import Path

import pytest

import dalrap_ros as dr

from ..simulation.test_visits import CLEAN, GARAGE
from .test_run import run

pytest.importorskip('sensor_msgs', reason='needs ROS 2')
MANUAL = Path(__file__).parents[2] / 'docs' / 'robots.md'


def test_the_manuals_robots_share_the_supply_and_the_emptiest_goes_first(lab):
    (script := lab.folder / 'robot.py').write_text(
        re.search(r'```python\n(.*?)```', MANUAL.read_text(), re.DOTALL)[1]
    )
    run(lab, 'robot_docks', '--processes', '1')
    for name, level in (('robot_1', 0.6), ('robot_2', 0.1), ('robot_3', 80)):
        lab.spawn(name, [sys.executable, script, name, str(level), *lab.ros_args])
    names = dr.load('robot_docks').names
    lab.until(
        lambda: [lab[f'{n}/setpoint'] for n in names] == pytest.approx([400, 600, 0, 0], abs=2)
    )
    lab.until(lambda: 'divide it by 100' in lab.diagnostics.get('robot_3', ''))


def test_run_plays_visits(lab):
    (visits := lab.folder / 'log.csv').write_text(CLEAN)
    dr.save(GARAGE, path := lab.folder / 'garage.yaml')
    process = run(lab, path, '--visits', visits, '--speed', '900', '--json')
    lab.until(lambda: process.poll() is not None)
    figures = json.loads(lab.output('run'))['visits']
    assert (process.returncode, figures['wanted'], figures['over']) == (0, 27.5, 0)
    assert 17 < figures['delivered'] <= 22.5
