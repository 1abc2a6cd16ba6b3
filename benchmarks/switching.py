"""The fleet's choice of who is on, against the best one, on random sites. See docs/devices.md."""

import random
import statistics

import dalrap_ros as dr

from .common import heading, row

SITES, SECONDS = 30, 20


def gap(seed):
    """Return the part of the best saving that the fleet misses."""
    rng, units = random.Random(seed), []
    for i in range(rng.randint(3, 6)):
        worth, most = rng.uniform(1, 4), rng.choice([16, 32])
        cost = dr.Quadratic(rng.uniform(0.1, 0.5) * worth / most, -worth)
        units.append(dr.Unit(f'u{i}', cost, 0, most, min_on=6))
    site = dr.Scenario(units, cap=rng.uniform(3, 10) * len(units), graph=dr.Graph('ring'))
    fleet = dr.SimulatedFleet(site)
    fleet.run(SECONDS)
    cost = sum(unit.cost.value(fleet.setpoints[unit.name]) for unit in units)
    return 1 - cost / dr.solve(site).cost


def main():
    gaps = [100 * gap(seed) for seed in range(SITES)]
    heading('sites', 'at the best', 'mean gap (%)', 'worst')
    row(SITES, sum(each < 0.01 for each in gaps), statistics.mean(gaps), max(gaps))
