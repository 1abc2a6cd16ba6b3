"""dalrap check."""

from argparse import ArgumentParser, Namespace
from collections import Counter

from dalrap_ros.algorithm.gains import choose_gains, price_scale
from dalrap_ros.cli import common
from dalrap_ros.errors import printable
from dalrap_ros.formats.scenario_reader import PRIVATE, load
from dalrap_ros.problem.cost_types import describe_cost
from dalrap_ros.problem.graph import hops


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
        'demand': f'{scenario.total:.10g} {scenario.unit}',
        'gains': ''.join(f'{key} {value:g}, ' for key, value in vars(gains).items())
        + (f'scale {scale:g}' if scale else adaptive),
        'running': f'{settings.rate:g} steps a second, tolerance {settings.tolerance:g}, '
        f'{settings.limits} limits, {settings.on_silence} after {settings.timeout:g} s of silence',
    }
    for key, text in lines.items():
        print(f'{key:<9} {printable(text).strip()}')
    return 0
