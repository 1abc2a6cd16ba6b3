"""The lock-step simulator on large fleets of degree 4, against a bare Laplacian product."""

import subprocess
import sys
import tempfile
import time
import tracemalloc

import dalrap_ros as dr
from dalrap_ros.problem.random_fleet import random_scenario
from dalrap_ros.simulation.lockstep import LockStep
from dalrap_ros.simulation.matrices import Wiring

from .baseline import COMMIT, export
from .common import heading, row

STEPS = 100
EARLIER = """
import sys, timeit
from dalrap_ros.problem.random_fleet import random_scenario
from dalrap_ros.simulation.lockstep import LockStep
scenario, steps = random_scenario(int(sys.argv[1])), int(sys.argv[2])
print(min(timeit.timeit(LockStep(scenario).advance, number=steps) for _ in range(5)) / steps)
"""


def seconds(action, times=1):
    start = time.perf_counter()
    for _ in range(times):
        action()
    return (time.perf_counter() - start) / times


def measure(count, tree):
    scenario = random_scenario(count)
    wiring = Wiring(scenario)
    laplacian, steps, products = wiring.laplacian(wiring.weights), [], []
    for _ in range(5):  # from the start each time, while the scales are still adapting
        fleet = LockStep(scenario)
        steps.append(seconds(fleet.advance, STEPS))
        products.append(seconds(lambda y=fleet.y: laplacian @ y, STEPS))

    def everything():
        dr.simulate(random_scenario(count), max_steps=STEPS)

    whole = min(seconds(everything) for _ in range(2))
    tracemalloc.start()
    everything()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    step, product = min(steps), min(products)
    command = [sys.executable, '-c', EARLIER, str(count), str(STEPS)]
    earlier = float(subprocess.check_output(command, cwd=tree))
    ratios = step / product, earlier / product
    row(count, step * 1e3, product * 1e3, *ratios, whole / count * 1e6, peak / count / 1e3)


def main():
    heading(
        'agents',
        'step (ms)',
        'product (ms)',
        'ratio',
        f'that of {COMMIT}',
        'whole run (µs an agent)',
        'peak (kB an agent)',
    )
    with tempfile.TemporaryDirectory() as folder:
        tree = export(folder)
        for count in (10_000, 30_000, 100_000):
            measure(count, tree)
