"""dalrap device, which is also device_node."""

import sys
from argparse import ArgumentParser, Namespace

from dalrap_ros.cli import common
from dalrap_ros.drivers.channel import DeviceError
from dalrap_ros.drivers.fitting import served
from dalrap_ros.drivers.service import probe
from dalrap_ros.errors import printable
from dalrap_ros.formats.scenario_reader import load
from dalrap_ros.nodes.starting.stopping import Stop


def add_arguments(parser: ArgumentParser) -> None:
    common.add_scenario(parser)
    parser.add_argument(
        'names',
        nargs='+',
        metavar='NAME',
        help='an agent or input; those on its serial or OCPP port are served with it',
    )
    parser.add_argument('--probe', action='store_true', help='read once, print, and write nothing')
    parser.epilog = 'ROS arguments go last: --ros-args -r __ns:=/site_a'


def main(args: Namespace) -> int:
    scenario = load(args.scenario)
    names = served(scenario, args.names)
    if not args.probe:
        stop = Stop()
        common.require_ros()
        from dalrap_ros.nodes.driver import run

        return run(scenario, names, args.ros_args, stop)
    status = 0
    for name in names[: len(set(args.names))]:
        try:
            for line in probe(scenario, name):
                print(printable(f'{name}: {line}').strip(), flush=True)
        except DeviceError as error:
            print(printable(f'{name}: {error}'), file=sys.stderr)
            status = 1
    return status
