"""A folder for each controller, holding that agent's cost and no other's."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from dalrap_ros.algorithm.gains import price_scale
from dalrap_ros.drivers.fitting import drivers, fittings, node_name
from dalrap_ros.errors import InputError, printable
from dalrap_ros.formats import policy
from dalrap_ros.formats.files import refuse_existing, write_text
from dalrap_ros.formats.scenario_writer import dump
from dalrap_ros.problem.devices.links import FILES, Link, Ocpp
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.problem.unit import MONITOR

MOST_AGENTS = 1000  # every folder lists every agent
OPERATOR = 'operator-station'  # a folder's name that no agent can have

_SERVICE = """\
[Unit]
Description={description}
Wants=network-online.target
After=network-online.target
StartLimitIntervalSec=0

[Service]
Type=notify
WatchdogSec=30
WorkingDirectory=/etc/dalrap/{name}
ExecStart=/bin/bash -c 'source ./setup.bash && exec dalrap {arguments} --disable-external-lib-logs'
Restart=always
RestartSec=1
DynamicUser=yes
{extras}
[Install]
WantedBy=multi-user.target
"""

_INSTALL = """\
# The service reads this before it starts. Keep the line that fits this controller.
export PATH=/opt/dalrap/bin:$PATH          # installed with pip into /opt/dalrap
# source /opt/dalrap/install/setup.bash    # built with colcon in /opt/dalrap
"""
_BORROWED = '# Source this after ROS 2, before starting a node or a tool.\n'
_NETWORK = """
# Without keys, anyone on this DDS domain can steer the fleet.
export ROS_DOMAIN_ID=0
# Without multicast: set LOCALHOST, and list the neighbours' and the monitor's addresses.
export ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET
# export ROS_STATIC_PEERS='192.0.2.11;192.0.2.12'
"""

# The service's user is made up at each start, so it gets a copy of the keys that it can read.
_SECURED_SERVICE = """\
RuntimeDirectory=dalrap-{name}
RuntimeDirectoryMode=0700
ExecStartPre=+/bin/cp -rT /etc/dalrap/{name}/keys %t/dalrap-{name}/keys
ExecStartPre=+/bin/chown -R --reference=%t/dalrap-{name} %t/dalrap-{name}/keys
Environment=DALRAP_KEYS=%t/dalrap-{name}/keys
"""

_SECURED_SETUP = """
# Run only with the keys that make-keys.sh put beside this file. They are for one ROS_DOMAIN_ID.
export ROS_SECURITY_ENABLE=true ROS_SECURITY_STRATEGY=Enforce
export ROS_SECURITY_KEYSTORE=${{DALRAP_KEYS:-$(cd "$(dirname "${{BASH_SOURCE[0]}}")" && pwd)/keys}}
export ROS_SECURITY_ENCLAVE_OVERRIDE={enclave}
"""

_MAKE_KEYS = """\
#!/bin/bash
# Makes the fleet's keys from policy.xml, and puts each holder's own into its folder.
# Run it with ROS 2 sourced. certificate-authority/ can make any key: copy it to no controller.
set -euo pipefail
cd "$(dirname "$0")"
umask 077
source <(grep '^export ROS_DOMAIN_ID=' monitor/setup.bash)
ros2 security generate_artifacts -k certificate-authority -p policy.xml

