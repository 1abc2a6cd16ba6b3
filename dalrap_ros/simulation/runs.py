"""Solve or simulate a scenario, and return a Result."""

import logging
from pathlib import Path

import numpy as np

from dalrap_ros.algorithm.gains import HEARTBEAT
from dalrap_ros.errors import InputError, unknown
from dalrap_ros.problem.numbers import number, positive, whole
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.report.drawing.progress import progress
from dalrap_ros.report.storing.result import Judge, Result
from dalrap_ros.simulation.fleet import SimulatedFleet
from dalrap_ros.simulation.garage import Garage
from dalrap_ros.simulation.script import Script, read_script

DYNAMICS = ('lockstep', 'live', 'distributed', 'saddle_point', 'augmented', 'yi')
MAX_STEPS = 50_000
DURATION = 20_000.0
_CONFIRM = 3 * HEARTBEAT  # steps within the tolerance that tell arriving from passing through


def solve(scenario: Scenario) -> Result:
    """Return the central optimum."""
    judge = Judge(scenario, 'step')
    optimum = judge.optimum
    prices = np.array([optimum.group_prices[group.name] for group in scenario.groups])
    reached = judge.record(0, optimum.x, np.full_like(optimum.x, optimum.price), prices)
    return judge.result(converged=reached)


def simulate(
    scenario: Scenario,
    *,
    dynamics: str | None = None,
    max_steps: int = MAX_STEPS,
    loss: float = 0.0,
    delay: float = 0.0,
    seed: int = 0,
    duration: float = DURATION,
    profile: str | Path | None = None,
    speed: float = 1.0,
    visits: str | Path | None = None,
) -> Result:
    """Run the algorithm without ROS until it reaches the optimum.

    `dynamics` is 'lockstep', or 'live' for the nodes' own agent on a simulated network, which
    `loss`, `delay` (seconds), `profile`, `min_on`, `storage` or `Charging` implies. The others are
    the paper's differential equations, run for `duration` at most: 'saddle_point' (5), 'augmented'
    (8), 'distributed' (9) and 'yi'. `profile` is a file of inputs over time, and `visits` one of
    cars that come and go. Either is played `speed` times as fast.
    """
    loss, delay = number(loss, 'loss'), number(delay, 'delay')
    max_steps, seed = whole(max_steps, 'max_steps', least=1), whole(seed, 'seed')
    if not 0 <= loss < 1:
        raise InputError(f'must be at least 0 and below 1, got {loss:g}', 'loss')
    if not 0 <= delay < scenario.algorithm.timeout / 2:
        raise InputError(
            f'must be from 0 to under {scenario.algorithm.timeout / 2:g} s, got {delay:g}; '
            "for more, raise 'silence' under 'algorithm'",
            'delay',
        )
    networked = loss or delay or profile is not None or visits is not None
    reactive = scenario.switches or scenario.charges or any(u.storage for u in scenario.agents)
    dynamics = dynamics or ('live' if networked or reactive else 'lockstep')
    if dynamics not in DYNAMICS:
        raise InputError(unknown('dynamics', dynamics, DYNAMICS))
    if networked and dynamics != 'live':
        raise InputError(
            f"loss, delay, profiles and visits need the 'live' dynamics, not '{dynamics}'"
        )
    script = read_script(scenario, profile, visits, speed)
    if dynamics == 'live':
        return _live(SimulatedFleet(scenario, loss, delay, seed), max_steps, script)
    if reactive:
        raise InputError(
            f"min_on, charging and storage need the 'live' dynamics, not '{dynamics}'"
        )
    if dynamics == 'lockstep':
        return _lock_step(scenario, max_steps)
    return _continuous(scenario, dynamics, positive(duration, 'duration'))


def _lock_step(scenario: Scenario, max_steps: int) -> Result:
    from dalrap_ros.simulation.lockstep import LockStep

    judge, fleet = Judge(scenario, 'step'), LockStep(scenario)

    def record() -> bool:
        prices = fleet.group_prices() if scenario.groups else None
        return judge.record(fleet.steps, fleet.x, -fleet.y, prices)

    arrived = 0 if record() else 1
    agreed = False
    for step in progress(range(1, max_steps + 1), 'simulating', 'step'):
        with np.errstate(all='ignore'):  # gains set by hand may diverge
            fleet.advance()
        if not abs(fleet.y[0]) < 1e100:
            return judge.result(converged=False, steps=step)
        if not record():
            arrived = step + 1
            continue
        agreed = bool(np.ptp(fleet.y) <= 1e-3 * max(fleet.typical_price, abs(fleet.y[0])))
        # A slow swing may yet leave the tolerance, so go on until x is well inside it.
        stayed = step - arrived - _CONFIRM
        if agreed and stayed >= 0 and (stayed >= arrived or judge.near(0.1)):
            break
    converged = agreed and arrived <= fleet.steps
    return judge.result(converged=converged, steps=arrived if converged else fleet.steps)


def _live(fleet: SimulatedFleet, max_steps: int, script: Script | None) -> Result:
    from dalrap_ros.simulation.live import play, play_visits, run_to_rest

    if script is None:
        return run_to_rest(fleet, max_steps)
    for note in script.notes:
        logging.getLogger('dalrap').warning('%s', note)
    if isinstance(script, Garage):
        return play_visits(fleet, script, max_steps)
    return play(fleet, script, max_steps)


def _continuous(scenario: Scenario, dynamics: str, duration: float) -> Result:
    from dalrap_ros.simulation.continuous import Flow

    judge, flow = Judge(scenario, 'paper_time'), Flow(scenario, dynamics)
    reached = [judge.record(0, flow.state[2], -flow.state[1])]
    stretch = min(duration, 100.0)
    for start in progress(np.arange(0, duration, stretch).tolist(), 'integrating', 'stretch'):
        times = np.linspace(start, min(start + stretch, duration), 401)[1:]
        states = zip(times.tolist(), flow.advance(times), strict=True)
        reached = [judge.record(time, x, -y) for time, (_, y, x) in states]
        if all(reached):
            break
    return judge.result(converged=all(reached[-40:]))
