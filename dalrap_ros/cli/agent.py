"""dalrap agent, which is also agent_node."""

from argparse import ArgumentParser, Namespace

from dalrap_ros.cli import common
from dalrap_ros.formats.scenario_reader import load
from dalrap_ros.nodes.starting.stopping import Stop


def add_arguments(parser: ArgumentParser) -> None:
    common.add_scenario(parser)
    parser.add_argument(
        'names', nargs='+', metavar='NAME', help='the agent; several share the process'
    )
    parser.epilog = 'ROS arguments go last: --ros-args -r __ns:=/site_a -p max:=200'


def main(args: Namespace) -> int:
    stop, scenario = Stop(), load(args.scenario)
    scenario.require_costs(args.names)
    common.require_ros()
    from dalrap_ros.nodes.agent import run

    run(scenario, list(dict.fromkeys(args.names)), args.ros_args, stop)
    return 0
