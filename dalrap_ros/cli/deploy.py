"""dalrap deploy."""

import shlex
from argparse import ArgumentParser, Namespace

from dalrap_ros.cli import common
from dalrap_ros.errors import listed
from dalrap_ros.formats.deployment import deploy, driver_folders
from dalrap_ros.formats.scenario_reader import load


def add_arguments(parser: ArgumentParser) -> None:
    common.add_scenario(parser)
    common.add_output(parser, 'DIR')
    parser.add_argument(
        '--secure', action='store_true', help='also write an SROS 2 policy, and a script for keys'
    )


def main(args: Namespace) -> int:
    scenario = load(args.scenario)
    deploy(scenario, args.out, force=args.force, secure=args.secure)
    print(f'wrote folders in {args.out} for the monitor and for {listed(scenario.names)}')
    if drivers := driver_folders(scenario):
        print(f'and for the drivers {listed(drivers)}, each to go on the host that has its port')
    if args.secure:
        script = shlex.quote(str(args.out / 'make-keys.sh'))
        print(f'Set ROS_DOMAIN_ID in every setup.bash. Then, with ROS 2 sourced: bash {script}')
    print('On each controller: copy its folder to /etc/dalrap/NAME, check its setup.bash, and run')
    print('  systemctl enable --now /etc/dalrap/NAME/dalrap-NAME.service')
    return 0
