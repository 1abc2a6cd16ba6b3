"""Real processes under a moving cap, with a kill each minute. See docs/setpoints.md.

python -m benchmarks.soak [MINUTES] ends with status 1 if the devices ever drew more than the cap.
"""

import math
import os
import sys
from dataclasses import replace
from pathlib import Path

import dalrap_ros as dr

from .common import heading, row
from .plant import Plant

DEPOT, TICK = dr.load('depot'), 0.1
KILLED, LASTING = ('van_1', 'battery', 'bus_2'), ('bus_1', 'van_2', 'monitor')
RESPONSE, AFTER = 1.0, 3.0
UNITS = [
    replace(unit, ramp=None, response=RESPONSE, failsafe=(0, AFTER))
    for unit in DEPOT.agents
    if unit.name in KILLED + LASTING
]
SITE = replace(DEPOT, agents=UNITS, cap=100, groups=DEPOT.groups[:1])
# No fleet can be under a cap before its devices have followed, and a dead agent's device follows
# only its watchdog. So the site announces a lower cap this many seconds before it holds.
NOTICE = AFTER + RESPONSE + 1


def cap_at(time):
    return 150 - 50 * math.cos(2 * math.pi * time / 60)


def announced(time):
    return min(cap_at(time + k * TICK) for k in range(round((NOTICE + 1) / TICK)))


def usage(process):
    """Return resident megabytes and open files."""
    pages = int(Path(f'/proc/{process.pid}/statm').read_text().split()[1])
    return pages * os.sysconf('SC_PAGE_SIZE') / 1e6, len(os.listdir(f'/proc/{process.pid}/fd'))


def run(plant, minutes):
    """Return the worst excess over the cap and the feeder, the cap's use, and each minute's usage.

    A kill comes every 67 s, so at every part of the cap's swing. Every third lasts for 30 s.
    """
    (feeder,), over, over_feeder, used, usages = SITE.groups, -math.inf, -math.inf, 0.0, []
    ticks, begin = round(60 * minutes / TICK), plant.now
    for tick in range(ticks):
        draws, (kills, since) = plant.draws(begin + tick * TICK), divmod(tick, 670)
        total, cap = sum(draws.values()), cap_at(tick * TICK)
        over, used = max(over, total - cap), used + total / cap / ticks
        over_feeder = max(over_feeder, sum(draws[name] for name in feeder.agents) - feeder.max)
        if tick % 10 == 0:
            plant.publish('cap', announced(tick * TICK))
        name = KILLED[kills % len(KILLED)]
        if kills and since == 0:
            plant.kill(name)
        if kills and since == (0 if (kills + kills // 3) % 3 else 300):
            plant.start(name)
        if tick % 600 == 599:
            usages.append([usage(plant.processes[name]) for name in LASTING])
    return over, over_feeder, used, usages


def main(minutes=60):
    with Plant(SITE) as plant:
        over, over_feeder, used, usages = run(plant, int(minutes))
    heading('most over the cap (kW)', "over the feeder's max", 'use')
    row(over, over_feeder, used)
    print()
    marks = sorted({len(usages) * part // 6 for part in (1, 3, 5)} | {len(usages) - 1})
    heading('node', *(f'MB, files after {mark + 1} min' for mark in marks))
    for i, name in enumerate(LASTING):
        row(name, *('{:.1f}, {}'.format(*usages[mark][i]) for mark in marks))
    return int(max(over, over_feeder) > 0)


if __name__ == '__main__':
    sys.exit(main(*sys.argv[1:]))
