"""The picture of a fleet, for files and for the live window."""

import warnings
from functools import lru_cache
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from dalrap_ros.errors import InputError
from dalrap_ros.formats.files import whole_file
from dalrap_ros.problem.numbers import Array
from dalrap_ros.report.drawing.setpoint_axes import (
    ABOVE,
    ALARM,
    BESIDE,
    NAMED,
    draw_groups,
    draw_setpoints,
    literal,
)
from dalrap_ros.report.storing.history import AXES, Cast, History, Sample
from dalrap_ros.report.storing.visits import Visits

SIZE = (12.0, 7.0)
TALL = (12.0, 8.5)  # with setpoints or groups
_DRAWN = 1000  # agents up to which each is drawn
_LEAST_SPAN = 0.01  # of an axis, as a part of its values
_COLOURS = [colormaps['tab20'](i) for i in (0, 2, 4, 8, 10, 12, 16, 18, 14, 1, 3, 5)]
# The panels, by whether there are setpoints and whether there are groups.
_MOSAICS = {
    (False, False): 'xxl;pmg',
    (False, True): 'xxl;xxf;pmg',
    (True, False): 'ssl;xxl;pmg',
    (True, True): 'ssl;xxf;pmg',
}


def picture(history: History) -> Figure:
    """Return a new figure of a history."""
    last = history.samples[-1]
    plain = last.setpoint is None and not last.cast.groups
    figure = Figure(figsize=SIZE if plain else TALL, layout='constrained')
    draw(figure, history)
    return figure


def visits_picture(history: History, visits: Visits) -> Figure:
    """Return a new figure of each visit, above the total and the cap."""
    figure, cast = Figure(figsize=SIZE, layout='constrained'), history.samples[-1].cast
    above, below = figure.subplots(2, sharex=True, gridspec_kw={'height_ratios': [2, 1]})
    visits.draw(above)
    above.set_title(f'Delivered: {visits.totals(literal(cast.unit))["delivered"]}')
    above.legend(**BESIDE, fontsize=8)
    hours = (history.time - visits.start) * visits.speed / 3600
    unit = f' ({literal(cast.unit)})' if cast.unit else ''
    draw_setpoints(below, history, hours, np.array(_COLOURS[: len(cast.names)]), unit)
    below.set_xlabel(f'hours since the first arrival, {literal(visits.served[0].visit.label, 32)}')
    return figure


def save_figure(figure: Figure, path: Path, *, force: bool) -> None:
    """Save a figure in the format that its suffix names."""
    if path.suffix.lower() not in ('.png', '.svg', '.pdf'):
        raise InputError(f'{path}: expected a name that ends in .png, .svg or .pdf')
    with whole_file(path, force=force) as draft, warnings.catch_warnings():
        warnings.filterwarnings('ignore', 'Glyph')  # a label in a script that the font lacks
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=110)


def draw(figure: Figure, history: History) -> None:
    """Draw the setpoints, the allocations, their limits, the price, the mismatch and the graph."""
    figure.clear()
    last, (time, label) = history.samples[-1], _time_axis(history)
    mosaic = _MOSAICS[last.setpoint is not None, bool(last.cast.groups)]
    heights = [1.25, *[1] * mosaic.count(';')]
    panels = figure.subplot_mosaic(mosaic, gridspec_kw={'height_ratios': heights})
    cast, count = last.cast, len(last.cast.names)
    shown = np.unique(np.linspace(0, count - 1, min(count, _DRAWN)).astype(int))
    rank = np.argsort(np.argsort(np.nan_to_num(last.x)))
    colours = np.array(
        _COLOURS[:count] if count <= NAMED else colormaps['viridis'](0.9 * rank / count)
    )
    unit = f' ({literal(cast.unit)})' if cast.unit else ''
    some = f', {len(shown):,} of {count:,} agents' if count > _DRAWN else ''

    _lines(panels['x'], time, history.x[:, shown], colours[shown], '-')
    if count <= NAMED:
        _lines(panels['x'], time, history.optimum, colours, ':')
        handles = [Line2D([], [], color=colour) for colour in colours]
        handles.append(Line2D([], [], color='k', linestyle=':'))
        names = [*(f' {name}' for name in _titles(cast)), ' optimum']
        panels['x'].legend(handles, names, **BESIDE, fontsize=8 if 's' in panels else None)
    panels['x'].set(title=f'Allocations{some}', ylabel=f'allocation{unit}')
    _lines(panels['p'], time, history.price[:, shown], colours[shown], '-')
    panels['p'].set(title="Each agent's price", ylabel='marginal cost')
    _mismatch(panels['m'], history, time, unit)
    if 's' in panels:
        panels['s'].sharex(panels['x'])
        draw_setpoints(panels['s'], history, time, colours, unit)
    if 'f' in panels:
        draw_groups(panels['f'], history)
    for key in sorted(panels.keys() & set('xps')):
        _keep_in_proportion(panels[key])
    for key in 'xpm':
        panels[key].set_xlabel(label)
        panels[key].grid(alpha=0.25)
    _limits(panels['l'], last, shown, colours, unit)
    _graph(panels['g'], last, colours)


