"""dalrap simulate."""

from argparse import ArgumentParser, Namespace

from dalrap_ros.cli import common
from dalrap_ros.simulation.runs import DURATION, DYNAMICS, MAX_STEPS, simulate


def add_arguments(parser: ArgumentParser) -> None:
    common.add_problem(parser)
    add = parser.add_argument
    add(
        '--max-steps',
        metavar='N',
        default=MAX_STEPS,
        help='give up after N steps (default: %(default)s)',
    )
    add('--loss', metavar='P', default=0.0, help='lose each message with this chance')
    add(
        '--delay', metavar='SECONDS', default=0.0, help='delay each message by half to all of this'
    )
    add('--seed', metavar='N', default=0, help='seed for loss, delay and timer jitter')
    add('--profile', metavar='FILE', help='play a table of demands, caps, loads or bounds')
    add('--visits', metavar='FILE', help='play a table of cars that come and go')
    add('--speed', metavar='N', default=1.0, help='play either N times as fast')
    add('--rho', help="replace the scenario's rho")
    add(
        '--dynamics',
        choices=DYNAMICS,
        help="lockstep (the default); live: the nodes' agent on a simulated network; or the "
        "paper's continuous distributed (9), saddle_point (5), augmented (8) and yi [26]",
    )
    add(
        '--duration',
        metavar='T',
        default=DURATION,
        help='give up continuous dynamics at time T (default: %(default)g)',
    )


def main(args: Namespace) -> int:
    keys = (
        'dynamics',
        'max_steps',
        'loss',
        'delay',
        'seed',
        'duration',
        'profile',
        'visits',
        'speed',
    )
    result = simulate(common.problem(args), **{key: getattr(args, key) for key in keys})
    return common.report(result, args)
