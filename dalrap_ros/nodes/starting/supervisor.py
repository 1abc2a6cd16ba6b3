"""Run a Plan without `ros2 launch`, and leave no process behind."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress

from dalrap_ros.nodes.starting.plan import Plan, Process
from dalrap_ros.nodes.starting.stopping import Stop

_MONITOR_WAIT = 60.0  # seconds, enough to draw its picture
_AGENT_WAIT = 10.0  # a device may be ramping down


def command(process: Process, namespace: str) -> list[str]:
    """Return the command line of one process, on this interpreter."""
    words = [sys.executable, '-m', 'dalrap_ros', process.executable.removesuffix('_node')]
    words += [*process.arguments, '--ros-args', '-r', f'__ns:={namespace}']
    for key, value in process.parameters.items():
        words += ['-p', f'{key}:={json.dumps(value, ensure_ascii=False)}']
    return words


def supervise(plan: Plan) -> int:
    """Run until the monitor ends or a signal comes. Return the monitor's exit status."""
    stop, children = Stop(), list[subprocess.Popen[bytes]]()
    end = 1 + len(plan.agents)
    try:
        children.append(monitor := _start(plan, plan.monitor))
        for process in plan.agents + plan.drivers:
            children.append(_start(plan, process))
        running = dict(zip(children[1:], plan.agents + plan.drivers, strict=True))
        while (
            monitor.poll() is None and not stop.requested and set(children[1:end]) & running.keys()
        ):
            time.sleep(0.05)
            for child in [child for child in running if child.poll() is not None]:
                process = running.pop(child)
                names = 'the driver of ' * (process in plan.drivers) + ', '.join(
                    process.arguments[1:]
                )
                print(f'dalrap: {names} ended with status {child.returncode}', file=sys.stderr)
    finally:
        # The monitor goes first, so that its summary is of the whole fleet. The drivers go last,
        # so that the devices hear their agents go idle.
        _end(children[:1], _MONITOR_WAIT)
        _end(children[1:end], _AGENT_WAIT)
        _end(children[end:], _AGENT_WAIT)
    if monitor.returncode < 0:
        cause = 'stopped before the monitor was up' if stop.requested else 'the monitor was killed'
        print(f'dalrap: {cause}; NOT converged', file=sys.stderr)
        return 1
    return monitor.returncode


def _start(plan: Plan, process: Process) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        command(process, plan.namespace),
        env={
            'RCUTILS_CONSOLE_OUTPUT_FORMAT': '[{name}] {message}',
            **os.environ,
            **plan.environment,
        },
        stdin=subprocess.DEVNULL,
        stdout=None if process is plan.monitor else sys.stderr,
        start_new_session=True,  # so that Ctrl-C reaches this process alone
    )


def _end(children: list[subprocess.Popen[bytes]], patience: float) -> None:
    deadline = time.monotonic() + patience
    for child in children:
        child.terminate()
    for child in children:
        with suppress(subprocess.TimeoutExpired):
            child.wait(max(0.0, deadline - time.monotonic()))
        child.kill()
        child.wait()
