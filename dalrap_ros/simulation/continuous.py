"""The paper's differential equations as printed, integrated with SciPy."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp

from dalrap_ros.errors import InputError
from dalrap_ros.problem.costs.arrays import Fleet
from dalrap_ros.problem.costs.kinds import PiecewiseLinear
from dalrap_ros.problem.network.graph import phase_at
from dalrap_ros.problem.numbers import Array
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.simulation.matrices import Wiring, shares

MOST_AGENTS = 500  # the stiff solver's Jacobian is dense
_MOST_CALLS = 1_000_000  # of a right-hand side, in one stretch
Rates = tuple[Array, Array, Array]


@dataclass(frozen=True, eq=False)
class System:
    """What the right-hand sides need."""

    fleet: Fleet
    b: Array
    rho: float
    laplacian: Array


def saddle_point(s: System, v: Array, y: Array, x: Array) -> Rates:
    """Equation (5). Every entry of y is the one central multiplier, and v is unused."""
    mismatch = x.sum() - s.b.sum()
    return 0 * v, np.full_like(y, mismatch), -s.fleet.marginal(x) - y


def augmented(s: System, v: Array, y: Array, x: Array) -> Rates:
    """Equation (8), laid out as `saddle_point` is."""
    mismatch = x.sum() - s.b.sum()
    return 0 * v, np.full_like(y, mismatch), -s.fleet.marginal(x) - s.rho * mismatch - y


def distributed(s: System, v: Array, y: Array, x: Array) -> Rates:
    """Equation (9)."""
    pull = s.laplacian @ y
    return pull, (x - s.b) - pull - v, -s.fleet.marginal(x) - s.rho * (x - s.b) + s.rho * v - y


def yi_hong_liu(s: System, v: Array, y: Array, x: Array) -> Rates:
    """The paper's [26], with its λ = -y and z = -v. It sends both, and projects x itself."""
    pull = s.laplacian @ y
    target = s.fleet.clip(x - s.fleet.marginal(s.fleet.clip(x)) - y)
    return pull, (x - s.b) - pull - s.laplacian @ v, target - x


DYNAMICS: dict[str, Callable[[System, Array, Array, Array], Rates]] = {
    'saddle_point': saddle_point,
    'augmented': augmented,
    'distributed': distributed,
    'yi': yi_hong_liu,
}


class Flow:
    """The state (v, y, x) of one of DYNAMICS, from zero. Limits need the ε-penalty."""

    def __init__(self, scenario: Scenario, dynamics: str) -> None:
        units, settings = scenario.agents, scenario.algorithm
        if scenario.cap is not None or scenario.groups:
            raise InputError(
                f"the '{dynamics}' dynamics take one demand, and no cap or groups; use "
                "'lockstep' or 'live'"
            )
        if len(units) > MOST_AGENTS:
            raise InputError(f'continuous dynamics take at most {MOST_AGENTS} agents')
        for unit in units:
            if isinstance(unit.cost, PiecewiseLinear) and len(unit.cost.points) > 2:
                raise InputError(f"continuous dynamics need smooth costs; '{unit.name}' has kinks")
        if settings.penalty is not None:
            steepest = max(unit.steepest() for unit in units)
            units = [unit.softened(steepest, settings.penalty) for unit in units]
        fleet = Fleet(units)
        if dynamics != 'yi' and np.isfinite([fleet.min, fleet.max]).any():
            raise InputError(
                f"the '{dynamics}' dynamics have no limits: drop them (--no-limits), or set "
                "'limits: penalty' under 'algorithm'"
            )
        wiring = Wiring(scenario)
        self._systems = [
            System(fleet, shares(scenario), settings.rho, wiring.laplacian(weights).toarray())
            for weights in wiring.phases
        ]
        self._rates = DYNAMICS[dynamics]
        self._scenario = scenario
        self.time = 0.0
        self.state: Array = np.stack(
            [np.zeros(len(units))] * 2 + [fleet.clip(np.zeros(len(units)))]
        )

    def advance(self, times: Array) -> Array:
        """Integrate to the last of `times`, and return (v, y, x) at each, as [time, 3, agent]."""
        states = []
        while self.time < times[-1]:
            system, end = self._stretch(float(times[-1]))
            wanted = times[(times > self.time) & (times <= end)]
            points = np.unique(np.append(wanted, end))
            found = self._integrate(system, points)
            states.append(found[: len(wanted)])
            self.time, self.state = end, found[-1]
        return np.concatenate(states)

    def _stretch(self, end: float) -> tuple[System, float]:
        """Return the system in force, and the time up to which it is."""
        schedule = self._scenario.schedule
        if not schedule:
            return self._systems[0], end
        ends = np.cumsum([phase.duration for phase in schedule])
        inside = self.time + 1e-9 * min(phase.duration for phase in schedule) + 1e-14 * self.time
        phase = phase_at(schedule, inside)
        return self._systems[phase], min(end, float(inside // ends[-1] * ends[-1] + ends[phase]))

    def _integrate(self, system: System, points: Array) -> Array:
        calls = itertools.count()

        def rates(time: float, state: Array) -> Array:
            if next(calls) > _MOST_CALLS:
                raise InputError(f'the integration stalls at t = {time:g}; is every cost smooth?')
            return np.concatenate(self._rates(system, *state.reshape(3, -1)))

        # LSODA is much the faster, but stalls on the penalty's sharp corners.
        method = 'LSODA' if self._scenario.algorithm.penalty is None else 'BDF'
        span, start = (self.time, points[-1]), self.state.ravel()
        solution = solve_ivp(rates, span, start, method, points, rtol=1e-10, atol=1e-11)
        if not solution.success:
            raise InputError(f'the integration failed after t = {self.time:g}: {solution.message}')
        found: Array = solution.y.T.reshape(len(points), 3, -1)
        return found