def _time_axis(history: History) -> tuple[Array, str]:
    time = history.time
    if history.axis == 'seconds' and time[-1] > 7200:
        return time / 3600, 'time (h)'
    return time, AXES[history.axis]


def _keep_in_proportion(axes: Axes) -> None:
    """Draw what hardly moves as level, on an axis whose ticks are the values themselves."""
    low, high = axes.get_ylim()
    middle = (low + high) / 2
    if (half := _LEAST_SPAN * abs(middle) / 2) > high - middle:
        axes.set_ylim(middle - half, middle + half)
    axes.ticklabel_format(axis='y', useOffset=False)


def _titles(cast: Cast) -> list[str]:
    return [literal(label or name) for name, label in zip(cast.names, cast.labels, strict=True)]


def _lines(axes: Axes, time: Array, values: Array, colours: Array, style: str) -> None:
    axes.set_prop_cycle(color=list(colours))
    width = 1.6 if values.shape[1] <= NAMED else 0.6
    axes.plot(time, values, style, linewidth=width, marker='o' if len(time) == 1 else '')


def _mismatch(axes: Axes, history: History, time: Array, unit: str) -> None:
    last = history.samples[-1]
    floor = 1e-9 * last.size
    sizes = np.maximum(abs(history.mismatch), floor)
    axes.set_ylim(floor / 3, 3 * sizes.max())
    axes.semilogy(time, sizes, 'k', linewidth=1.2)
    if last.cast.capped:
        axes.set(title='Excess of x over the cap', ylabel=f'excess{unit}')
    else:
        steady = f', for a demand of {last.demand:.6g}' * (not np.ptp(history.demand))
        axes.set(title=f'Mismatch{steady or " of x"}', ylabel=f'|total - demand|{unit}')


def _limits(axes: Axes, last: Sample, shown: Any, colours: Array, unit: str) -> None:
    """Draw each final allocation on the bar of its limits."""
    cast, named = last.cast, len(last.x) <= NAMED
    order = shown if named else shown[np.argsort(last.x[shown])]
    x, optimum, places = last.x[order], last.optimum[order], np.arange(len(order))
    low, high = np.array(cast.min)[order], np.array(cast.max)[order]
    values = np.concatenate([x, optimum, [0.0]])
    reach = 3 * np.nanmax(abs(values)) or 1.0  # a missing or distant limit runs off the panel
    values = np.concatenate([values, low[abs(low) <= reach], high[abs(high) <= reach]])
    bottom, top = np.nanmin(values), np.nanmax(values)
    margin = 0.05 * (top - bottom) or 1.0
    bars = np.clip([low, high], bottom - margin, top + 4 * margin)
    axes.vlines(places, *bars, color='0.85', linewidth=min(12, 220 / len(order)), label='limits')
    axes.plot(places, optimum, 'k_', markersize=16 if named else 4, label='optimum')
    axes.scatter(places, x, s=36 if named else 4, c=colours[order], zorder=3, label='allocation')
    axes.set(title='Now, against the limits', ylabel=f'allocation{unit}')
    axes.set(xlim=(-0.7, len(order) - 0.3), ylim=(bottom - margin, top + 4 * margin))
    axes.legend(**ABOVE, ncol=3)
    if named:
        axes.set_xticks(places, _titles(cast), rotation=40, ha='right')
    else:
        axes.set_xlabel('agents, by allocation')


def _graph(axes: Axes, last: Sample, colours: Array) -> None:
    cast, count = last.cast, len(last.x)
    axes.set_axis_off()
    axes.set_title(f'Graph: {len(last.silent)} of {count:,} silent' if last.silent else 'Graph')
    if count > _DRAWN:
        axes.text(0.5, 0.5, f'{count:,} agents\n{len(cast.edges):,} links', ha='center')
        return
    where = _layout(tuple(cast.names), tuple(cast.edges))
    points = np.array([where[name] for name in cast.names])
    size = 170 if count <= NAMED else max(8, 2000 / count)
    segments = [(where[a], where[b]) for a, b in cast.edges]
    axes.add_collection(
        LineCollection(segments, colors='0.7', linewidths=min(1.2, size / 25), zorder=1)
    )
    axes.scatter(points[:, 0], points[:, 1], s=size, c=colours, zorder=2)
    if last.silent:
        xs, ys = np.array([where[name] for name in last.silent]).T
        axes.scatter(xs, ys, s=size + 90, c=ALARM, marker='x', linewidths=2.5, zorder=3)
    if count <= NAMED:
        for name, title in zip(cast.names, _titles(cast), strict=True):
            text, colour = (f'{title} (silent)', ALARM) if name in last.silent else (title, 'k')
            axes.annotate(
                text, where[name], (0, 10), textcoords='offset points', ha='center', color=colour
            )
    axes.margins(0.16 if count <= NAMED else 0.03)


@lru_cache(maxsize=1)
def _layout(names: tuple[str, ...], edges: tuple[tuple[str, str], ...]) -> dict[str, Any]:
    graph = nx.Graph()
    graph.add_nodes_from(names)
    graph.add_edges_from(edges)
    small = 1 < len(names) <= 100 and nx.is_connected(graph)
    return dict(nx.kamada_kawai_layout(graph) if small else nx.spring_layout(graph, seed=0))
