"""The picture's panels for setpoints and for groups, and the style that all panels share."""

from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from dalrap_ros.errors import printable
from dalrap_ros.problem.numbers import Array
from dalrap_ros.report.storing.history import History

NAMED = 12  # agents or groups up to which each is named
ALARM = '#d62728'
MEASURED = '#7b2fbe'
BESIDE: dict[str, Any] = {'loc': 'center left', 'bbox_to_anchor': (1, 0.5), 'frameon': False}
ABOVE: dict[str, Any] = {
    'loc': 'upper center',
    'fontsize': 'small',
    'columnspacing': 0.8,
    'handletextpad': 0.4,
}


def literal(text: str, most: int = 24) -> str:
    """Keep matplotlib from reading users' text as mathematics."""
    text = printable(text)
    return (text if len(text) <= most else f'{text[: most - 1]}…').replace('$', r'\$')


def draw_setpoints(axes: Axes, history: History, time: Array, colours: Array, unit: str) -> None:
    """Draw the setpoints, stacked, and their sum against the demand or cap."""
    cast = history.samples[-1].cast
    supplied, load = np.array([(s.supplied, s.load) for s in history.samples]).T
    layers = np.nan_to_num(history.setpoint).T
    if len(layers) > NAMED:
        layers, colours = layers.sum(axis=0, keepdims=True), colours[:1]
    # The stack starts at what batteries give, below 0, so that its top is the sum.
    parts = np.array([load, *layers])
    base = np.minimum(parts, 0).sum(axis=0)
    edges = base + np.cumsum([0 * base, *np.maximum(parts, 0)], axis=0)
    for (low, high), colour in zip(pairwise(edges), ['0.6', *map(tuple, colours)], strict=True):
        axes.fill_between(time, low, high, step='post', color=colour, alpha=0.45, linewidth=0)
    if base.any():
        hatched: dict[str, Any] = {'facecolor': 'none', 'edgecolor': '0.4', 'hatch': '///'}
        axes.fill_between(time, base, step='post', linewidth=0, label='given back', **hatched)
    label = 'sum, with loads' if load.any() else 'sum'
    axes.step(time, supplied + load, 'k', where='post', linewidth=1.4, label=label)
    if np.isfinite(measured := np.array([s.measured for s in history.samples])).any():
        axes.step(time, measured, where='post', color=MEASURED, linewidth=1.1, label='measured')
    axes.autoscale_view()
    bottom, top = axes.get_ylim()
    axes.step(time, history.demand, '--', where='post', color=ALARM, label=cast.input)
    if cast.capped and history.demand.max() > 3 * top > 0:  # far from binding
        axes.set_ylim(bottom, 3 * top)
    axes.set(title=f'Setpoints against the {cast.input}', ylabel=f'setpoints{unit}')
    axes.legend(**BESIDE, fontsize=8)
    axes.grid(alpha=0.25)


def draw_groups(axes: Axes, history: History) -> None:
    """Draw how full the fullest groups are now, and the most that their setpoints have been."""
    last = history.samples[-1]
    levels, states, count = last.groups, last.group_states(), len(last.cast.groups)
    full = 100 * last.fullness()
    order = sorted(range(count), key=lambda i: (not states[i], -np.nan_to_num(full[i])))
    shown = sorted(order[:NAMED])
    places = np.arange(len(shown))
    colours = [ALARM if ' ' in states[i] else '#ff9f40' if states[i] else '0.75' for i in shown]
    axes.barh(places, np.nan_to_num(full[shown]), 0.7, color=colours)
    for place, i in enumerate(shown):
        text = f'{full[i]:.0f} %' if np.isfinite(full[i]) else f'total {levels.total[i]:.4g}'
        state = states[i] if states[i] not in ('min', 'max') else f'{states[i]} binds'
        axes.text(2, place, ', '.join(filter(None, [text, state])), va='center', fontsize=8)
    past = [100 * s.groups.fullness(s.groups.supplied)[shown] for s in history.samples]
    peak = np.fmax.reduce(past)
    axes.plot(peak, places, 'kd', markersize=4)
    axes.axvline(100, color=ALARM, linestyle='--', linewidth=1)
    axes.set_yticks(places, [literal(last.cast.groups[i]) for i in shown], fontsize=8)
    axes.set(
        title='Groups, now' if count <= NAMED else f'The {NAMED} fullest of {count:,} groups',
        xlabel='% of the bound' + ' (◆ the most so far)' * bool(np.isfinite(peak).any()),
        xlim=(0, min(1.05 * np.nanmax([100, *full[shown], *peak]), 300)),
        ylim=(len(shown) - 0.4, -0.6),
    )
