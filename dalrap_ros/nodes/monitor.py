"""The monitor's node. The agents need no monitor: it observes, and plays a profile if asked."""

import logging
import math
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python
from std_msgs.msg import Bool, Float64

from dalrap_ros.errors import InputError
from dalrap_ros.interface.parameters import from_parameters, to_parameters
from dalrap_ros.nodes.monitor_diagnostics import statuses
from dalrap_ros.nodes.monitor_player import Player
from dalrap_ros.nodes.ros.addresses import OFFLINE
from dalrap_ros.nodes.ros.fleet_node import LATEST, RECENT, FleetNode, ros, unpack
from dalrap_ros.nodes.ros.spinning import spin
from dalrap_ros.nodes.starting.restart_in_place import inherited
from dalrap_ros.nodes.starting.stopping import Stop
from dalrap_ros.problem.inputs import DEVICE
from dalrap_ros.problem.numbers import boolean, number
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.problem.unit import MONITOR
from dalrap_ros.report.judging.heard_agent import Watched
from dalrap_ros.report.judging.observer import PERIOD, Assessment, Observer
from dalrap_ros.report.storing.live_recorder import Recorder
from dalrap_ros.report.storing.out_folder import PICTURE, show, write_outcome
from dalrap_ros.simulation.playback import TICK
from dalrap_ros.simulation.script import read_script

_MOST_X_TOPICS = 20  # in a larger fleet, the x in each heartbeat has to do
_QUIET = 3.0  # seconds without a driver's report, after which its device's state is not known
_FLAGS = {
    'until_converged': 'End once the fleet has converged, and its setpoints have reached x.',
    'force': "Overwrite the files of an earlier run in 'out'.",
    'plot': 'Open a live window.',
    'json': 'Print the result as JSON instead of a table.',
}


