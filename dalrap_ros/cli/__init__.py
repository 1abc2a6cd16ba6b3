"""The `dalrap` command: one module for each verb, and one handler for errors."""

import argparse
import io
import logging
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module

from dalrap_ros import __version__
from dalrap_ros.errors import InputError, printable

VERBS = {
    'run': 'run real ROS 2 agents and the monitor on this machine',
    'agent': 'run one agent, as on a controller',
    'monitor': 'run the monitor alone',
    'device': 'run the driver of a Modbus device or OCPP charger, or probe it',
    'simulate': 'run the same algorithm without ROS',
    'solve': 'find the central optimum',
    'check': 'validate a scenario, and describe its graph, capacity and gains',
    'import': 'turn a MATPOWER case or a table of units into a scenario',
    'profile': 'turn an exported time series into a profile',
    'random': 'write a random feasible scenario',
    'deploy': 'write a folder for each controller',
    'plot': 'draw a recording',
    'paper': "reproduce the paper's figures",
}
_NEGATIVE = re.compile(r'-(\.?inf(inity)?|[\d.]+e[+-]?\d+|\d+\.)', re.IGNORECASE)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a verb. The status is 0 when done, 1 when not converged and 2 for bad input."""
    words = list(sys.argv[1:] if argv is None else argv)
    split = words.index('--ros-args') if '--ros-args' in words else len(words)
    logging.basicConfig(format='dalrap: %(message)s')
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors='replace')  # a label that the terminal cannot show
    try:
        args = _parser(words[:1]).parse_args(_joined(words[:split]))
        if words[split:] and args.verb not in ('agent', 'monitor', 'device'):
            raise InputError("only 'agent', 'monitor' and 'device' take --ros-args")
        args.ros_args = words[split:]
        status: int = args.main(args)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (InputError, OSError) as error:
        print(printable(str(error)), file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print('dalrap: interrupted', file=sys.stderr)
        return 1
    return status


def agent_node() -> int:
    """Run `dalrap agent`, for `ros2 run` and launch files."""
    return main(['agent', *sys.argv[1:]])


def monitor_node() -> int:
    """Run `dalrap monitor`, for `ros2 run` and launch files."""
    return main(['monitor', *sys.argv[1:]])


def device_node() -> int:
    """Run `dalrap device`, for `ros2 run` and launch files."""
    return main(['device', *sys.argv[1:]])


def _joined(words: list[str]) -> list[str]:
    """Join -inf or -1e3 to the flag before it. argparse would take it for another flag."""
    result = words[:1]
    for word in words[1:]:
        if _NEGATIVE.fullmatch(word) and re.fullmatch(r'--[\w-]+', result[-1]):
            result[-1] += f'={word}'
        else:
            result.append(word)
    return result


def _parser(chosen: list[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog='dalrap',
        description='Share a demand among agents at the least total cost, with no coordinator.',
        epilog='Exit status: 0 done, 1 did not converge, 2 bad input.',
    )
    parser.add_argument('--version', action='version', version=f'dalrap_ros {__version__}')
    verbs = parser.add_subparsers(dest='verb', metavar='VERB', required=True)
    for verb, purpose in VERBS.items():
        subparser = verbs.add_parser(verb, help=purpose, description=purpose)
        if verb in chosen:  # an agent should not pay for importing what `plot` needs
            module = import_module(f'{__name__}.{"import_" if verb == "import" else verb}')
            module.add_arguments(subparser)
            subparser.set_defaults(main=module.main)
    return parser
