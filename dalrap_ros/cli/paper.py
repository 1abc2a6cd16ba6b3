"""dalrap paper."""

from argparse import ArgumentParser, Namespace

from dalrap_ros.cli import common
from dalrap_ros.simulation.paper import reproduce


def add_arguments(parser: ArgumentParser) -> None:
    common.add_output(parser, 'DIR')


def main(args: Namespace) -> int:
    print(reproduce(args.out, force=args.force))
    print(f'wrote the figures and this table to {args.out}')
    return 0
