"""Runs of the nodes' own agent on the simulated network: to rest, or through a script."""

import logging
import math
import time
from contextlib import closing
from dataclasses import replace

import numpy as np

from dalrap_ros.agent.agent import Agent
from dalrap_ros.agent.heartbeat import Heartbeat
from dalrap_ros.problem.numbers import Array
from dalrap_ros.report.drawing.progress import Bar, progress
from dalrap_ros.report.judging.observer import PERIOD, Observer, group_prices
from dalrap_ros.report.storing.history import History
from dalrap_ros.report.storing.result import NOT_REACHED, Judge, Result, reached
from dalrap_ros.simulation.fleet import SimulatedFleet
from dalrap_ros.simulation.garage import Garage
from dalrap_ros.simulation.network import Network
from dalrap_ros.simulation.playback import TICK, Playback
from dalrap_ros.simulation.standins import StandIns

_LONG = 60.0  # seconds of waiting that deserve a warning
_TRIAL = 10.0  # seconds of work from which to forecast
_METERED = 1.5  # seconds at rest, after which the meters have shown it
_SHORTEST_SKIP = 1.0  # seconds
_LOSSY = 4.0  # seconds more, for each message that is lost to one that is not
_LONGEST_WAIT = 10.0  # seconds for which a unit that cannot switch holds a skip up
_REPLAN = 900.0  # seconds that may be skipped while cars wait, and so grow more urgent
_STILL, _STILL_FOR = 0.01, 0.15  # of the cap, and seconds: the setpoints have all but arrived


def run_to_rest(fleet: SimulatedFleet, max_steps: int) -> Result:
    """Run until the agents have settled at the optimum, and their setpoints have reached it."""
    scenario, network, beats = fleet.scenario, fleet.network, dict[str, Heartbeat]()
    StandIns(fleet)
    if scenario.format > 2:
        return _watch_to_rest(network, max_steps)
    judge, groups = Judge(scenario, 'seconds'), [group.name for group in scenario.groups]
    allowed = scenario.algorithm.tolerance * scenario.size
    network.listeners.append(lambda beat: beats.update({beat.name: beat}))
    agents, arrived = [network[name] for name in scenario.names], 0
    for step in progress(range(max_steps + 1), 'simulating', 'step'):
        (x, y), setpoints = network.values(), _setpoints(fleet)
        prices, limits = group_prices(groups, beats.values()), [a.limited_by for a in agents]
        there = reached(x - setpoints, allowed)
        if not judge.record(network.time, x, -y, prices, setpoints, tuple(limits)):
            arrived = step + 1
        elif there and all(agent.settled for agent in agents):
            break
        network.run(1 / scenario.algorithm.rate)
    result = judge.result(converged=arrived <= step, steps=min(arrived, step))
    return result if there else replace(result, notes=[NOT_REACHED])


def _watch_to_rest(network: Network, max_steps: int) -> Result:
    """Let the monitor's observer judge, as it knows which units are on."""
    scenario, observer = network.scenario, Observer(network.scenario)
    network.listeners.append(observer.hear)
    history, rested = History('seconds', [(seen := observer.assess(0.0)).sample]), 0.0
    for _ in progress(
        range(int(max_steps / scenario.algorithm.rate / PERIOD)), 'simulating', 'look'
    ):
        network.run(PERIOD)
        _read_topics(observer, network)
        history.add((seen := observer.assess(PERIOD)).sample)
        rested = (rested + PERIOD) * (seen.at_rest and 'resting' not in seen.sample.limited_by)
        if rested > _METERED:
            break
    return replace(seen.result(history), steps=round(network.time * scenario.algorithm.rate))


def play(fleet: SimulatedFleet, playback: Playback, max_steps: int) -> Result:
    """Play a profile. Starting before it and settling after it get `max_steps` each."""
    scenario, network, sensors = fleet.scenario, fleet.network, StandIns(fleet)
    observer = Observer(scenario)
    network.listeners.append(observer.hear)
    patience = max_steps / scenario.algorithm.rate
    seen = observer.assess(0.0)
    history, forecast = History('seconds', [seen.sample]), _Forecast(playback)
    resting, unseen = False, 0.0
    with closing(Bar('playing', playback.duration)) as bar:
        while (playback.overtime if playback.started else network.time) < patience:
            # On a clean network a fleet at rest stays as it is, so that time need not be run.
            idle = playback.until_next - 2 * PERIOD if resting and not network.loss else 0.0
            if (idle := min(idle, sensors.steady_for)) >= _SHORTEST_SKIP and playback.time:
                observer.skip(elapsed := idle)
                sensors.skip(idle)
            else:
                network.run(elapsed := TICK)
                unseen += TICK
            resting = False
            if playback.started or seen.up:
                for topic, value in playback.advance(elapsed, _setpoints(fleet), seen).items():
                    sensors.publish(topic, value)
            if unseen >= PERIOD - 1e-9 or elapsed > TICK:
                _read_topics(observer, network)
                seen, unseen = observer.assess(unseen), 0.0
                history.add(seen.sample)
                resting = (seen.at_rest or seen.saturated) and playback.followed(seen)
                if resting and playback.overtime >= 0:
                    break
                resting &= 'resting' not in seen.sample.limited_by
                bar.show(playback.time)
                forecast.update()
    return playback.outcome(seen.result(history), seen)


