"""dalrap run."""

from argparse import ArgumentParser, Namespace
from contextlib import closing
from pathlib import Path

from dalrap_ros.cli import common
from dalrap_ros.nodes.ros.security import check_keys
from dalrap_ros.nodes.starting.plan import DISCOVERY, Options, Plan
from dalrap_ros.nodes.starting.supervisor import supervise
from dalrap_ros.problem.numbers import positive, whole


def add_arguments(parser: ArgumentParser) -> None:
    common.add_problem(parser)
    add = parser.add_argument
    add('--until-converged', action='store_true', help='end once the fleet has converged')
    add('--timeout', metavar='S', help='end after this many seconds')
    add('--profile', type=Path, metavar='FILE', help='play a table of inputs over time')
    add('--visits', type=Path, metavar='FILE', help='play a table of cars that come and go')
    add('--speed', metavar='N', default=1, help='play either this many times as fast')
    add('--processes', metavar='N', default=0, help='how many processes the agents share')
    add('--no-devices', action='store_true', help='start no drivers, and touch no device')
    add('--plot', action='store_true', help='open a live window')
    add('--namespace', default='', help='keep this fleet apart from others')
    add('--rho', help="replace the scenario's rho")
    add('--rate', help="replace the scenario's steps a second")
    add(
        '--discovery',
        choices=DISCOVERY,
        default='localhost',
        help='who can see the fleet (default: localhost)',
    )


def main(args: Namespace) -> int:
    options = Options(
        namespace=args.namespace,
        until_converged=args.until_converged,
        timeout=0.0 if args.timeout is None else positive(args.timeout, 'timeout'),
        out=args.out,
        force=args.force,
        plot=args.plot,
        json=args.json,
        processes=whole(args.processes, 'processes'),
        discovery=args.discovery,
        profile=args.profile,
        visits=args.visits,
        devices=not args.no_devices,
        speed=positive(args.speed, 'speed'),
    )
    with closing(Plan(common.problem(args), options)) as plan:
        common.require_ros()
        check_keys()
        return supervise(plan)
