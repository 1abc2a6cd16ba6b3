"""The package as pip installs it, used from outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import dalrap_ros as dr

from ..cases import SIX_X

ROOT = Path(__file__).parents[2]


@pytest.mark.skipif(
    'AMENT_PREFIX_PATH' in os.environ, reason="PyPI's rclpy is for hosts without ROS"
)
@pytest.mark.skipif(not (ROOT / '.git').exists(), reason='needs a git checkout')
@pytest.mark.slow
def test_an_old_pip_installs_the_command_from_a_folder_a_wheel_and_a_git_url(tmp_path):
    inherited = ('PYTHONPATH', 'LD_LIBRARY_PATH', '_ROS_WHEELS_BOOTSTRAP_COMPLETE')
    env = {key: value for key, value in os.environ.items() if key not in inherited}

    def call(*command, status=0):
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        return done

    pip, dalrap = tmp_path / 'venv/bin/pip', tmp_path / 'venv/bin/dalrap'
    call(sys.executable, '-m', 'venv', 'venv')
    # Debian 12's pip. Left to setup.py, it would put the command where no shell looks.
    call(pip, 'install', 'pip==23.0.1')
    shutil.copytree(ROOT, tmp_path / 'copy', ignore=shutil.ignore_patterns('.*', 'build', 'runs'))
    call(pip, 'wheel', '--no-deps', './copy')
    call(pip, 'install', '--no-deps', '--editable', './copy')
    assert dr.__version__ in call(dalrap, '--version').stdout
    call(pip, 'uninstall', '-y', 'dalrap_ros')
    shutil.rmtree(tmp_path / 'copy')
    (wheel,) = tmp_path.glob('*.whl')
    call(pip, 'install', '--no-compile', wheel)
    assert 'converged' in call(dalrap, 'simulate', 'six_generators').stdout
    assert '[ros]' in call(dalrap, 'run', 'six_generators', status=2).stderr
    for source in (f'{wheel}[ros]', f'dalrap_ros[ros] @ git+file://localhost{ROOT}'):
        call(pip, 'install', '--no-compile', source)
        words = 'run six_generators --until-converged --timeout 90 --json --namespace installed'
        result = json.loads(call(dalrap, *words.split()).stdout)
        assert list(result['x'].values()) == pytest.approx(SIX_X, abs=6e-4)
        call(pip, 'uninstall', '-y', 'dalrap_ros')
