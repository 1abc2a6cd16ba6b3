"""Real nodes in processes of their own, and a node that watches them as a user's would."""

import itertools
import os
import subprocess
import sys
import time
from functools import partial

import numpy as np
import pytest
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter, parameter_value_to_python
from std_msgs.msg import Bool, Float64

import dalrap_ros as dr
from dalrap_ros.problem.central.optimum import central_optimum

DALRAP = [sys.executable, '-m', 'dalrap_ros']
_NUMBERS = itertools.count()


class Lab:
    def __init__(self, folder, namespace=None):
        self.folder = folder
        self.namespace = namespace or f'/lab_{os.getpid()}_{next(_NUMBERS)}'
        self.ros_args = ['--ros-args', '-r', f'__ns:={self.namespace}']
        self.processes = {}
        self.latest = {}
        self.diagnostics = {}
        self._everything = []
        self._context = rclpy.Context()
        rclpy.init(context=self._context)
        self.node = rclpy.create_node('probe', namespace=self.namespace, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self.node.create_subscription(DiagnosticArray, '/diagnostics', self._diagnose, 10)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._everything:
            process.terminate()
        for process in self._everything:
            try:
                process.wait(20)
            except subprocess.TimeoutExpired:
                process.kill()
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()
        for log in self.folder.glob('*.log'):
            assert 'Traceback' not in log.read_text(), log.read_text()

    def spawn(self, key, command, **options):
        with (
            (self.folder / f'{key}.out').open('a') as out,
            (self.folder / f'{key}.log').open('a') as log,
        ):
            process = subprocess.Popen(command, stdout=out, stderr=log, **options)
        self.processes[key] = process
        self._everything.append(process)
        return process

    def start(self, scenario, *names, key=None, **parameters):
        """Start agents or the monitor, each in its own process."""
        path = self.folder / f'{next(_NUMBERS)}.yaml'
        dr.save(scenario, path)
        values = [
            word for name, value in parameters.items() for word in ('-p', f'{name}:={value}')
        ]
        for name in names:
            verb = ['monitor', path] if name == 'monitor' else ['agent', path, name]
            self.spawn(key or name, [*DALRAP, *verb, *self.ros_args, *values])

    def dalrap(self, key, *words, **options):
        """Start `dalrap agent` or `dalrap monitor` in this lab's namespace."""
        return self.spawn(key, [*DALRAP, *words, *self.ros_args], **options)

    def log(self, key):
        return (self.folder / f'{key}.log').read_text()

    def output(self, key):
        return (self.folder / f'{key}.out').read_text()

    def __getitem__(self, topic):
        """Return the last value on a topic, subscribing with default QoS on first use."""
        if topic not in self.latest:
            self.latest[topic] = None
            kind = Bool if topic.endswith(('settled', 'converged')) else Float64
            self.node.create_subscription(kind, topic, partial(self._keep, topic), 10)
        return self.latest[topic]

    def until(self, condition, within=90):
        deadline = time.monotonic() + within
        while not condition():
            if time.monotonic() > deadline:
                logs = {path.name: path.read_text()[-1500:] for path in self.folder.glob('*.log')}
                pytest.fail(f'timed out with {self.latest}, {self.diagnostics}, {logs}')
            self._executor.spin_once(timeout_sec=0.05)

    def reach(self, scenario, names=None, monitor=True):
        """Wait until these agents are settled at their optimum for the scenario's total."""
        units = [unit for unit in scenario.agents if unit.name in (names or scenario.names)]
        optimum = central_optimum(units, scenario.total)
        slack = 1e-6 * scenario.size

        def there():
            x = [self[f'{unit.name}/x'] for unit in units]
            flags = [self[f'{unit.name}/settled'] for unit in units]
            flags += [self['monitor/converged']] * monitor
            return None not in x and all(flags) and optimum.distance(np.array(x)) <= slack

        self.until(there)

    def publish(self, topic, message):
        """Publish once, as soon as anyone listens, as `ros2 topic pub --once` does."""
        message = Float64(data=float(message)) if isinstance(message, int | float) else message
        publisher = self.node.create_publisher(type(message), topic, 10)
        self.until(publisher.get_subscription_count)
        publisher.publish(message)
        return publisher

    def insist(self, topic, message, condition):
        """Publish until something comes of it. A best-effort subscriber may miss one."""
        message = Float64(data=float(message)) if isinstance(message, int | float) else message
        publisher = self.publish(topic, message)
        timer = self.node.create_timer(0.1, lambda: publisher.publish(message))
        self.until(condition)
        self.node.destroy_timer(timer)

    def call(self, kind, service, **request):
        client = self.node.create_client(kind, service)
        self.until(client.service_is_ready)
        # A node that was killed seems to serve for a while, so a request may have to be repeated.
        futures = [client.call_async(message := kind.Request(**request))]
        timer = self.node.create_timer(3, lambda: futures.append(client.call_async(message)))
        self.until(lambda: any(future.done() for future in futures))
        self.node.destroy_timer(timer)
        return next(future.result() for future in futures if future.done())

    def set(self, agent, name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        return self.call(SetParameters, f'{agent}/set_parameters', parameters=parameters).results[
            0
        ]

    def get(self, agent, name):
        (value,) = self.call(GetParameters, f'{agent}/get_parameters', names=[name]).values
        return parameter_value_to_python(value)

    def _keep(self, topic, message):
        self.latest[topic] = message.data

    def _diagnose(self, message):
        for status in message.status:
            if f'{self.namespace.rstrip("/")}/' in status.name:
                self.diagnostics[status.name.split('/')[-1].split()[0]] = status.message