def play_visits(fleet: SimulatedFleet, garage: Garage, max_steps: int) -> Result:
    """Play visits. Time is skipped once the setpoints stand still, which is before rest."""
    scenario, network, sensors = fleet.scenario, fleet.network, StandIns(fleet)
    observer = Observer(scenario)
    network.listeners.append(observer.hear)
    patience = max_steps / scenario.algorithm.rate
    history = History('seconds', [(seen := observer.assess(0.0)).sample])
    while not seen.up and network.time < patience:
        network.run(PERIOD)
        history.add((seen := observer.assess(PERIOD)).sample)
    stood, still, unseen = _setpoints(fleet), 0.0, 0.0
    wait = _STILL_FOR + max(unit.response for unit in scenario.agents) + 2 * network.delay
    wait += _LOSSY * network.loss / (1 - network.loss)
    with closing(Bar('playing', garage.duration)) as bar:
        while seen.up and garage.overtime < 0:
            agents = [network[name] for name in network.processes]
            idle = min(
                garage.until_next, sensors.steady_for, _REPLAN if garage.crowded else math.inf
            )
            idle = min(idle, *(agent.plant.steady_for for agent in agents)) - PERIOD / 2
            if (
                skipping := (still >= wait or unseen > wait + 3 * _LONGEST_WAIT)
                and idle >= _SHORTEST_SKIP
            ):
                _read_topics(observer, network)
                history.add(observer.assess(unseen).sample)
                observer.skip(idle)
                sensors.skip(idle)
                unseen = 0.0
                bar.show(garage.time)
            else:
                network.run(PERIOD)
                unseen += PERIOD
            setpoints, cars = _setpoints(fleet), garage.changes
            for topic, value in garage.advance(
                idle if skipping else PERIOD, setpoints, seen
            ).items():
                sensors.publish(topic, value)
            still += PERIOD
            moved = abs(setpoints - stood).sum() > _STILL * scenario.size
            moved |= unseen < _LONGEST_WAIT and _under_way(agents, 2 * _STILL * scenario.size)
            if skipping or moved or cars != garage.changes:
                stood, still = setpoints, 0.0
    while seen.up and unseen < patience:
        network.run(PERIOD)
        _read_topics(observer, network)
        history.add((seen := observer.assess(PERIOD)).sample)
        unseen = patience if seen.at_rest else unseen + PERIOD
    return garage.outcome(seen.result(history), seen)


def _under_way(agents: list[Agent], slack: float) -> bool:
    """Say whether a unit is about to go on or off, or the setpoints are still short of x."""
    switches = filter(None, (agent.plant.switch for agent in agents))
    if any(switch.deciding or switch.holding != switch.on for switch in switches):
        return True
    return sum(abs(agent.x - (agent.setpoint or 0.0)) for agent in agents) > slack


class _Forecast:
    """Says once, after a few seconds, if a profile is going to take long."""

    def __init__(self, playback: Playback) -> None:
        self._playback = playback
        self._start = time.monotonic()
        self._said = False

    def update(self) -> None:
        playback = self._playback
        if self._said or not playback.rows_played:
            return
        if (spent := time.monotonic() - self._start) > _TRIAL:
            # Where rests are skipped, the work goes by the rows and not by their times.
            done = max(playback.time / playback.duration, playback.rows_played)
            self._said, left = True, spent * (1 - done) / done
            if left > _LONG:
                logging.getLogger('dalrap').warning(
                    'the rest of the profile will take about %s to simulate; --speed shortens it',
                    f'{left / 60:.0f} min' if left < 7200 else f'{left / 3600:,.0f} h',
                )


def _setpoints(fleet: SimulatedFleet) -> Array:
    given = fleet.setpoints
    return np.array([given.get(name, np.nan) for name in fleet.scenario.names])


def _read_topics(observer: Observer, network: Network) -> None:
    """Give the observer each x and setpoint, which are fresher than those in the heartbeats."""
    for name in network.processes:
        watched = observer.agents[name]
        watched.x = network[name].x
        if (setpoint := network[name].setpoint) is not None:
            watched.setpoint = setpoint
