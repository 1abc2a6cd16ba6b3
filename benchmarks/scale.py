"""The lock-step simulator on large fleets of degree 4, against a bare Laplacian product."""

import time
import tracemalloc

import dalrap_ros as dr
from dalrap_ros.problem.random_fleet import random_scenario
from dalrap_ros.simulation.lockstep import LockStep
from dalrap_ros.simulation.matrices import Wiring

from .common import heading, row

STEPS = 100


def seconds(action, times=1):
    start = time.perf_counter()
    for _ in range(times):
        action()
    return (time.perf_counter() - start) / times


def measure(count):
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
    row(count, step * 1e3, product * 1e3, step / product, whole / count * 1e6, peak / count / 1e3)


def main():
    heading(
        'agents',
        'step (ms)',
        'product (ms)',
        'ratio',
        'whole run (µs an agent)',
        'peak (kB an agent)',
    )
    for count in (10_000, 30_000, 100_000):
        measure(count)
