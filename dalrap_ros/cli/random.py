"""dalrap random."""

from argparse import ArgumentParser, Namespace

from dalrap_ros.cli import common
from dalrap_ros.formats.scenario_writer import save
from dalrap_ros.problem.random_fleet import random_scenario


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument('agents', metavar='N', help='how many agents')
    common.add_output(parser, 'SCENARIO')
    common.add_graph(parser)


def main(args: Namespace) -> int:
    scenario = random_scenario(args.agents, args.graph, args.seed)
    save(scenario, args.out, force=args.force)
    print(f'wrote {args.out}: {len(scenario.agents)} agents, demand {scenario.demand:.10g} MW')
    return 0
