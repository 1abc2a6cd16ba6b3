"""The processes that make up a fleet on one machine. Launch files and `dalrap run` share it."""

import math
import os
import re
import tempfile
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dalrap_ros.drivers.fitting import drivers, require_extras
from dalrap_ros.errors import InputError, unknown
from dalrap_ros.formats.scenario_writer import save
from dalrap_ros.nodes.ros import discovery
from dalrap_ros.nodes.ros.shared_process import ROOMY
from dalrap_ros.nodes.starting.stopping import Lifeline
from dalrap_ros.problem.numbers import whole
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.report.storing.out_folder import check_folder
from dalrap_ros.simulation.script import read_script

DISCOVERY = ('localhost', 'subnet')
MOST_AGENTS = 1000
_ALONE = 12  # agents up to which each has a process to itself
_MOST_PROCESSES = discovery.MOST_PROCESSES - 4  # the monitor and tools need some
_MONITORS = ('until_converged', 'timeout', 'force', 'plot', 'json', 'speed')
_NAMESPACE = re.compile(r'/?([A-Za-z_]\w*(/[A-Za-z_]\w*)*)?', re.ASCII)


@dataclass(frozen=True)
class Options:
    """How to run a fleet, beyond what its scenario says."""

    namespace: str = ''
    until_converged: bool = False
    timeout: float = 0.0
    out: Path | None = None
    force: bool = False
    plot: bool = False
    json: bool = False
    processes: int = 0
    discovery: str = 'localhost'
    profile: Path | None = None
    speed: float = 1.0
    visits: Path | None = None
    devices: bool = True


@dataclass(frozen=True)
class Process:
    """One executable of this package, and what to give it."""

    executable: str
    arguments: tuple[str, ...]
    parameters: dict[str, bool | float | str] = field(default_factory=dict)


class Plan:
    """A monitor, groups of agents and drivers, which read a copy of the scenario."""

    def __init__(self, scenario: Scenario, options: Options) -> None:
        scenario.require_costs(scenario.names)
        if options.discovery not in DISCOVERY:
            raise InputError(unknown('discovery', options.discovery, DISCOVERY))
        check_folder(options.out, force=options.force)
        # A mistake in either file starts no node.
        read_script(scenario, options.profile, options.visits, options.speed)
        if not options.devices:
            scenario = scenario.without_devices()
        elif scenario.devices and options.visits is not None:
            raise InputError(
                'made-up visits would drive real devices: give --no-devices', 'visits'
            )
        require_extras(list(scenario.devices.values()))
        self.namespace = check_namespace(options.namespace)
        groups = group(scenario, options.processes)
        self._folder = tempfile.TemporaryDirectory(prefix='dalrap-')
        self._lifeline = Lifeline(self._folder.name)
        # A sourced ROS 2 sets SUBNET by itself, so the environment is not the user's wish.
        self.environment = discovery.environment(options.discovery) | self._lifeline.environment
        path = Path(self._folder.name, 'scenario.yaml')
        save(scenario, path)
        # Only what was asked for, as these would override a parameter file.
        parameters: dict[str, bool | float | str] = {
            key: value
            for key in _MONITORS
            if (value := getattr(options, key)) != getattr(Options, key)
        }
        for key in ('out', 'profile', 'visits'):
            if (place := getattr(options, key)) is not None:
                parameters[key] = str(
                    place.absolute() if place.exists() or key == 'out' else place
                )
        self.monitor = Process('monitor_node', (str(path),), parameters)
        self.agents = [Process('agent_node', (str(path), *names)) for names in groups]
        self.drivers = [Process('device_node', (str(path), *names)) for names in drivers(scenario)]

    def close(self) -> None:
        """Remove the copy of the scenario. A node that still runs then ends."""
        self._lifeline.close()
        self._folder.cleanup()


def check_namespace(namespace: str) -> str:
    """Return a namespace in its absolute form, if ROS can use it."""
    if not _NAMESPACE.fullmatch(namespace.rstrip('/')) or len(namespace) > 128:
        raise InputError(f'ROS cannot use the namespace {namespace!r}: try one like site_a')
    return '/' + namespace.strip('/')


def group(scenario: Scenario, processes: int = 0) -> list[list[str]]:
    """Share the agents among processes, with neighbours together. 0 chooses how many."""
    count, processes = len(scenario.agents), whole(processes, 'processes')
    if count > MOST_AGENTS:
        raise InputError(f'one machine runs at most {MOST_AGENTS:,} nodes; try dalrap simulate')
    cores = os.cpu_count() or 1
    # A crowd is quickest in few processes. Short of one, more of them keep the parameters.
    shared = min(math.ceil(count / 4), cores if count > 2 * cores * ROOMY else 2 * cores)
    automatic = count if count <= _ALONE else min(shared, _MOST_PROCESSES)
    processes = min(processes or automatic, count)
    if processes > _MOST_PROCESSES:
        raise InputError(f'discovery finds at most {_MOST_PROCESSES} on one machine', 'processes')
    left = dict(scenario.neighbours)
    sizes = [(i + 1) * count // processes - i * count // processes for i in range(processes)]
    return [_grow(left, size) for size in sizes]


def _grow(left: dict[str, Any], size: int) -> list[str]:
    """Take agents out of `left`, each time the one with the most of its links to those taken."""
    taken: list[str] = []
    ties = defaultdict[str, float](float)
    while len(taken) < size:
        taken.append(name := max(ties or left, key=lambda other: ties.get(other, 0.0)))
        ties.pop(name, None)
        for other in left.pop(name):
            if other in left:
                ties[other] += 1 / len(left[other])
    return taken
