"""The paper's experiment: six generators without limits on a ring, from a state of zero."""

from dataclasses import dataclass
from pathlib import Path

import networkx as nx
import numpy as np
from matplotlib.figure import Figure

from dalrap_ros.formats.files import bundled, refuse_existing, write_text
from dalrap_ros.formats.scenario_reader import load
from dalrap_ros.problem.numbers import Array, Mask
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.report.drawing.figure import save_figure
from dalrap_ros.report.drawing.progress import progress
from dalrap_ros.simulation.continuous import Flow

TIMES = np.linspace(0, 2500, 50_001)[1:]
EXPERIMENTS = {
    'Distributed (9), ρ = 0': ('distributed', 0.0),
    'Distributed (9), ρ = 0.5': ('distributed', 0.5),
    'Yi, Hong and Liu [26]': ('yi', 0.0),
    'Central saddle point (5)': ('saddle_point', 0.0),
    'Central augmented (8), ρ = 0.5': ('augmented', 0.5),
}
_FIGURES = {'fig2a.png': [0], 'fig2b.png': [1], 'fig3.png': [2], 'central.png': [3, 4]}
_GRAPH, _TABLE = 'fig1.png', 'settling.md'


@dataclass(frozen=True, eq=False)
class Response:
    """One algorithm's allocations at TIMES."""

    title: str
    x: Array
    scenario: Scenario

    @property
    def mismatch(self) -> Array:
        """The constraint violation."""
        violation: Array = self.x.sum(axis=1) - self.scenario.total
        return violation

    def settling(self) -> tuple[float, int, float]:
        """Return when the demand is met within 1 %, its crossings before, and when every x is."""
        band = 0.01 * self.scenario.total
        met = _last(abs(self.mismatch) > band)
        signs = np.sign(self.mismatch[met >= TIMES])
        optimal = _last(abs(self.x - self.scenario.optimum().x).max(axis=1) > band)
        return met, int(np.count_nonzero(np.diff(signs))), optimal


def _last(outside: Mask) -> float:
    return float('inf') if outside[-1] else float(TIMES[outside][-1])


def respond(title: str) -> Response:
    """Run one of EXPERIMENTS."""
    dynamics, rho = EXPERIMENTS[title]
    scenario = load(bundled()['six_generators']).without_limits().overridden(rho=rho)
    return Response(title, Flow(scenario, dynamics).advance(TIMES)[:, 2], scenario)


def reproduce(folder: Path, *, force: bool) -> str:
    """Write the figures and the table of settling times, and return the table."""
    refuse_existing([folder / name for name in (_GRAPH, _TABLE, *_FIGURES)], force=force)
    responses = [respond(title) for title in progress(EXPERIMENTS, 'integrating', 'run')]
    save_figure(_graph(responses[0].scenario), folder / _GRAPH, force=force)
    for name, chosen in _FIGURES.items():
        save_figure(_responses([responses[i] for i in chosen]), folder / name, force=force)
    rows = [
        f'| {"dynamics":<30} | mismatch under 1 % after | sign changes before '
        '| every x within 6 MW after |',
        f'| {"":-<30} | {":":->24} | {":":->19} | {":":->25} |',
    ]
    for response in responses:
        met, crossings, optimal = response.settling()
        rows.append(f'| {response.title:<30} | {met:24.1f} | {crossings:19} | {optimal:25.0f} |')
    write_text(folder / _TABLE, table := '\n'.join(rows) + '\n', force=force)
    return table


def _graph(scenario: Scenario) -> Figure:
    figure = Figure(figsize=(5, 4.6), layout='constrained')
    axes, graph = figure.subplots(), nx.Graph([edge[:2] for edge in scenario.links])
    colours = [f'C{scenario.names.index(name)}' for name in graph]
    nx.draw_networkx(
        graph,
        nx.circular_layout(graph),
        ax=axes,
        node_size=2400,
        node_color='white',
        edgecolors=colours,
        linewidths=2.5,
    )
    axes.set_title('A ring in bus order, with weights of 1')
    axes.margins(0.12)
    axes.set_axis_off()
    return figure


def _responses(responses: list[Response]) -> Figure:
    figure = Figure(figsize=(2.5 + 5.5 * len(responses), 6.5), layout='constrained')
    panels = figure.subplots(
        2, len(responses), squeeze=False, sharey='row', gridspec_kw={'height_ratios': [3, 2]}
    )
    label = "time (the paper's units)"
    for response, (top, bottom) in zip(responses, panels.T, strict=True):
        scenario, long, short = response.scenario, TIMES <= 1200, TIMES <= 300
        for i, (name, best) in enumerate(zip(scenario.names, scenario.optimum().x, strict=True)):
            # Two of the units are alike, so the last is drawn thin over its twin.
            width = 0.7 if name == scenario.names[-1] else 1.4
            top.plot(TIMES[long], response.x[long, i], color=f'C{i}', linewidth=width, label=name)
            top.axhline(
                best, color='k', linestyle=':', linewidth=1, label='optimum' if i == 5 else None
            )
        top.set(title=response.title, xlabel=label, ylabel='allocation (MW)', xlim=(0, 1200))
        bottom.plot(TIMES[short], response.mismatch[short], 'k', linewidth=0.8)
        bottom.set(xlabel=label, ylabel='total - demand (MW)', xlim=(0, 300), ylim=(-700, 700))
        bottom.set_title('Constraint violation, early on')
        bottom.grid(alpha=0.25)
    panels[0, -1].legend(loc='center left', bbox_to_anchor=(1, 0.5), frameon=False)
    return figure
