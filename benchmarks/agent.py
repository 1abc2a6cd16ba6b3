"""An agent's CPU time and memory, against a bare rclpy node with the same topics and rates."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import dalrap_ros as dr

from .common import heading, row

os.environ['ROS_AUTOMATIC_DISCOVERY_RANGE'] = 'LOCALHOST'
WARM_UP, WINDOW = 15, 30  # seconds


def usage(processes):
    """Return the mean CPU seconds and resident megabytes."""
    fields = [Path(f'/proc/{p.pid}/stat').read_text().split() for p in processes]
    cpu = sum(int(f[13]) + int(f[14]) for f in fields) / os.sysconf('SC_CLK_TCK')
    memory = sum(int(f[23]) for f in fields) * os.sysconf('SC_PAGE_SIZE') / 1e6
    return cpu / len(fields), memory / len(fields)


def compare(title, settings, every, folder):
    """Run a ring of three agents and a ring of three bare nodes at the same time."""
    units = dr.load('six_generators').agents[3:]
    scenario = replace(dr.Scenario(units, 500, graph=dr.Graph('ring')), algorithm=settings)
    dr.save(scenario, path := folder / 'ring.yaml', force=True)
    agents, bare = [], []
    try:
        for name, others in scenario.neighbours.items():
            for group, space, words in (
                (agents, 'agents', ['dalrap_ros', 'agent', path, name]),
                (bare, 'bare', ['benchmarks.bare_node', name, str(every), *others]),
            ):
                ros = ['--ros-args', '-r', f'__ns:=/bench_{space}']
                group.append(
                    subprocess.Popen(
                        [sys.executable, '-m', *words, *ros], stderr=subprocess.DEVNULL
                    )
                )
        time.sleep(WARM_UP)
        before = usage(agents), usage(bare)
        time.sleep(WINDOW)
        after = usage(agents), usage(bare)
        assert all(process.poll() is None for process in agents + bare)
    finally:
        for process in agents + bare:
            process.terminate()
            process.wait()
    cpu = [100 * (end[0] - start[0]) / WINDOW for start, end in zip(before, after, strict=True)]
    row(title, *cpu, cpu[0] / cpu[1], after[0][1], after[1][1], after[0][1] / after[1][1])


def main():
    heading('state', 'CPU (%)', 'bare', 'ratio', 'memory (MB)', 'bare', 'ratio')
    with tempfile.TemporaryDirectory() as folder:
        # So small a g keeps the fleet converging, with all the work of that, to the end.
        compare('converging', dr.Settings(g=1e-4), 1, Path(folder))
        compare('at rest', dr.Settings(), 10, Path(folder))
