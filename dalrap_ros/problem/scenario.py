"""A whole problem: the units, the demand that they share, their graph and their settings."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from dalrap_ros.errors import InputError, inside, unknown
from dalrap_ros.problem.costs import Quadratic
from dalrap_ros.problem.graph import Edge, Graph, Phase, adjacency, checked_edges
from dalrap_ros.problem.numbers import demand_size, number, positive
from dalrap_ros.problem.optimum import Optimum, central_optimum
from dalrap_ros.problem.settings import Settings
from dalrap_ros.problem.unit import Unit, private

MOST_AGENTS = 200_000


@dataclass(frozen=True)
class Scenario:
    """A problem that is known to be valid. Give one of `edges`, `graph` and `schedule`."""

    agents: Sequence[Unit]
    demand: float = 0.0
    edges: Sequence[Sequence[str | float]] = ()
    graph: Graph | None = None
    schedule: Sequence[Phase] = ()
    algorithm: Settings = field(default_factory=Settings)
    name: str = ''
    unit: str = ''

    def __post_init__(self) -> None:
        object.__setattr__(self, 'agents', tuple(self.agents))
        object.__setattr__(self, 'demand', number(self.demand, 'demand'))
        self._check_agents()
        self._check_graph()
        self._check_demand()
        if self.has_costs and _may_run_away(self.agents):
            with inside('agents'):
                self.optimum()

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The agents' names, in the order of every array."""
        return tuple(unit.name for unit in self.agents)

    @cached_property
    def links(self) -> tuple[Edge, ...]:
        """Every edge that is ever in force."""
        if self.graph is not None:
            with inside('graph'):
                return self.graph.edges(self.names)
        edges = [edge for phase in self.schedule for edge in phase.edges]
        edges += [edge for edge in self.edges if isinstance(edge, Edge)]
        return tuple({frozenset(edge[:2]): edge for edge in edges}.values())

    @cached_property
    def neighbours(self) -> dict[str, dict[str, float]]:
        """Each agent's neighbours, with the weights of its links."""
        return adjacency(self.names, self.links)

    @cached_property
    def total(self) -> float:
        """What the fleet has to supply: the demand and every local load."""
        return math.fsum([self.demand, *(unit.load for unit in self.agents)])

    @cached_property
    def size(self) -> float:
        """What the tolerance is relative to."""
        return demand_size([self.demand, *(unit.load for unit in self.agents)])

    @property
    def range(self) -> tuple[float, float]:
        """The least and the most that the fleet can supply."""
        return math.fsum(u.min for u in self.agents), math.fsum(u.max for u in self.agents)

    @property
    def has_costs(self) -> bool:
        """Whether no agent's cost is private."""
        return all(unit.cost is not None for unit in self.agents)

    def agent(self, name: str) -> Unit:
        """Return the unit of one agent."""
        if name not in self.names:
            raise InputError(unknown('agent', name, self.names))
        return self.agents[self.names.index(name)]

    def require_costs(self, names: Iterable[str]) -> None:
        """Raise InputError unless these are agents whose costs the scenario holds."""
        costs = {unit.name: unit.cost for unit in self.agents}
        for name in names:
            if costs.get(name) is None:
                raise private(self.agent(name).name)

    def optimum(self) -> Optimum:
        """Return the central optimum."""
        return central_optimum(self.agents, self.total, self.algorithm.penalty)

    def overridden(
        self, demand: object = None, rho: object = None, rate: object = None
    ) -> 'Scenario':
        """Return a copy with the values that a flag, launch argument or parameter gave."""
        if demand is rho is rate is None:
            return self
        settings = self.algorithm
        settings = replace(
            settings,
            rho=number(settings.rho if rho is None else rho, 'rho'),
            rate=number(settings.rate if rate is None else rate, 'rate'),
        )
        demand = number(self.demand if demand is None else demand, 'demand')
        return replace(self, demand=demand, algorithm=settings)

    def without_limits(self) -> 'Scenario':
        """Return the paper's problem (1), in which allocations are unbounded."""
        return replace(self, agents=[replace(u, min=-math.inf, max=math.inf) for u in self.agents])

    def _check_agents(self) -> None:
        if not 1 <= len(self.agents) <= MOST_AGENTS:
            count = len(self.agents)
            raise InputError(f'expected 1 to {MOST_AGENTS:,} agents, got {count:,}', 'agents')
        name, count = Counter(self.names).most_common(1)[0]
        if count > 1:
            raise InputError(f"{count} agents are named '{name}'", 'agents')
        if self.algorithm.penalty is not None:
            for unit in self.agents:
                if unit.cost is not None:
                    with inside('agents', unit.name):
                        unit.steepest()

    def _check_graph(self) -> None:
        given = [key for key in ('edges', 'graph', 'schedule') if getattr(self, key)]
        if len(given) > 1:
            raise InputError(f"give '{given[0]}' or '{given[1]}', not both", given[1])
        phases = []
        for index, (duration, edges) in enumerate(self.schedule):
            with inside('schedule', index):
                seconds = positive(duration, 'duration')
                with inside('edges'):
                    phases.append(Phase(seconds, checked_edges(edges, self.names)))
        object.__setattr__(self, 'schedule', tuple(phases))
        with inside('edges'):
            explicit = not phases and self.graph is None
            object.__setattr__(
                self, 'edges', checked_edges(self.edges, self.names) if explicit else ()
            )
        self.links  # noqa: B018  (a graph that cannot be built is refused here, not later)

    def _check_demand(self) -> None:
        low, high = self.range
        if not low - 1e-12 * self.size <= self.total <= high + 1e-12 * self.size:
            unit = f' {self.unit}' if self.unit else ''
            loads = '' if self.total == self.demand else ' (with local loads)'
            raise InputError(
                f"{self.total:.12g}{unit}{loads} is outside the fleet's range, "
                f'{low:.12g} to {high:.12g}{unit}',
                'demand',
            )


def _may_run_away(units: Iterable[Unit]) -> bool:
    """Say whether one unit could rise for ever while another falls, at no growing cost."""
    loose = [u for u in units if not (isinstance(u.cost, Quadratic) and u.cost.a > 0)]
    return any(u.max == math.inf for u in loose) and any(u.min == -math.inf for u in loose)