class MonitorNode(FleetNode):
    """Publishes the fleet's totals and health, and records them."""

    def __init__(self, scenario: Scenario, stop: Stop, memory: Any = None) -> None:
        super().__init__(MONITOR, scenario)
        self._stop = stop
        self._flags = {
            key: boolean(self.setting(key, False, text), key) for key, text in _FLAGS.items()
        }
        timeout = number(
            self.setting('timeout', 0.0, 'Seconds after which to end; 0 for never.'), 'timeout'
        )
        self._deadline = time.monotonic() + (timeout or math.inf)
        out = str(self.setting('out', '', 'A folder for the recording and the picture.'))
        self._out = Path(out) if out else None
        profile = str(self.setting('profile', '', 'The absolute path of a profile to play.'))
        visits = str(self.setting('visits', '', 'The absolute path of visits to play.'))
        speed = self.setting('speed', 1.0, 'How many times as fast to play either.')
        script = read_script(
            self.scenario, profile or None, visits or None, speed if profile or visits else 1
        )
        self._observer: Observer
        self._recorder: Recorder
        if memory is not None and memory[0] == self.scenario:
            _, self._observer, self._recorder, script, self._deadline = memory
        else:
            self._observer, tolerance = Observer(self.scenario), self.scenario.algorithm.tolerance
            self._recorder = Recorder(self._out, tolerance, force=self._flags['force'])
        self._recorder.open(window=self._flags['plot'])
        self._player = None if script is None else Player(self, script)
        self._seen = self._observer.assess(0.0)
        self._recorder.add(self._seen.sample)
        self._unseen = 0.0  # seconds since then
        self._numbers = {
            key: self.publisher(Float64, f'{MONITOR}/{key}', 10) for key in _numbers(self._seen)
        }
        self._converged = self.publisher(Bool, f'{MONITOR}/converged', 10)
        self._diagnostics = self.publisher(DiagnosticArray, '/diagnostics', 10)
        self._followed: set[str] = set()
        self._askers: dict[str, tuple[Any, Any]] = {}
        self._lags: dict[str, str] = {}
        self._devices: dict[str, tuple[Any, float]] = {}  # each driver's last report, and when
        for name in self.scenario.devices:
            self.listen(
                DiagnosticStatus, f'{name}/{DEVICE}', partial(self._hear_device, name), LATEST
            )
        self._follow()
        self.every(TICK if self._player else PERIOD, self._tick, self._report)

    def memory(self) -> Any:
        """Return all that it has seen, and how far it has played."""
        script = None if self._player is None else self._player.playback
        return self.scenario, self._observer, self._recorder, script, self._deadline

    def finish(self) -> int:
        """Print the summary, write the files, and return the exit status."""
        seen = self._seen
        self._recorder.close()
        result = seen.result(self._recorder.history)
        if self._player is not None:
            self._player.bar.close()
            result = self._player.playback.outcome(result, seen)
        show(result, as_json=self._flags['json'])
        if self._out is not None:
            try:
                write_outcome(result, self._out, force=self._flags['force'])
                self.get_logger().info(f'wrote {self._out / PICTURE} and the recording beside it')
            except InputError as error:
                logging.getLogger('dalrap').error('%s', error)
        return 0 if result.converged else 1

    def _tick(self, elapsed: float) -> None:
        if self._stop.requested:  # agents may be leaving already
            return
        self._unseen += elapsed
        if self._player is not None:
            self._player.tick(elapsed, self._observer.setpoints(), self._seen)
            if self._unseen < PERIOD - TICK / 2:
                return
        self._seen = seen = self._observer.assess(self._unseen)
        self._unseen = 0.0
        self._recorder.add(seen.sample)
        for key, value in _numbers(seen).items():
            if value is not None and not math.isnan(value):
                self._numbers[key].publish(Float64(data=float(value)))
        self._converged.publish(Bool(data=seen.converged))
        self._follow()
        done = seen.at_rest and self._flags['until_converged']
        if self._player.finished(seen) if self._player else done:
            self._stop.request()

    def _report(self) -> None:
        """Once a second: diagnostics, a status line if it has changed, and the deadline."""
        seen, sample = self._seen, self._seen.sample
        heard = {n: m for n, (m, at) in self._devices.items() if time.monotonic() - at < _QUIET}
        devices = {name: heard.get(name) for name in self.scenario.devices}
        message = DiagnosticArray(
            status=statuses(self.get_namespace(), seen, self._observer, self._lags, devices)
        )
        message.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(message)
        words = [
            'converged' if seen.converged else 'not converged',
            f'total {sample.total + sample.load:.7g} of {sample.demand:.7g}',
            *[f'setpoints {sample.supplied + sample.load:.7g}'] * math.isfinite(sample.supplied),
            *[f'measured {sample.measured:.4g}'] * math.isfinite(sample.measured),
            *[f'price {seen.price + 0:.6g}'] * math.isfinite(seen.price),
            *([OFFLINE] if self.offline else seen.notes),
        ]
        # Figures alone are no change of state, but for the limit at which the fleet has converged.
        state = [words[0], *seen.notes]
        if any(
            self.changes.since(
                state + [f'at_{hash(sample.demand) % 2**32:x}'] * seen.converged, time.monotonic()
            )
        ):
            if self._player is not None:
                self._player.bar.clear()
            self.get_logger().info(f'{sample.time:.0f} s: {", ".join(words)}')
        for name, agent in self._observer.agents.items():
            if agent.state == 'running' and agent.cost is None and agent.filed.cost is not None:
                self._ask_cost(name, agent)
        if time.monotonic() >= self._deadline:
            self._stop.request()

    def _follow(self) -> None:
        for name in self._observer.agents.keys() - self._followed:
            self._followed.add(name)
            self.listen(DiagnosticStatus, f'{name}/links', self._hear, RECENT)
            few = len(self._observer.agents) <= _MOST_X_TOPICS
            if few:
                self.listen(Float64, f'{name}/x', partial(self._hear_x, name), LATEST)
            # The heartbeats' setpoints differ too much in age to hold their sum against a limit.
            if few or self._player is not None or self.scenario.cap is not None:
                hear = partial(self._hear_setpoint, name)
                self.listen(Float64, f'{name}/setpoint', hear, LATEST)

    def _hear(self, message: Any) -> None:
        self._observer.hear(unpack(message))
        self._lags[message.name] = message.message

    def _hear_device(self, name: str, message: Any) -> None:
        self._devices[name] = message, time.monotonic()

    def _hear_x(self, name: str, message: Any) -> None:
        self._observer.hear_x(name, message.data)

    def _hear_setpoint(self, name: str, message: Any) -> None:
        self._observer.hear_setpoint(name, message.data)

    def _ask_cost(self, name: str, agent: Watched) -> None:
        """Read a changed cost from its agent's parameters, if the file gave us the old one."""
        if name in self._askers:
            client, unanswered = self._askers[name]
            client.remove_pending_request(unanswered)
        else:
            client = self.create_client(GetParameters, f'{name}/get_parameters')
        keys, revision = list(to_parameters(agent.filed)), agent.revision

        def take(future: Any) -> None:
            values = [parameter_value_to_python(value) for value in future.result().values]
            with suppress(ValueError):  # its file has another kind of cost than ours
                unit, in_service = from_parameters(
                    agent.filed, dict(zip(keys, values, strict=True))
                )
                agent.fetched = revision, (unit if in_service else unit.switched_off()).known_cost

        future = client.call_async(GetParameters.Request(names=keys))
        future.add_done_callback(take)
        self._askers[name] = client, future


def _numbers(seen: Assessment) -> dict[str, float | None]:
    """Return the value of each of the monitor's numeric topics, if it is known."""
    sample, levels = seen.sample, seen.sample.groups
    keys = 'demand', 'total', 'supplied', 'measured', 'mismatch'
    values = {key: getattr(sample, key) for key in keys}
    for name, total, price in zip(sample.cast.groups, levels.total, levels.price, strict=True):
        values |= {f'groups/{name}/total': total, f'groups/{name}/price': price}
    return values | {'cost': seen.cost}


def run(scenario: Scenario, ros_arguments: Sequence[str], stop: Stop) -> int:
    """Run the monitor until it is done or a signal comes, and return the exit status."""
    memory = inherited().get(MONITOR)
    with ros(ros_arguments, lambda: MonitorNode(scenario, stop, memory)) as (node, host):
        spin([node], stop, host)
        return node.finish()
