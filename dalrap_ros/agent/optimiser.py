"""Runs the algorithm over the links that work, on the problem that the fleet's news describe."""

from dalrap_ros.agent.heartbeat import Heartbeat, Progress, RowState
from dalrap_ros.agent.view import View
from dalrap_ros.algorithm.dynamics import Dynamics
from dalrap_ros.algorithm.row import End, Row
from dalrap_ros.algorithm.settling import Settling
from dalrap_ros.errors import InputError
from dalrap_ros.problem.network.graph import adjacency, phase_at
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.problem.unit import Unit
from dalrap_ros.protocol.link import MAIN, Link

_NOISE = 1e-4  # of a typical price


class Optimiser:
    """One agent's x: what it would like its device to do."""

    def __init__(self, scenario: Scenario, name: str, view: View) -> None:
        self._scenario, self._name, self._view = scenario, name, view
        self._weights = {group.name: group.weights.get(name, 0.0) for group in scenario.groups}
        self._norms = {g.name: max(map(abs, g.weights.values())) for g in scenario.groups}
        self.dynamics = Dynamics(scenario, scenario.agent(name), view.budget.share)
        self.settling = Settling(scenario.algorithm.tolerance, self.dynamics.typical_price)
        self._phases = [adjacency(scenario.names, edges)[name] for _, edges in scenario.schedule]
        self._phase = 0
        self._ends: dict[tuple[str, str], End] = {}  # by row and neighbour
        self._heard: dict[str, Progress] = {}
        self._working: list[Progress] = []
        self._most_y: dict[str, float] = {}
        self._waiting = True
        self._share_out()
        self.dynamics.restart_gains(view.budget.size)

    def set_unit(self, unit: Unit) -> None:
        """Take a new cost and limits."""
        self.dynamics.set_unit(unit)
        self.dynamics.restart_gains(self._view.budget.size)
        self.settling.disturb()

    def hear(self, beat: Heartbeat, link: Link) -> None:
        """Take the optimiser's part of a heartbeat that the link has accepted."""
        self._heard[beat.name] = theirs = beat.progress
        states = {MAIN: RowState(theirs.y, theirs.scale), **theirs.groups}
        # Join a fleet at its prices, not at one's own.
        joining = self._waiting and theirs.calm > 0
        for key, row in self.dynamics.rows.items():
            if key in states and key in link.accounts:
                end, (y, scale) = self._end(key, beat.name, link), states[key]
                end.scale = scale
                if link.new or end.y_age == float('inf'):
                    end.y = end.y_before = y
                if end.y_age > 1:
                    end.y, end.y_age = y, 0
                if joining:
                    row.y = y
        if theirs.steepest > self.dynamics.steepest:
            self.dynamics.raise_steepest(theirs.steepest)
        self.settling.hear(theirs.calm)

    def hear_y(self, name: str, y: float, key: str = MAIN) -> None:
        """Take a neighbour's y for one row, or raise InputError if it is absurd."""
        if (end := self._ends.get((key, name))) is None or name not in self._heard:
            return
        if key == MAIN and not self.dynamics.plausible(
            y, last := self._heard[name].y, self._view.budget.size
        ):
            raise InputError(f"{y:g} is too far from {name}'s last y, {last:g}")
        end.y, end.y_age = y, 0

    def rephase(self) -> bool:
        """Follow the schedule of edges, and say whether it has moved on."""
        if not self._phases:
            return False
        before = self._phase
        self._phase = phase_at(self._scenario.schedule, self._view.inputs.clock / 1000)
        return self._phase != before

    def retune(self) -> None:
        """Let the gains adapt, unless this agent is at rest."""
        if not self.settling.quiet:
            self.dynamics.retune(self._view.budget.size)

    def replan(self, *, saturated: bool) -> None:
        """Take up a changed problem. `saturated` says that the last one had no solution."""
        view, resting = self._view, self.settling.quiet or saturated
        self._share_out()
        self._bound_prices()
        self.settling.resize(view.budget.size, len(view.shape.reachable), view.shape.radius)
        self.settling.disturb()
        if resting:
            self.dynamics.restart_gains(view.budget.size)
        else:
            self.dynamics.note_change()

    def rewire(self, now: float) -> None:
        """Give each row the links that work, and what it holds on the others."""
        near = self._view.near
        up = {name: link for name, link in near.links.items() if link.up(now)}
        for key, row in self.dynamics.rows.items():
            row.ends = []
            for name, link in up.items():
                if key in link.accounts and link.accounts[key].theirs is not None:
                    end = self._end(key, name, link)
                    end.weight = end.in_force = link.weight
                    if self._phases:
                        end.in_force = self._phases[self._phase].get(name, 0.0)
                    end.lag = link.lag
                    row.ends.append(end)
            row.held = near.held(key, now, self._view.excluded(key))
        self.dynamics.wire()
        self._working = [self._heard[name] for name in up]
        self._waiting = near.waiting(now)

    def advance(self) -> None:
        """Take one step."""
        if self._waiting:
            self.settling.disturb()
        elif shortfall := self._view.shortfall:
            # y and w stand still, so nothing winds up however long this lasts.
            unit = self.dynamics.unit
            self.dynamics.x = unit.max if shortfall > 0 else unit.min
            self.settling.disturb()
        else:
            self.dynamics.advance(self.settling)
            for key, most in self._most_y.items():
                row = self.dynamics.rows[key]
                row.y = min(max(row.y, -most), most)

    def judge(self, *, trusted: bool) -> None:
        """Decide whether to vouch for the optimum. `trusted` says that the problem is agreed."""
        dynamics = self.dynamics
        if not trusted or any(each.steepest != dynamics.steepest for each in self._working):
            self.settling.disturb()
        calms = [each.calm for each in self._working]
        self.settling.before_heartbeat(
            dynamics.rows.values(), calms, len(self._view.shape.members)
        )

    def held_by(self) -> str | None:
        """Return the row whose price holds x back the most, or 'min' or 'max' if x is there.

        At its min under a cap, a unit that would like more is held by a price all the same.
        """
        dynamics, capped = self.dynamics, self._view.capped
        x, unit = dynamics.x, dynamics.unit
        if x >= unit.max:
            return 'max'
        if x <= unit.min and not (capped and unit.known_cost.derivative(unit.min) < 0):
            return 'min'
        weights = {MAIN: 1.0} if capped else {}
        weights |= {key: self._weights[key] for key in dynamics.rows if key != MAIN}
        prices = {key: abs(weight * dynamics.rows[key].y) for key, weight in weights.items()}
        # A group's price is on top of the cap's, so the nearer limit is the one to name.
        binding = [key for key in prices if prices[key] > _NOISE * dynamics.typical_price]
        nearest = max(binding, key=lambda key: (key != MAIN, prices[key]), default=None)
        return 'min' if nearest is None and x <= unit.min else nearest

    def group_ys(self) -> dict[str, float]:
        """Return the y of each group that this agent carries."""
        return {key: row.y for key, row in self.dynamics.rows.items() if key != MAIN}

    def progress(self) -> Progress:
        """Return the optimiser's part of a heartbeat."""
        dynamics, settling = self.dynamics, self.settling
        groups = {key: RowState(row.y, row.scale) for key, row in dynamics.rows.items()}
        y, scale = groups.pop(MAIN)
        return Progress(
            dynamics.x, y, scale, dynamics.steepest, settling.calm, settling.settled, groups
        )

    def _share_out(self) -> None:
        """Open and close rows, and give each this agent's part of its bounds."""
        view, rows = self._view, self.dynamics.rows
        main, share = rows[MAIN], view.budget.share
        main.low, main.high = (float('-inf') if view.capped else share), share
        main.count, main.radius = len(view.shape.reachable), view.shape.radius
        for key in rows.keys() - view.spans.keys() - {MAIN}:
            del rows[key]
            self._ends = {place: end for place, end in self._ends.items() if place[0] != key}
        for key, span in view.spans.items():
            row = rows.setdefault(key, Row(self._weights[key]))
            row.low, row.high = view.part(key)
            row.count, row.radius = len(span.carriers), span.radius

    def _bound_prices(self) -> None:
        """Keep groups from winding up while agents are missing.

        Nobody can tell then whether those in reach can meet their part of the bounds.
        """
        rows = self.dynamics.rows
        margin = 2 * (self.dynamics.typical_price + abs(rows[MAIN].y))
        self._most_y = {
            key: self._most_y.get(key) or abs(rows[key].y) + margin / self._norms[key]
            for key in (self._view.spans if self._view.shape.missing else ())
        }

    def _end(self, key: str, name: str, link: Link) -> End:
        end = self._ends.get((key, name))
        if end is None or end.account is not link.accounts[key]:
            end = self._ends[key, name] = End(link.accounts[key])
        return end
