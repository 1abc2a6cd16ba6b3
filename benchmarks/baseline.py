"""An earlier release of this package, from the git history, to run beside the present one."""

import os
import subprocess
import sys
from pathlib import Path

FIRST, COMMIT = 'b6c32bc', '219b57f'  # the releases of scenario formats 1 and 2
ROOT = Path(__file__).parents[1]


def export(folder, commit=COMMIT):
    """Unpack a release in a folder, and return the folder."""
    archive = subprocess.check_output(['git', 'archive', commit, 'dalrap_ros'], cwd=ROOT)
    subprocess.run(['tar', 'x'], input=archive, cwd=folder, check=True)
    return Path(folder)


def dalrap(tree, *words, **options):
    """Start the command of the release in a tree."""
    paths = [str(tree), *filter(None, [os.environ.get('PYTHONPATH')])]
    env = {'PYTHONPATH': os.pathsep.join(paths), 'ROS_AUTOMATIC_DISCOVERY_RANGE': 'LOCALHOST'}
    command = [sys.executable, '-m', 'dalrap_ros', *words]
    return subprocess.Popen(command, cwd=tree, env=os.environ | env, text=True, **options)