give() {
  mkdir -p "$1/keys/enclaves$2"
  cp -L "certificate-authority/enclaves$2"/*.{pem,p7s} "$1/keys/enclaves$2"
}
"""


def deploy(scenario: Scenario, folder: Path, *, force: bool, secure: bool = False) -> None:
    """Write the folders of every agent and of the monitor, and if `secure` an SROS 2 policy."""
    if len(scenario.agents) > MOST_AGENTS:
        raise InputError(f'deploy takes at most {MOST_AGENTS:,} agents')
    scenario.require_costs(scenario.names)
    holders = _holders(scenario) if secure else {}
    files = {folder / path: text for path, text in _files(scenario, holders)}
    refuse_existing(files, force=force)
    new = [path for path in files if not path.exists()]
    try:
        for path, text in files.items():
            write_text(path, text, force=force)
    except BaseException:
        for path in new:
            path.unlink(missing_ok=True)
        raise


def driver_folders(scenario: Scenario) -> dict[str, list[str]]:
    """Return each driver's folder, with the names of its devices."""
    folders = {node_name(names): names for names in drivers(scenario)}
    if taken := folders.keys() & {*scenario.names}:
        raise InputError(f"a driver's folder would be that of the agent {min(taken)}: rename it")
    return folders


def _holders(scenario: Scenario) -> dict[str, policy.Enclave]:
    """Return the enclave whose key each folder gets."""
    devices = fittings(scenario)
    ports = {
        node: [devices[name] for name in names] for node, names in driver_folders(scenario).items()
    }
    return {
        **{node: policy.port_enclave(node, each) for node, each in ports.items()},
        **{name: policy.agent_enclave(scenario, name) for name in scenario.names},
        **{f'{name}/driver': policy.driver_enclave(name) for name in scenario.names},
        MONITOR: policy.monitor_enclave(scenario),
        OPERATOR: policy.operator_enclave(scenario),
    }


def _files(scenario: Scenario, holders: dict[str, policy.Enclave]) -> Iterator[tuple[Path, str]]:
    # The gains want the prices' order of magnitude, and that is all they are told.
    magnitude = scenario.algorithm.price_scale or 10.0 ** round(math.log10(price_scale(scenario)))
    settings = replace(scenario.algorithm, price_scale=magnitude)
    hidden = [replace(unit, cost=None) for unit in scenario.agents]
    ports = driver_folders(scenario)
    for name in (*scenario.names, MONITOR, *ports):
        units = [scenario.agent(name) if unit.name == name else unit for unit in hidden]
        if name == MONITOR:
            label, arguments = '', 'monitor scenario.yaml'
        elif name in ports:
            label, arguments = '', f'device scenario.yaml {" ".join(ports[name])}'
        else:
            label, arguments = scenario.agent(name).label, f'agent scenario.yaml {name}'
        description = _literal(f'dalrap_ros {name}' + (f' ({label})' if label else ''))
        links = [scenario.devices[each] for each in ports.get(name, ())]
        extras, moved = _access(name, links)
        units = [
            replace(u, device=moved.get(u.device, u.device)) if u.device else u for u in units
        ]
        arguments += ' --ros-args'
        if name == MONITOR:  # it says by this status that the fleet had not converged
            extras += 'SuccessExitStatus=1\n'
        if holders:
            extras += _SECURED_SERVICE.format(name=name)
            arguments += f' --enclave {holders[name].path}'
            arguments += f' -r {policy.EVENTS}:=/{policy.own_events(name)}'
        service = _SERVICE.format(
            description=description, name=name, arguments=arguments, extras=extras
        )
        yield (
            Path(name, 'scenario.yaml'),
            dump(replace(scenario, agents=units, algorithm=settings)),
        )
        yield Path(name, f'dalrap-{name}.service'), service
        if not holders:
            yield Path(name, 'setup.bash'), _INSTALL + _NETWORK
    for holder, enclave in holders.items():
        install = _INSTALL if holder in (*scenario.names, MONITOR, *ports) else _BORROWED
        setup = install + _NETWORK + _SECURED_SETUP.format(enclave=enclave.path)
        yield Path(holder, 'setup.bash'), setup
    if holders:
        yield Path('policy.xml'), policy.policy(holders.values())
        gifts = ''.join(f'give {holder} {enclave.path}\n' for holder, enclave in holders.items())
        yield Path('make-keys.sh'), _MAKE_KEYS + gifts


def _access(name: str, links: Sequence[Link]) -> tuple[str, dict[Link, Link]]:
    """Return the lines that give a driver its serial port and its secrets, and its links to them.

    The service's user is made up at each start, so systemd hands it copies of the secrets.
    """
    lines = ['SupplementaryGroups=dialout\n'] * any(
        getattr(link, 'serial', False) for link in links
    )
    paths = dict.fromkeys(
        path for link in links for key in FILES if (path := getattr(link, key, 0))
    )
    copies = {path: f'/run/credentials/dalrap-{name}.service/{i}' for i, path in enumerate(paths)}
    lines += [f'LoadCredential={i}:{_literal(str(path))}\n' for i, path in enumerate(paths)]
    return ''.join(lines), {
        link: link._replace(**{key: copies.get(getattr(link, key)) for key in FILES})  # type: ignore[arg-type]
        for link in links
        if isinstance(link, Ocpp)
    }


def _literal(text: str) -> str:
    """Keep systemd from reading users' text as a specifier or a new line."""
    return printable(text).replace('%', '%%')
