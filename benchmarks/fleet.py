"""Real nodes on this machine, from the command to the end of `dalrap run --until-converged`.

DALRAP_NODES lists the sizes of the fleets that the baseline release does not run as well.
"""

import os
import subprocess
import tempfile
import time

import dalrap_ros as dr
from dalrap_ros.nodes.starting.plan import group
from dalrap_ros.problem.random_fleet import random_scenario

from .baseline import COMMIT, ROOT, dalrap, export
from .common import case, heading, row


def timed(tree, path):
    """Return the seconds that a run takes, and how often it calls an agent silent."""
    start = time.monotonic()
    words = 'run', path, '--until-converged', '--timeout', '900'
    process = dalrap(tree, *words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    _, log = process.communicate()
    assert process.returncode == 0, log[-2000:]
    return time.monotonic() - start, log.count('silent')


def main():
    heading('case', 'agents', 'processes', 'called silent', 'seconds', COMMIT, 'ratio')
    both = [dr.load('six_generators'), case('case118'), random_scenario(200)]
    alone = [random_scenario(size) for size in os.environ.get('DALRAP_NODES', '500').split()]
    with tempfile.TemporaryDirectory() as folder:
        baseline = export(folder)
        for scenario in both + alone:
            dr.save(scenario, path := baseline / 'fleet.yaml', force=True)
            seconds, silent = timed(ROOT, path)
            then = None if scenario in alone else timed(baseline, path)[0]
            against = (then, seconds / then) if then else ('', '')
            counts = len(scenario.agents), len(group(scenario)), silent
            row(scenario.name, *counts, seconds, *against)
