"""How long a load step lasts beside empty boxes that are not measured. See docs/devices.md."""

import math
import random

import dalrap_ros as dr
from test.safety.metered import SPREAD, TICK, Site

from .common import heading, row

SITES, SECONDS = 80, 50


def overload(seed):
    """Return when the current is first back under the fuse, as a multiple of the promised time."""
    rng = random.Random(seed)
    count, cap, late = rng.choice([2, 3, 3, 4, 6]), rng.uniform(30, 60), rng.choice([0, 1, 2])
    keys = {'response': rng.choice([0.5, 2, 4]), 'min_on': rng.choice([0, 6])}
    units = [
        dr.Unit(f'c{i}', dr.Quadratic(0.01, -rng.choice([1, 1, 1.2])), 0, 32, **keys)
        for i in range(count)
    ]
    settings, inputs = dr.Settings(rate=20, tolerance=1e-3), {'meter': {'lag': late + 1}}
    scenario = dr.Scenario(
        units, cap=cap, graph=dr.Graph('ring'), inputs=inputs, algorithm=settings
    )
    site = Site(scenario, seed=seed, loss=rng.choice([0, 0.1]))
    site.meter(late=late)
    for device in rng.sample(list(site.devices.values()), rng.randint(1, count - 1)):
        device.most = rng.choice([0, 0, 8])
    site.excused, site.houses['meter'] = math.inf, 3
    site.run(SECONDS)
    site.houses['meter'] = cap * rng.uniform(0.3, 0.8)
    seconds = site.run(TICK).until(lambda: site.total <= cap + 0.01, within=600)
    return seconds / (late + 1 + site.fall + SPREAD)


def main():
    times = [overload(seed) for seed in range(SITES)]
    heading('sites', 'within twice the promise', 'within three times', 'worst')
    row(SITES, sum(each <= 2 for each in times), sum(each <= 3 for each in times), max(times))
