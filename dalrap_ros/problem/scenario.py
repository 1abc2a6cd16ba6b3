"""A whole problem: the units, the limits that they share, their graph and their settings."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from dalrap_ros.errors import InputError, inside, unknown
from dalrap_ros.problem import fit
from dalrap_ros.problem.central.commitment import committed
from dalrap_ros.problem.central.optimum import Optimum, central_optimum, require_feasible
from dalrap_ros.problem.costs.kinds import Charging, Quadratic
from dalrap_ros.problem.devices.links import Link
from dalrap_ros.problem.group import MOST_GROUPS, MOST_WEIGHTS, RESERVED, Group
from dalrap_ros.problem.inputs import Fallback, Input, checked_fallback, checked_inputs
from dalrap_ros.problem.network.graph import Edge, Graph, Phase, adjacency, checked_edges
from dalrap_ros.problem.network.relays import carriers
from dalrap_ros.problem.numbers import demand_size, number, positive
from dalrap_ros.problem.settings import Settings
from dalrap_ros.problem.unit import Unit, private

MOST_AGENTS = 200_000
_CHARGING_TOLERANCE = 1e-3  # a worth moves in steps of per cents, so finer work would be wasted


@dataclass(frozen=True)
class Scenario:
    """A problem that is known to be valid.

    Give `demand` or `cap`, and one of `edges`, `graph` and `schedule`. `fallback` may also be
    a (cap, after) pair, or a mapping with those keys. `inputs` maps topics to mappings.
    """

    agents: Sequence[Unit]
    demand: float = 0.0
    edges: Sequence[Sequence[str | float]] = ()
    graph: Graph | None = None
    schedule: Sequence[Phase] = ()
    algorithm: Settings = field(default_factory=Settings)
    name: str = ''
    unit: str = ''
    cap: float | None = None
    fallback: Fallback | None = None
    groups: Sequence[Group] = ()
    inputs: Mapping[str, Input] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, 'agents', tuple(self.agents))
        object.__setattr__(self, 'demand', number(self.demand, 'demand'))
        self._check_agents()
        if self.charges and self.algorithm.tolerance == Settings.tolerance:
            settings = replace(self.algorithm, tolerance=_CHARGING_TOLERANCE)
            object.__setattr__(self, 'algorithm', settings)
        self._check_groups()
        self._check_graph()
        if self.cap is None:
            fit.check_demand(self)
        else:
            self._check_cap()
        self._check_inputs()
        fit.check_devices(self)
        fit.check_needs_of_units(self)
        fit.check_failsafes(self)
        with inside('groups'):
            require_feasible(self.agents, self.total, self.cap is not None, self.groups)
        may_leave_limits = self.groups and self.algorithm.penalty is not None
        if self.has_costs and (may_leave_limits or _may_run_away(self.agents)):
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
                return self.graph.edges(self.names, [list(g.weights) for g in self.groups])
        edges = [edge for phase in self.schedule for edge in phase.edges]
        edges += [edge for edge in self.edges if isinstance(edge, Edge)]
        return tuple({frozenset(edge[:2]): edge for edge in edges}.values())

    @cached_property
    def neighbours(self) -> dict[str, dict[str, float]]:
        """Each agent's neighbours, with the weights of its links."""
        return adjacency(self.names, self.links)

    @cached_property
    def carriers(self) -> dict[str, frozenset[str]]:
        """For each group its members, and the relays that connect them."""
        adjacent = self.neighbours.__getitem__
        return {group.name: carriers(group.weights, adjacent) for group in self.groups}

    @property
    def input(self) -> str:
        """The name of what all agents share: 'demand' or 'cap'."""
        return 'demand' if self.cap is None else 'cap'

    @cached_property
    def total(self) -> float:
        """What x has to add up to: the demand and the loads, or at most the cap less the loads."""
        loads = math.fsum(unit.load for unit in self.agents)
        return self.demand + loads if self.cap is None else self.cap - loads

    @cached_property
    def size(self) -> float:
        """What the tolerance is relative to."""
        if self.cap is None:
            return demand_size([self.demand, *(unit.load for unit in self.agents)])
        # A cap far beyond the fleet's reach says nothing of its size, and nor does a cap of 0.
        reach = math.fsum(max(abs(unit.min), abs(unit.max)) for unit in self.agents)
        size = min(abs(self.cap) or math.inf, reach)
        return size if 0 < size < math.inf else 1.0

    @property
    def range(self) -> tuple[float, float]:
        """The least and the most that the fleet can supply."""
        return math.fsum(u.min for u in self.agents), math.fsum(u.max for u in self.agents)

    @cached_property
    def switches(self) -> bool:
        """Whether any unit is either off or at least at a minimum."""
        return any(unit.min_on for unit in self.agents)

    @cached_property
    def charges(self) -> bool:
        """Whether any unit has the `charging` cost."""
        return any(isinstance(unit.cost, Charging) for unit in self.agents)

    @cached_property
    def guarded(self) -> dict[str, dict[str, float]]:
        """The weights of each limit that holds at every instant: groups by name, and 'cap'."""
        weights = {group.name: group.weights for group in self.groups if self.guards(group)}
        return weights if self.cap is None else weights | {'cap': dict.fromkeys(self.names, 1.0)}

    @cached_property
    def devices(self) -> dict[str, Link]:
        """How to reach each agent's or input's device."""
        links = {unit.name: unit.device for unit in self.agents if unit.device}
        return links | {topic: each.device for topic, each in self.inputs.items() if each.device}

    @property
    def format(self) -> int:
        """The oldest scenario format that can hold it."""
        units, untimed = self.agents, self.fallback and self.fallback.after is None
        if self.inputs or untimed or any(unit.is_real_device for unit in units):
            return 3
        return 2 if self.cap is not None or self.groups or any(u.ramp for u in units) else 1

    @property
    def has_costs(self) -> bool:
        """Whether no agent's cost is private."""
        return all(unit.cost is not None for unit in self.agents)

    def agent(self, name: str) -> Unit:
        """Return the unit of one agent."""
        if name not in self.names:
            raise InputError(unknown('agent', name, self.names))
        return self.agents[self.names.index(name)]

    def guards(self, group: Group) -> bool:
        """Say whether the setpoints keep to a group's max at every instant, not just at rest."""
        mins = self._mins
        return group.max < math.inf and all(
            w > 0 and mins[name] > -math.inf for name, w in group.weights.items()
        )

    def require_costs(self, names: Iterable[str]) -> None:
        """Raise InputError unless these are agents whose costs the scenario holds."""
        costs = {unit.name: unit.cost for unit in self.agents}
        for name in names:
            if costs.get(name) is None:
                raise private(self.agent(name).name)

    def optimum(self) -> Optimum:
        """Return the central optimum, with the best choice of the units that are on."""
        penalty, capped = self.algorithm.penalty, self.cap is not None
        units = self.agents
        if self.charges:  # they want nothing until they are told of a car
            units = [u.within(0.0, 0.0) if isinstance(u.cost, Charging) else u for u in units]
        if any(unit.min_on for unit in units):
            units = committed(units, self.total, self.groups)
        return central_optimum(units, self.total, penalty, capped=capped, groups=self.groups)

    def overridden(
        self, demand: object = None, rho: object = None, rate: object = None, cap: object = None
    ) -> 'Scenario':
        """Return a copy with the values that a flag, launch argument or parameter gave.

        A demand takes the place of a cap and its fallback, and a cap that of a demand.
        """
        if demand is rho is rate is cap is None:
            return self
        if demand is not None and cap is not None:
            raise InputError("give 'demand' or 'cap', not both")
        settings = self.algorithm
        settings = replace(
            settings,
            rho=number(settings.rho if rho is None else rho, 'rho'),
            rate=number(settings.rate if rate is None else rate, 'rate'),
        )
        if cap is not None:
            return replace(self, demand=0.0, cap=number(cap, 'cap'), algorithm=settings)
        if demand is None:
            return replace(self, algorithm=settings)
        return replace(
            self, demand=number(demand, 'demand'), cap=None, fallback=None, algorithm=settings
        )

    def without_devices(self) -> 'Scenario':
        """Return a copy for which no driver runs."""
        if not self.devices:
            return self
        inputs = {topic: each._replace(device=None) for topic, each in self.inputs.items()}
        return replace(self, agents=[replace(u, device=None) for u in self.agents], inputs=inputs)

    def without_limits(self) -> 'Scenario':
        """Return the paper's problem (1), in which allocations are unbounded."""
        return replace(self, agents=[u.within(-math.inf, math.inf) for u in self.agents])

    @cached_property
    def _mins(self) -> dict[str, float]:
        return {unit.name: unit.min for unit in self.agents}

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

    def _check_groups(self) -> None:
        object.__setattr__(self, 'groups', groups := tuple(self.groups))
        if len(groups) > MOST_GROUPS:
            raise InputError(f'{len(groups):,} are over the limit of {MOST_GROUPS:,}', 'groups')
        if not all(isinstance(group, Group) for group in groups):
            raise InputError('expected a sequence of Group', 'groups')
        if (count := sum(len(group.agents) for group in groups)) > MOST_WEIGHTS:
            raise InputError(f'{count:,} weights are over the limit of {MOST_WEIGHTS:,}', 'groups')
        seen = set()
        for group in groups:
            with inside('groups', group.name):
                if group.name in RESERVED:
                    raise InputError(f"'{group.name}' has another meaning; choose another name")
                if group.name in seen:
                    raise InputError('two groups have this name')
                for name in group.agents:
                    if name not in self._mins:
                        raise InputError(unknown('agent', name, self.names), 'agents')
            seen.add(group.name)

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

    def _check_cap(self) -> None:
        object.__setattr__(self, 'cap', cap := number(self.cap, 'cap'))
        if self.demand:
            raise InputError("give 'demand' or 'cap', not both", 'cap')
        for unit in self.agents:
            if unit.min == -math.inf:
                raise InputError('needs a finite min under a cap', 'agents', unit.name)
        with inside('cap'):
            fit.check_above_minima(self, cap)
        if self.fallback is not None:
            with inside('fallback'):
                object.__setattr__(self, 'fallback', fallback := checked_fallback(self.fallback))
                if fallback.cap > cap:
                    raise InputError(f'{fallback.cap:.12g} is above the cap, {cap:.12g}')
                fit.check_above_minima(self, fallback.cap)

    def _check_inputs(self) -> None:
        with inside('inputs'):
            inputs = checked_inputs(self.inputs, self.input, self.names, self.groups)
        object.__setattr__(self, 'inputs', inputs)
        for topic, expected in inputs.items():
            if expected.expires is not None and self.fallback is None:
                cause = "needs a 'fallback': the cap to keep to once the input has expired"
                raise InputError(cause, 'inputs', topic, 'expires')


def _may_run_away(units: Iterable[Unit]) -> bool:
    """Say whether one unit could rise for ever while another falls, at no growing cost."""
    loose = [u for u in units if not (isinstance(u.cost, Quadratic) and u.cost.a > 0)]
    return any(u.max == math.inf for u in loose) and any(u.min == -math.inf for u in loose)
