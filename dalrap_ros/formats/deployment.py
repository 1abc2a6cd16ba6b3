"""A folder for each controller, holding that agent's cost and no other's."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from dalrap_ros.algorithm.gains import price_scale
from dalrap_ros.errors import InputError, printable
from dalrap_ros.formats.files import refuse_existing, write_text
from dalrap_ros.formats.scenario_writer import dump
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.problem.unit import MONITOR

MOST_AGENTS = 1000  # every folder lists every agent

_SERVICE = """\
[Unit]
Description={description}
Wants=network-online.target
After=network-online.target
StartLimitIntervalSec=0

[Service]
WorkingDirectory=/etc/dalrap/{name}
ExecStart=/bin/bash -c 'source ./setup.bash && exec dalrap {arguments}'
Restart=always
RestartSec=1
DynamicUser=yes
LogsDirectory=dalrap-{name}
Environment=ROS_LOG_DIR=/var/log/dalrap-{name}

[Install]
WantedBy=multi-user.target
"""

_SETUP = """\
# The service reads this before it starts. Keep the line that fits this controller.
export PATH=/opt/dalrap/bin:$PATH          # installed with pip into /opt/dalrap
# source /opt/dalrap/install/setup.bash    # built with colcon in /opt/dalrap

# Anyone on this DDS domain can steer the fleet.
export ROS_DOMAIN_ID=0
# Without multicast: set LOCALHOST, and list the neighbours' and the monitor's addresses.
export ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET
# export ROS_STATIC_PEERS='192.0.2.11;192.0.2.12'
"""


def deploy(scenario: Scenario, folder: Path, *, force: bool) -> None:
    """Write the folders of every agent and of the monitor."""
    if len(scenario.agents) > MOST_AGENTS:
        raise InputError(f'deploy takes at most {MOST_AGENTS:,} agents')
    scenario.require_costs(scenario.names)
    files = {folder / path: text for path, text in _files(scenario)}
    refuse_existing(files, force=force)
    new = [path for path in files if not path.exists()]
    try:
        for path, text in files.items():
            write_text(path, text, force=force)
    except BaseException:
        for path in new:
            path.unlink(missing_ok=True)
        raise


def _files(scenario: Scenario) -> Iterator[tuple[Path, str]]:
    # The gains want the prices' order of magnitude, and that is all they are told.
    magnitude = scenario.algorithm.price_scale or 10.0 ** round(math.log10(price_scale(scenario)))
    settings = replace(scenario.algorithm, price_scale=magnitude)
    hidden = [replace(unit, cost=None) for unit in scenario.agents]
    for name in (*scenario.names, MONITOR):
        units = [scenario.agent(name) if unit.name == name else unit for unit in hidden]
        if name == MONITOR:
            label, arguments = '', 'monitor scenario.yaml'
        else:
            label, arguments = scenario.agent(name).label, f'agent scenario.yaml {name}'
        description = _literal(f'dalrap_ros {name}' + (f' ({label})' if label else ''))
        service = _SERVICE.format(description=description, name=name, arguments=arguments)
        yield (
            Path(name, 'scenario.yaml'),
            dump(replace(scenario, agents=units, algorithm=settings)),
        )
        yield Path(name, f'dalrap-{name}.service'), service
        yield Path(name, 'setup.bash'), _SETUP


def _literal(text: str) -> str:
    """Keep systemd from reading users' text as a specifier or a new line."""
    return printable(text).replace('%', '%%')
