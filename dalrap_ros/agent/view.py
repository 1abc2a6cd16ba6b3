"""The problem in force, as one agent knows it from its file, its inputs and the fleet's news."""

import math
from collections.abc import Mapping

from dalrap_ros.problem.central.easing import eased
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.protocol.board import Board
from dalrap_ros.protocol.inputs import Inputs
from dalrap_ros.protocol.link import MAIN
from dalrap_ros.protocol.neighbourhood import Neighbourhood
from dalrap_ros.safety.guard import CAP
from dalrap_ros.site.charge import WANTED
from dalrap_ros.site.switch import SWITCHED

Reserve = tuple[frozenset[str], float]  # absent agents, and how much of a max is left to them
_NO_RESERVE: Reserve = (frozenset(), 0.0)
OUTSIDE = 'outside'  # the note of the other load at a limit's meter
EXCESS = 'excess'  # the note of how far a device is above its setpoint


class View:
    """Works out this agent's part of every limit, whenever anything changes."""

    def __init__(self, scenario: Scenario, name: str, session: int) -> None:
        self.capped = scenario.cap is not None
        self.near = Neighbourhood(scenario, name, session)
        self.inputs = Inputs(scenario, session)
        self.board = Board(name, (SWITCHED, WANTED))
        self.informed = False  # since its start, it has heard what its neighbours know
        self.informed_by: set[str] = set()
        self.expired: tuple[str, ...] = ()  # inputs
        self.delay = 0.0  # of its slowest link, in seconds
        self.changes = 0
        self.failsafes = {u.name: u.failsafe.value for u in scenario.agents if u.failsafe}
        self._batteries = [unit.name for unit in scenario.agents if unit.storage and unit.min < 0]
        self.impossible: tuple[str, ...] = ()  # the limits that cannot all hold
        self._scenario, self._name = scenario, name
        self._seen: object = None
        self._bounds = {group.name: (group.min, group.max) for group in scenario.groups}
        # The file's own problem is known to be feasible.
        limits = {unit.name: (unit.min, unit.max) for unit in scenario.agents}
        self._checked = limits, scenario.total, self._bounds
        self.update({})

    def update(self, reserves: Mapping[str, Reserve]) -> bool:
        """Catch up with what has been heard, and say whether anything has changed.

        While agents are missing, `reserves` are what the setpoints have had to leave to them,
        by row. The optimiser then shares out the rest, so that its wishes can all be granted.
        """
        roster, notes = self.near.roster, self.board.changes
        seen = roster.changes, self.inputs.changes, notes[OUTSIDE], notes[EXCESS], self.expired
        if self._seen == (seen, reserves):
            return False
        self._seen = seen, reserves
        self.changes += 1
        self.shape, self.spans = roster.shape(), self.near.spans
        self._reserves = {
            row: (absent, amount)
            for row, (absent, amount) in reserves.items()
            if absent & self.shape.missing and not absent & self.shape.reachable
        }
        self._take_off()
        taken = self.outside.get(CAP, 0.0) + self.idle.get(CAP, 0.0)
        self.budget = roster.budget(self.in_force - taken, *self._reserves.get(MAIN, _NO_RESERVE))
        noise = 1e-3 * self._scenario.algorithm.tolerance * self.budget.size
        self.shortfall = self.budget.shortfall * (abs(self.budget.shortfall) > noise)
        if self._scenario.groups:
            self._ease()
        return True

    @property
    def falling_back(self) -> bool:
        """Whether the fallback holds."""
        return self.inputs.falling_back or bool(self.expired)

    def most(self, group: str) -> float:
        """Return what a group's max leaves to the setpoints."""
        return self.inputs.bounds(group)[1] - self.outside.get(group, 0.0)

    def excluded(self, row: str) -> frozenset[str]:
        """Name the absent agents that have no part in a row's bounds."""
        return self._reserves.get(row, _NO_RESERVE)[0]

    def part(self, group: str) -> tuple[float, float]:
        """Return this agent's part of a group's bounds. A relay's is 0 where they are finite."""
        absent, reserve = self._reserves.get(group, _NO_RESERVE)
        members, (least, most) = self.spans[group].members - absent, self._bounds[group]
        low, high = (
            bound if math.isinf(bound) else bound / len(members) if self._name in members else 0.0
            for bound in (-math.inf if absent else least, most - reserve)
        )
        return low, high

    def _take_off(self) -> None:
        """Work out what takes from each limit, beside the units and the loads on their topics."""
        scenario, board, shape = self._scenario, self.board, self.shape
        records = self.near.roster.records
        self.loads = math.fsum(records[name].load for name in shape.members)
        self.in_force, self.unused = self.inputs.in_force, {}
        self.outside: dict[str, float] = {}
        self.idle: dict[str, float] = {}
        if not (self.failsafes or self._batteries or self.expired or board.digest):
            return
        excess = {
            name: board.read(EXCESS, name, (0.0,))[0]
            for name in board.subjects(EXCESS)
            if name in shape.members and (self.capped or name not in shape.gone)
        }
        for name in shape.missing.intersection(self._batteries) - self.excluded(MAIN):
            if self.capped:  # it may run empty, and nobody would say so
                excess[name] = excess.get(name, 0.0) - min(records[name].min, 0.0)
        for name, value in self.failsafes.items():
            if name in shape.gone and name not in self.excluded(MAIN):
                self.unused[name] = value if name in shape.lapsed else max(value, 0.0)
            elif name in shape.reachable and value > records[name].max:
                self.unused[name] = value - records[name].max
        limits = {CAP: dict.fromkeys(shape.members, 1.0)}
        for key, weights in (limits | {g.name: g.weights for g in scenario.groups}).items():
            if outside := board.read(OUTSIDE, key, (0.0,))[0] + _weighed(excess, weights):
                self.outside[key] = outside
            if key in scenario.guarded and (idle := _weighed(self.unused, weights)):
                self.idle[key] = idle
        if self.expired and scenario.fallback is not None:
            others = self.loads + board.read(OUTSIDE, CAP, (0.0,))[0]
            self.in_force = min(self.in_force, scenario.fallback.cap + others)

    def _ease(self) -> None:
        scenario, records, shape = self._scenario, self.near.roster.records, self.shape
        limits = dict.fromkeys(scenario.names, (0.0, 0.0)) | {
            name: (records[name].min, records[name].max)
            for name in shape.members
            if name not in shape.gone
        }
        bounds = {}
        for group in scenario.groups:
            low, key = self.inputs.bounds(group.name)[0], group.name
            bounds[key] = (
                low - self.outside.get(key, 0.0),
                self.most(key) - self.idle.get(key, 0.0),
            )
        if self._checked != (limits, self.budget.total, bounds):
            self._checked = limits, self.budget.total, bounds
            self._bounds, self.impossible = eased(
                limits, self.budget.total, self.capped, scenario.groups, bounds, self.budget.size
            )


def _weighed(amounts: Mapping[str, float], weights: Mapping[str, float]) -> float:
    return math.fsum(amount * weights.get(name, 0.0) for name, amount in amounts.items())
