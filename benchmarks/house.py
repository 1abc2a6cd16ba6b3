"""The bundled small site on real nodes, while the house follows a profile. See docs/devices.md.

python -m benchmarks.house PROFILE FIRST_ROW FOLDER [MINUTES]

The profile's values from that row on are scaled so that the house takes 2 to 30 A. The folder
gets the monitor's recording and picture, and wire.png.
"""

import sys
from itertools import groupby
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import dalrap_ros as dr
from dalrap_ros.formats.profile import read_profile

from .common import heading, row
from .plant import Plant

SITE, TICK, LATE, LEAD = dr.load('small_site'), 0.1, 2.0, 20.0
HOUSE = 2.0, 30.0


def house_of(path, first, minutes):
    """Return the house's current at each tick. It is steady while the fleet starts."""
    profile = read_profile(path, SITE)
    times = profile.times[first] + np.maximum(np.arange(-LEAD, 60 * minutes, TICK), 0)
    values = profile.columns['cap'][np.searchsorted(profile.times, times, 'right') - 1]
    return np.interp(values, (values.min(), values.max()), HOUSE)


def run(plant, house):
    draws, totals, begin = [], [], plant.now
    for tick, load in enumerate(house):
        draws.append(list(plant.draws(begin + tick * TICK).values()))
        totals.append(load + sum(draws[-1]))
        if tick % 10 == 0:
            plant.publish('meter', totals[max(0, tick - round(LATE / TICK))])
    return np.array(draws), np.array(totals)


def draw(path, house, draws):
    figure = Figure(figsize=(11, 4), layout='constrained')
    axes, minutes = figure.subplots(), (np.arange(len(house)) * TICK - LEAD) / 60
    colours = ['0.7', '#1f77b4', '#ff7f0e', '#2ca02c']
    axes.stackplot(
        minutes, house, *draws.T, labels=['house', *SITE.names], colors=colours, alpha=0.7
    )
    axes.axhline(SITE.cap, color='#d62728', linestyle='--', label='fuse')
    axes.set(xlabel='minutes', ylabel='current (A)', title='The current in the wire')
    axes.legend(loc='center left', bbox_to_anchor=(1, 0.5), frameon=False)
    axes.margins(x=0)
    figure.savefig(path, dpi=90)


def main(path, first, folder, minutes=30):
    house, folder = house_of(path, int(first), float(minutes)), Path(folder).absolute()
    with Plant(SITE, monitor=['-p', f'out:={folder}']) as plant:
        draws, totals = run(plant, house)
    draw(folder / 'wire.png', house, draws)
    totals, steps = totals[round(LEAD / TICK) :], np.diff(house)
    spells = [len(list(ticks)) * TICK for over, ticks in groupby(totals > SITE.cap + 1e-3) if over]
    switches = sum(len(device.switches) for device in plant.devices.values())
    heading(
        'rises of the house',
        'the largest (A)',
        'worst excess (A)',
        'longest (s)',
        'use',
        'switches',
    )
    use = np.minimum(totals, SITE.cap).mean() / SITE.cap
    row(
        int((steps > 0).sum()),
        steps.max(),
        totals.max() - SITE.cap,
        max(spells, default=0),
        use,
        switches,
    )


if __name__ == '__main__':
    main(*sys.argv[1:])
