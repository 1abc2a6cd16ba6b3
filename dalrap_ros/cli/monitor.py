"""dalrap monitor, which is also monitor_node."""

from argparse import ArgumentParser, Namespace

from dalrap_ros.cli import common
from dalrap_ros.formats.scenario_reader import load
from dalrap_ros.nodes.starting.stopping import Stop


def add_arguments(parser: ArgumentParser) -> None:
    common.add_scenario(parser)
    parser.epilog = 'ROS arguments go last: --ros-args -p out:=results -p plot:=true'


def main(args: Namespace) -> int:
    stop, scenario = Stop(), load(args.scenario)
    common.require_ros()
    from dalrap_ros.nodes.monitor import run

    return run(scenario, args.ros_args, stop)
