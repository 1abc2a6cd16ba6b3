"""Arguments and steps that several verbs share."""

from argparse import ArgumentParser, Namespace
from importlib.util import find_spec
from pathlib import Path

from dalrap_ros.errors import InputError
from dalrap_ros.formats.scenario_reader import load
from dalrap_ros.problem.network.graph import GRAPHS
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.report.storing import out_folder
from dalrap_ros.report.storing.result import Result


def add_scenario(parser: ArgumentParser) -> None:
    """Add the scenario to read."""
    parser.add_argument(
        'scenario', metavar='SCENARIO', help='a file, or a bundled name such as six_generators'
    )


def add_output(
    parser: ArgumentParser, metavar: str, *, required: bool = True, help: str = 'where to write'
) -> None:
    """Add -o and --force."""
    parser.add_argument('-o', '--out', type=Path, metavar=metavar, required=required, help=help)
    parser.add_argument('--force', action='store_true', help='overwrite existing files')


def add_graph(parser: ArgumentParser) -> None:
    """Add the choice of graph for a new scenario."""
    parser.add_argument(
        '--graph',
        default='small_world',
        metavar='TYPE',
        help=f'{", ".join(GRAPHS)} (default: small_world)',
    )
    parser.add_argument(
        '--seed', default=0, metavar='N', help='seed for what is random (default: 0)'
    )


def add_problem(parser: ArgumentParser) -> None:
    """Add what `run`, `simulate` and `solve` all take."""
    add_scenario(parser)
    parser.add_argument('--demand', metavar='D', help="replace the scenario's demand or cap")
    parser.add_argument('--cap', metavar='C', help='keep the total at most this instead')
    parser.add_argument('--no-limits', action='store_true', help='drop every min and max')
    parser.add_argument(
        '--json', action='store_true', help='print one JSON object, and nothing else'
    )
    add_output(
        parser, 'DIR', required=False, help='a folder for the recording, picture and result'
    )


def problem(args: Namespace) -> Scenario:
    """Return the scenario with the flags applied, once `--out` is known to be free."""
    scenario = load(args.scenario)
    if args.no_limits:
        scenario = scenario.without_limits()
    out_folder.check_folder(args.out, force=args.force)
    return scenario.overridden(
        args.demand, getattr(args, 'rho', None), getattr(args, 'rate', None), args.cap
    )


def report(result: Result, args: Namespace, verdict: str | None = None) -> int:
    """Print a result, write it to `--out`, and return the exit status."""
    out_folder.show(result, as_json=args.json, verdict=verdict)
    if args.out is not None:
        out_folder.write_recording(result, args.out, force=args.force)
        out_folder.write_outcome(result, args.out, force=args.force)
    return 0 if result.converged else 1


def require_ros() -> None:
    """Say what to install if ROS 2 is missing."""
    for module in ('rclpy', 'std_msgs', 'diagnostic_msgs'):
        if find_spec(module) is None:
            raise InputError(
                f'this needs ROS 2, and {module} is missing: source your ROS 2 setup.bash, or '
                'run pip install ".[ros]" in the project. dalrap simulate works without ROS'
            )
