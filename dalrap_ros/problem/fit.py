"""Whether a scenario's units fit its limits, and each other. Each check raises InputError."""

import math
from typing import TYPE_CHECKING

from dalrap_ros.errors import InputError
from dalrap_ros.problem.costs.kinds import Charging
from dalrap_ros.problem.devices.links import check_sharing

if TYPE_CHECKING:
    from dalrap_ros.problem.scenario import Scenario


def check_demand(scenario: 'Scenario') -> None:
    """Refuse a demand that the units cannot meet."""
    if scenario.fallback is not None:
        raise InputError("needs a 'cap' to fall back from", 'fallback')
    low, high = scenario.range
    if not low - 1e-12 * scenario.size <= scenario.total <= high + 1e-12 * scenario.size:
        unit = f' {scenario.unit}' if scenario.unit else ''
        loads = '' if scenario.total == scenario.demand else ' (with local loads)'
        raise InputError(
            f"{scenario.total:.12g}{unit}{loads} is outside the fleet's range, "
            f'{low:.12g} to {high:.12g}{unit}',
            'demand',
        )


def check_above_minima(scenario: 'Scenario', cap: float) -> None:
    """Refuse a cap that the minima and loads exceed."""
    least = math.fsum(unit.min + unit.load for unit in scenario.agents)
    if cap < least - 1e-12 * scenario.size:
        loads = ' and loads' * any(unit.load for unit in scenario.agents)
        raise InputError(f'{cap:.12g} is below the sum of the minima{loads}, {least:.12g}')


def check_devices(scenario: 'Scenario') -> None:
    """Refuse devices that would share a name or an address."""
    if twice := [u.name for u in scenario.agents if u.device and u.name in scenario.inputs]:
        raise InputError('has the name of an input, so its driver would too', 'agents', twice[0])
    kinds = {name: 'inputs' if name in scenario.inputs else 'agents' for name in scenario.devices}
    check_sharing({(kinds[name], name, 'device'): link for name, link in scenario.devices.items()})


def check_needs_of_units(scenario: 'Scenario') -> None:
    """Refuse a unit's keys that need a cap, or exact limits, where there are none."""
    for unit in scenario.agents:
        if isinstance(unit.cost, Charging) and (scenario.cap is None or not unit.max):
            raise InputError(
                "a charging cost needs a 'cap', and a max above 0", 'agents', unit.name, 'cost'
            )
        if unit.min_on and scenario.cap is None:
            cause = "needs a 'cap': under a demand, switch units with in_service"
            raise InputError(cause, 'agents', unit.name, 'min_on')
        if unit.min_on and scenario.algorithm.penalty is not None:
            raise InputError("needs 'limits: exact'", 'agents', unit.name, 'min_on')


def check_failsafes(scenario: 'Scenario') -> None:
    """Refuse failsafe values that do not fit under a limit."""
    if not (raised := [unit.name for unit in scenario.agents if unit.floor > unit.min]):
        return
    floors = {unit.name: unit.floor for unit in scenario.agents}
    bounds = {group.name: (f"the max of '{group.name}'", group.max) for group in scenario.groups}
    bounds['cap'] = 'the cap', scenario.total
    if scenario.fallback is not None and scenario.fallback.cap < scenario.total:
        bounds['cap'] = 'the fallback', scenario.fallback.cap
    for key, weights in scenario.guarded.items():
        least, (limit, bound) = (
            math.fsum(w * floors[n] for n, w in weights.items()),
            bounds[key],
        )
        if least > bound + 1e-12 * scenario.size and (
            names := [n for n in raised if n in weights]
        ):
            raise InputError(
                f'the failsafe values and minima add up to {least:.12g}, which does not fit '
                f'under {limit}, {bound:.12g}',
                *('agents', names[-1], 'failsafe'),
            )
