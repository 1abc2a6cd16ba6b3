"""dalrap check."""

import math
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Iterator

from dalrap_ros.algorithm.gains import choose_gains, price_scale
from dalrap_ros.cli import common
from dalrap_ros.drivers.fitting import describe
from dalrap_ros.errors import listed, printable
from dalrap_ros.formats.scenario_reader import PRIVATE, load
from dalrap_ros.problem.costs.by_name import describe_cost
from dalrap_ros.problem.network.graph import hops
from dalrap_ros.problem.network.weak_points import MOST_AGENTS, survey
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.report.judging.promise import promise


def add_arguments(parser: ArgumentParser) -> None:
    common.add_scenario(parser)


def main(args: Namespace) -> int:
    scenario = load(args.scenario)
    settings, (low, high) = scenario.algorithm, scenario.range
    kinds = Counter(describe_cost(u.cost)['type'] if u.cost else PRIVATE for u in scenario.agents)
    degrees = [len(neighbours) for neighbours in scenario.neighbours.values()]
    first = scenario.names[0]
    radius = max(hops([first], scenario.neighbours.__getitem__).values())
    phases = f', over {len(scenario.schedule)} phases' if scenario.schedule else ''
    gains = choose_gains(settings, lock_step=False)
    scale = settings.scale or (1.0 if settings.gains == 'paper' else None)
    adaptive = f'adaptive scale for prices near {price_scale(scenario):.3g}'
    lines = {
        'scenario': f'{scenario.name or args.scenario} is valid',
        'agents': f'{len(degrees)}: ' + ', '.join(f'{n} {kind}' for kind, n in kinds.items()),
        'graph': f'connected, {len(scenario.links)} links{phases}, '
        f'{min(degrees)} to {max(degrees)} neighbours each, all within {radius} hops of {first}',
        'capacity': f'{low:.10g} to {high:.10g} {scenario.unit}',
        **_limits(scenario),
        'gains': ''.join(f'{key} {value:g}, ' for key, value in vars(gains).items())
        + (f'scale {scale:g}' if scale else adaptive),
        'running': f'{settings.rate:g} steps a second, tolerance {settings.tolerance:g}, '
        f'{settings.limits} limits, {settings.on_silence} after {settings.timeout:g} s of silence',
    }
    if _wants_nothing(scenario):
        lines['note'] = "no unit's cost falls as it draws more, so each will stay at its min"
    for key, text in [
        *lines.items(),
        *_graph(scenario),
        *_groups(scenario),
        *promise(scenario),
        *describe(scenario),
    ]:
        print(f'{key:<9} {printable(text).strip()}')
    return 0


def _graph(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Say whose loss splits the graph, whether it is slow, and what would mend it."""
    cuts, length, enough, links = survey(scenario.neighbours)
    if singles := [cut[0] for cut in cuts if len(cut) == 1]:
        yield 'fragile', f'the graph splits without any one of: {listed(singles, 8)}'
    if pairs := [' and '.join(cut) for cut in cuts if len(cut) == 2]:
        yield 'fragile', f'the graph splits without any of these pairs: {listed(pairs, 4)}'
    if len(scenario.agents) > MOST_AGENTS:
        yield (
            'note',
            f'with over {MOST_AGENTS} agents, nobody has looked whose loss splits the graph',
        )
    if length > enough:
        yield 'slow', f'news cross the graph in {length} hops, where {enough} would do'
    named = ", and list the present ones under 'edges' too" * (scenario.graph is not None)
    if links:
        yield 'mend', 'add the edges ' + ', '.join(f'[{a}, {b}]' for a, b in links) + named
    elif cuts or length > enough:
        yield 'mend', "that takes many edges: try 'graph: {type: small_world}', with some seeds"


def _limits(scenario: Scenario) -> dict[str, str]:
    """Describe the demand or cap, the fallback and the ramps."""

    def amount(value: float) -> str:
        return f'{value:.10g} {scenario.unit}'.strip()

    if scenario.cap is None:
        lines = {'demand': amount(scenario.total)}
    else:
        loads = scenario.cap - scenario.total
        lines = {'cap': amount(scenario.cap) + f', less {amount(loads)} of loads' * bool(loads)}
        lines['cap'] += f'; holds {_always(scenario)}'
    if (fallback := scenario.fallback) is not None:
        times = []
        if fallback.after:
            times.append(
                f'until a cap is published, and whenever none has come for {fallback.after:g} s'
            )
        if expiring := [topic for topic, each in scenario.inputs.items() if each.expires]:
            times.append(f'while no good value is coming on {listed(expiring, 5)}')
        lines['fallback'] = f'{amount(fallback.cap)} {", and ".join(times)}'
    if ramped := [unit for unit in scenario.agents if unit.ramp is not None]:
        ramps = [ramp for unit in ramped for ramp in unit.ramps if math.isfinite(ramp)]
        least = f'{min(ramps):.10g} to ' * (min(ramps) < max(ramps))
        count = f'{len(ramped)} of {len(scenario.agents)} agents'
        lines['ramps'] = f'{count}, {least}{amount(max(ramps))} a second'
    return lines


def _wants_nothing(scenario: Scenario) -> bool:
    """Say whether the costs under a cap are all tariffs, and no group's min asks for more."""
    return (
        scenario.cap is not None
        and not any(math.isfinite(group.min) for group in scenario.groups)
        and all(unit.cost and unit.cost.derivative(unit.min) > 0 for unit in scenario.agents)
    )


def _always(scenario: Scenario) -> str:
    trusting = scenario.algorithm.on_silence == 'take_over'
    return 'at every instant' + ', if silent agents have stopped (take_over)' * trusting


def _groups(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Describe each group: its members, its relays, and when each bound holds."""
    for group in scenario.groups:
        count = len(group.weights)
        weighted = ', weighted' * any(weight != 1 for weight in group.weights.values())
        words = [f'{group.name}: {count} member{"s" * (count > 1)}{weighted}']
        if relays := sorted(scenario.carriers[group.name] - group.weights.keys()):
            words.append(f'relayed by {listed(relays, 5)}')
        if math.isfinite(group.min):
            words.append(f'min {group.min:.10g} holds at rest only')
        if math.isfinite(group.max):
            when = _always(scenario) if scenario.guards(group) else 'at rest only'
            words.append(f'max {group.max:.10g} holds {when}')
        yield 'group', '; '.join(words)
