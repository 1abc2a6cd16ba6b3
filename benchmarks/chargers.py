"""One driver for 50 modelled OCPP chargers: its CPU, its memory and its delay."""

import os
import random
import statistics
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import rclpy
from std_msgs.msg import Float64

import dalrap_ros as dr
from test.drivers.hardware import Charger, free_port

from .agent import usage
from .baseline import ROOT, dalrap
from .common import heading, row

COUNT, WARM_UP, WINDOW = 50, 20, 60  # chargers, and seconds


def play(chargers, publishers, seconds, setpoints, rng):
    """Publish each setpoint each second, a tenth of them lower. Return when those were sent."""
    falls = []
    for step in range(seconds * COUNT):
        i, begin = step % COUNT, time.monotonic()
        if rng.random() < 0.1:
            setpoints[i] = setpoints[i] - 1 if setpoints[i] > 6 else 32.0
            falls += [(chargers[i], begin, setpoints[i])] * (setpoints[i] < 32)
        publishers[i].publish(Float64(data=setpoints[i]))
        time.sleep(max(0.0, begin + 1 / COUNT - time.monotonic()))
    return falls


def delay(charger, sent, setpoint):
    for at, action, payload in charger.calls:
        if at > sent and action == 'SetChargingProfile':
            (period,) = payload['csChargingProfiles']['chargingSchedule']['chargingSchedulePeriod']
            if period['limit'] == setpoint:
                return 1000 * (at - sent)
    return float('inf')


def main():
    os.environ['ROS_AUTOMATIC_DISCOVERY_RANGE'] = 'LOCALHOST'
    url, space = f'ws://127.0.0.1:{free_port()}', f'/bench_{os.getpid()}'
    units = [
        dr.Unit(f'c{i}', None, 0, 32, failsafe=(0, 20), device={'ocpp': f'{url}/c{i}'})
        for i in range(COUNT)
    ]
    rclpy.init()
    node, rng = rclpy.create_node('agents', namespace=space), random.Random(0)
    publishers = [node.create_publisher(Float64, f'{unit.name}/setpoint', 1) for unit in units]
    with ExitStack() as stack:
        path = Path(stack.enter_context(tempfile.TemporaryDirectory()), 'site.yaml')
        dr.save(dr.Scenario(units, cap=900, unit='A', graph=dr.Graph('ring')), path)
        words = 'device', path, 'c0', '--ros-args', '-r', f'__ns:={space}'
        driver = stack.enter_context(dalrap(ROOT, *words, stderr=subprocess.DEVNULL))
        stack.callback(driver.terminate)
        chargers = [stack.enter_context(Charger(unit.device.ocpp)) for unit in units]
        play(chargers, publishers, WARM_UP, setpoints := [32.0] * COUNT, rng)
        (before, _), begin = usage([driver]), time.monotonic()
        falls = play(chargers, publishers, WINDOW, setpoints, rng)
        (after, memory), seconds = usage([driver]), time.monotonic() - begin
        play(chargers, publishers, 1, setpoints, rng)
    delays = [delay(*fall) for fall in falls]
    heading('CPU (%)', 'memory (MB)', 'decreases', 'median delay (ms)', 'worst')
    row(
        100 * (after - before) / seconds,
        memory,
        len(delays),
        statistics.median(delays),
        max(delays),
    )
