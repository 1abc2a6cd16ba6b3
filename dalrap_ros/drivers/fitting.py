"""A scenario's devices: whether each suits its unit or input, and which share a process."""

from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from typing import NamedTuple

from dalrap_ros.drivers.registers import encode, per_unit
from dalrap_ros.errors import InputError, inside, listed, unknown
from dalrap_ros.formats.maps import read_map
from dalrap_ros.problem.devices.links import SUNSPEC, Link, Modbus, Ocpp
from dalrap_ros.problem.devices.register_map import RegisterMap
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.problem.unit import Unit

_MODULES = {'modbus': ('pymodbus', 'serial'), 'ocpp': ('ocpp', 'websockets')}


class Fitting(NamedTuple):
    """One device, under the name of its agent or input."""

    name: str
    link: Link
    unit: Unit | None  # an input has none
    registers: RegisterMap | None  # unless it is discovered, or a charger

    @property
    def topics(self) -> list[str]:
        """The topics on which its readings go."""
        if self.unit is None:
            return [self.name]
        return [f'{self.name}/measured', *[f'{self.name}/battery'] * bool(self.unit.storage)]


def fittings(scenario: Scenario) -> dict[str, Fitting]:
    """Return every device, or raise InputError at the place of one that cannot work."""
    units, found = {unit.name: unit for unit in scenario.agents}, {}
    for name, link in scenario.devices.items():
        unit = None if name in scenario.inputs else units[name]
        with inside('inputs' if unit is None else 'agents', name, 'device'):
            registers = None
            if isinstance(link, Ocpp) or link.map == SUNSPEC:
                per_unit('W', scenario.unit, link)
            else:
                with inside('map'):
                    registers = read_map(link.map) if isinstance(link.map, str) else link.map
                    _check(registers, unit, link, scenario.unit)
            found[name] = Fitting(name, link, unit, registers)
    return found


def drivers(scenario: Scenario) -> list[list[str]]:
    """Name the devices of each driver. There is one for each port."""
    ports: dict[str, list[str]] = {}
    for name, link in scenario.devices.items():
        ports.setdefault(link.port, []).append(name)
    return list(ports.values())


def served(scenario: Scenario, names: Sequence[str]) -> list[str]:
    """Add to some devices those that no second process could reach, as they share a port."""
    links, names = scenario.devices, [name.strip('/') for name in names]
    for name in names:
        if name not in links:
            raise InputError(unknown('device', name, links))
    held = {links[n].port for n in names if getattr(links[n], 'serial', True)}
    return list(dict.fromkeys([*names, *(n for n, link in links.items() if link.port in held)]))


def node_name(names: Sequence[str]) -> str:
    """Return the name of the node, and of the folder, of the driver for some devices."""
    return f'{names[0].removeprefix("groups/").replace("/", "_").rstrip("_")}_driver'


def require_extras(links: Sequence[Link]) -> None:
    """Say what to install if a protocol's library is missing."""
    for extra in sorted({link._fields[0] for link in links}):
        if missing := [module for module in _MODULES[extra] if find_spec(module) is None]:
            raise InputError(
                f'{missing[0]} is missing for the devices: run pip install ".[{extra}]" in the '
                'project'
            )


def describe(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Yield the lines of `dalrap check`."""
    devices = fittings(scenario)
    for names in drivers(scenario):
        link = devices[names[0]].link
        protocol = 'Modbus at' if isinstance(link, Modbus) else 'OCPP, listening on'
        yield 'driver', f'{protocol} {link.port}: {listed(names)}'
    units = [(f, f.unit) for f in devices.values() if f.unit is not None]
    words = [f.name for f, u in units if u.failsafe and f.registers and not f.registers.failsafe]
    if words:
        yield 'note', f"no watchdog is in the map, so the 'failsafe' is your word: {listed(words)}"
    if exposed := [f.name for f in devices.values() if getattr(f.link, 'auth', '') == 'none']:
        yield 'note', f'anyone who reaches the port can pose as the charger of {listed(exposed)}'


def _check(registers: RegisterMap, unit: Unit | None, link: Modbus, label: str) -> None:
    for register in (*registers.measured, *registers.value):
        per_unit(register.unit, label, link)
    if unit is None:
        if not (readings := registers.value or registers.measured):
            raise InputError("has no 'value', which an input reads")
        if link.phase not in (None, 1) and len(readings[0].address) == 1:
            raise InputError(f'has one phase, and so no phase {link.phase}')
        return
    if registers.setpoint is None:
        raise InputError("has no 'setpoint', which an agent's device needs")
    factor = per_unit(registers.setpoint.unit, label, link)
    with inside('setpoint'):
        for x in (unit.min, unit.max):
            encode(registers.setpoint, x * factor)
    if registers.timeout is not None and unit.failsafe is not None:
        with inside('timeout'):
            encode(registers.timeout, unit.failsafe.after)
