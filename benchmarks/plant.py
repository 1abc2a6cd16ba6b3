"""Real agents in processes of their own, with modelled devices and a log of the current."""

import os
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

import rclpy
from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import Float64

import dalrap_ros as dr
from test.safety.devices import Device

from . import baseline

os.environ['ROS_AUTOMATIC_DISCOVERY_RANGE'] = 'LOCALHOST'


class Plant:
    """Times are seconds since its start. A device hears a setpoint when that was published."""

    def __init__(self, scenario, monitor=()):
        rclpy.init()
        self._namespace, self._monitor = f'/plant_{os.getpid()}', monitor
        self._folder = tempfile.TemporaryDirectory()
        dr.save(scenario, Path(self._folder.name, 'site.yaml'))
        self._node, self._begin = (
            rclpy.create_node('plant', namespace=self._namespace),
            time.time(),
        )
        self._executor, self._publishers, self._told = SingleThreadedExecutor(), {}, []
        self._executor.add_node(self._node)
        self.scenario, self.processes = scenario, {}
        self.devices = {unit.name: Device(unit) for unit in scenario.agents}
        for name in scenario.names:
            self._node.create_subscription(
                Float64, f'{name}/setpoint', partial(self._hear, name), 1000
            )
        for name in (*scenario.names, 'monitor'):
            self.start(name)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for name in reversed(self.processes):  # the monitor first, so that it sees a whole fleet
            self.processes[name].terminate()
            self.processes[name].wait()
        self._folder.cleanup()

    @property
    def now(self):
        return time.time() - self._begin

    def start(self, name):
        path, ros = (
            Path(self._folder.name, 'site.yaml'),
            ['--ros-args', '-r', f'__ns:={self._namespace}'],
        )
        words = (
            ['monitor', path, *ros, *self._monitor]
            if name == 'monitor'
            else ['agent', path, name, *ros]
        )
        quiet = {'stdout': subprocess.DEVNULL, 'stderr': subprocess.DEVNULL}
        self.processes[name] = baseline.dalrap(baseline.ROOT, *words, **quiet)

    def kill(self, name):
        self.processes[name].kill()
        self.processes[name].wait()

    def publish(self, topic, value):
        if topic not in self._publishers:
            self._publishers[topic] = self._node.create_publisher(Float64, topic, 10)
        self._publishers[topic].publish(Float64(data=float(value)))

    def draws(self, at):
        """Wait until a time, and return what each device draws then."""
        while (left := at + 0.05 - self.now) > 0:  # by then its setpoints have come
            self._executor.spin_once(timeout_sec=left)
        self._told.sort()
        while self._told and self._told[0][0] <= at:
            sent, name, setpoint = self._told.pop(0)
            self.devices[name].tell(sent, setpoint)
        return {name: device.draw(at) for name, device in self.devices.items()}

    def _hear(self, name, message, info):
        self._told.append((info['source_timestamp'] / 1e9 - self._begin, name, message.data))
