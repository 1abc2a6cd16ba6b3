"""Real nodes on this machine, from the command to the end of `dalrap run --until-converged`."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import dalrap_ros as dr
from dalrap_ros.nodes.plan import group
from dalrap_ros.problem.random_fleet import random_scenario

from .common import case, heading, row


def main():
    heading('case', 'agents', 'processes', 'seconds', 'times the first', 'called silent')
    first = None
    with tempfile.TemporaryDirectory() as folder:
        for scenario in (dr.load('six_generators'), case('case118'), random_scenario(200)):
            dr.save(scenario, path := Path(folder, 'fleet.yaml'), force=True)
            command = [sys.executable, '-m', 'dalrap_ros', 'run', path, '--until-converged']
            start = time.monotonic()
            done = subprocess.run(
                [*command, '--timeout', '600'], capture_output=True, text=True, check=True
            )
            seconds = time.monotonic() - start
            first = first or seconds
            counts = len(scenario.agents), len(group(scenario))
            row(scenario.name, *counts, seconds, seconds / first, done.stderr.count('silent'))
