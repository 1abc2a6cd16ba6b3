"""The least SROS 2 policy under which a fleet works: who may open which topics and services."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from xml.etree import ElementTree

from dalrap_ros.drivers.fitting import Fitting
from dalrap_ros.errors import InputError
from dalrap_ros.interface.topics import inputs_of, overheard_by
from dalrap_ros.problem.inputs import DEVICE
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.problem.unit import MONITOR

EVENTS = '/parameter_events'
_LONGEST_PATH = 64  # it is a certificate's common name
_PARAMETER_SERVICES = (
    'describe_parameters',
    'get_parameter_types',
    'get_parameters',
    'list_parameters',
    'set_parameters',
    'set_parameters_atomically',
)
_TOOLS = ('_ros2cli_*', 'rqt_*', 'rosbag2_*', 'operator*')  # the names that their nodes have


@dataclass(frozen=True)
class Enclave:
    """What the holder of one key may open. Names are relative to the root namespace."""

    path: str
    node: str
    publish: Sequence[str]
    subscribe: Sequence[str]
    reply: Sequence[str]
    request: Sequence[str] = ()

    def __post_init__(self) -> None:
        if len(self.path) > _LONGEST_PATH:
            raise InputError(f"{self.path} is too long a name for a key: shorten the agent's")


def own_events(name: str) -> str:
    """Return where a secured node sends its parameter events, which show its cost.

    Every C++ node reads the usual topic, a device driver among them.
    """
    return f'{name}{EVENTS}'


def agent_enclave(scenario: Scenario, name: str) -> Enclave:
    """Let an agent publish its own topics, and read its neighbours' and its inputs."""
    shared, said = ['y', 'pulse', 'links'], ['x', 'settled', 'setpoint', 'limited_by']
    return Enclave(
        f'/agents/{name}',
        name,
        publish=[*_under([name], shared + said), own_events(name), 'rosout'],
        subscribe=[
            *_under(scenario.neighbours[name], shared),
            *inputs_of(scenario, name),
            *_under(overheard_by(scenario, name), ['setpoint']),
            *[f'{name}/{DEVICE}'] * (name in scenario.devices),
            f'{name}/join',  # nobody may publish it: a heartbeat there could bear any name
            'clock',
        ],
        reply=_under([name], _PARAMETER_SERVICES),
    )


def monitor_enclave(scenario: Scenario) -> Enclave:
    """Let the monitor read what agents publish, but no parameter, and steer nothing."""
    return Enclave(
        f'/{MONITOR}',
        MONITOR,
        publish=[f'{MONITOR}/*', 'diagnostics', 'rosout'],
        subscribe=[
            *_under(scenario.names, ['links', 'x', 'setpoint']),
            *_under(scenario.devices, [DEVICE]),
            'clock',
        ],
        reply=_under([MONITOR], _PARAMETER_SERVICES),
    )


def driver_enclave(name: str) -> Enclave:
    """Let a device's driver, the node /NAME/driver, read its setpoint and say what it draws."""
    return Enclave(
        f'/drivers/{name}',
        'driver',
        publish=[
            *_under([name], ['load', 'measured', 'energy', 'deadline', 'battery']),
            'rosout',
            EVENTS[1:],
        ],
        subscribe=[*_under([name], ['setpoint', 'limited_by']), EVENTS[1:]],
        reply=[f'{name}/driver/*'],
    )


def port_enclave(node: str, devices: Sequence[Fitting]) -> Enclave:
    """Let one of our own drivers read its devices' setpoints, and publish what they say."""
    names = [device.name for device in devices]
    readings = [topic for device in devices for topic in device.topics]
    return Enclave(
        f'/ports/{node}',
        node,
        publish=[*readings, *_under(names, [DEVICE]), own_events(node), 'rosout'],
        subscribe=[*(f'{each.name}/setpoint' for each in devices if each.unit), 'clock'],
        reply=[],
    )


def operator_enclave(scenario: Scenario) -> Enclave:
    """Let an operator read everything and set inputs and parameters, but pose as no agent."""
    inputs = dict.fromkeys(topic for name in scenario.names for topic in inputs_of(scenario, name))
    return Enclave(
        '/operator',
        'operator',
        publish=[*inputs, 'rosout', EVENTS[1:], 'events/write_split'],
        subscribe=['*'],
        reply=_under(_TOOLS, ['*']),
        request=_under(['*'], _PARAMETER_SERVICES),
    )


def policy(enclaves: Iterable[Enclave]) -> str:
    """Return the policy file for `ros2 security generate_artifacts`."""
    add = ElementTree.SubElement
    root = ElementTree.Element('policy', version='0.2.0')
    everyone = add(root, 'enclaves')
    for enclave in enclaves:
        profiles = add(add(everyone, 'enclave', path=enclave.path), 'profiles')
        profile = add(profiles, 'profile', ns='/', node=enclave.node)
        for kind, rights in (('topic', 'publish subscribe'), ('service', 'reply request')):
            for right in rights.split():
                if names := getattr(enclave, right):
                    rule = add(profile, f'{kind}s', {right: 'ALLOW'})
                    for name in names:
                        add(rule, kind).text = f'/{name}'
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding='unicode') + '\n'


def _under(names: Iterable[str], endings: Sequence[str]) -> list[str]:
    return [f'{name}/{ending}' for name in names for ending in endings]
