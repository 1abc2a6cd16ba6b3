"""What a scenario's limits promise of the current in the wire, for `dalrap check`."""

import math
from collections.abc import Iterator, Sequence

from dalrap_ros.agent.senses import metered
from dalrap_ros.errors import listed
from dalrap_ros.problem.inputs import METER
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.problem.unit import RESPONSE, Unit
from dalrap_ros.safety.guard import CAP
from dalrap_ros.site import meter

SPREAD = 2.0  # seconds for a reading to reach every agent and change its setpoint


def promise(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Yield lines on what holds, how long a load step can exceed it, and what is missing."""
    if not scenario.guarded:
        if any(unit.failsafe for unit in scenario.agents):
            yield 'note', "under a demand, 'on_silence' and not 'failsafe' decides who takes over"
        return
    units = [u for u in scenario.agents if any(u.name in w for w in scenario.guarded.values())]
    groups = scenario.guarded.keys() - {CAP}
    limits = ['the cap'] * (CAP in scenario.guarded) + ["each guarded group's max"] * bool(groups)
    times = sorted({unit.response for unit in units})
    within = f'{times[0]:g} to ' * (len(times) > 1) + f'{times[-1]:g} s'
    yield (
        'promise',
        f'the real total keeps to {" and ".join(limits)}, if each device follows its setpoint '
        f'within its response ({within})',
    )
    meters = {key: topic for topic, (key, _) in metered(scenario).items()}
    for key, weights in scenario.guarded.items():
        fall = max(meter.fall(unit) for unit in units if unit.name in weights)
        name = 'the cap' if key == CAP else key
        if key in meters:
            lag = scenario.inputs[meters[key]].lag
            lag = meter.LAG if lag is None else lag
            yield (
                'load step',
                f'can exceed {name} for {lag + fall + SPREAD:.3g} s: {lag:g} for the meter, '
                f'{fall:.3g} for the slowest device to come down, and {SPREAD:g} for the fleet',
            )
        elif key == CAP:
            yield (
                'load step',
                f'can exceed the cap for {fall + SPREAD:.3g} s after it is published',
            )
    for text in _missing(scenario, units, set(meters)):
        yield 'missing', text
    if lenders := [u.name for u in units if u.failsafe and u.min < u.floor and u.min < 0]:
        yield 'note', f'no discharge below the failsafe value is counted on: {listed(lenders, 5)}'


def _missing(scenario: Scenario, units: Sequence[Unit], metered_limits: set[str]) -> Iterator[str]:
    def whose(names: list[str]) -> str:
        return 'every unit' if len(names) == len(units) else listed(names, 5)

    inputs = scenario.inputs
    if hasty := [unit.name for unit in units if unit.response == RESPONSE]:
        yield f"'response' for {whose(hasty)}: a device slower than {RESPONSE:g} s can overload"
    if mortal := [unit.name for unit in units if unit.failsafe is None]:
        yield f"'failsafe' for {whose(mortal)}: a dead controller's room is lost until it is back"
    if eager := [unit.name for unit in units if unit.min_on and not unit.min_off_time]:
        yield f"'min_off_time' for {whose(eager)}: a load that comes and goes switches it as often"
    if CAP in scenario.guarded and CAP not in metered_limits:
        yield "a 'meter' under 'inputs': a load that nobody publishes goes unseen"
    for topic, expected in inputs.items():
        wants = ['expires'] * (expected.expires is None and scenario.cap is not None)
        wants += ['range'] * (expected.range[0] == -math.inf)
        wants += ['lag'] * (expected.lag is None and topic.endswith(METER))
        if wants and topic.endswith((METER, '/load')):
            yield f'{listed(map(repr, wants))} for {topic}: ' + '; '.join(
                map(_WHY.__getitem__, wants)
            )
    if metered_limits and any(not (u.device or f'{u.name}/measured' in inputs) for u in units):
        yield (
            '<agent>/measured, unless it is published: a car that wakes up counts as a load step, '
            'and while a box is empty a step lasts two to four times as long'
        )
    if scenario.fallback and not (
        scenario.fallback.after or any(i.expires for i in inputs.values())
    ):
        yield "'after' or 'expires': nothing brings the fallback"


_WHY = {
    'expires': 'its last value holds for ever',
    'range': 'an absurd value opens room',
    'lag': f'it is taken to be {meter.LAG:g} s',
}
