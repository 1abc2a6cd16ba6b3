"""dalrap solve."""

from argparse import ArgumentParser, Namespace

from dalrap_ros.cli import common
from dalrap_ros.simulation.runs import solve


def add_arguments(parser: ArgumentParser) -> None:
    common.add_problem(parser)


def main(args: Namespace) -> int:
    result = solve(common.problem(args))
    return common.report(result, args, 'the central optimum' if result.converged else None)
