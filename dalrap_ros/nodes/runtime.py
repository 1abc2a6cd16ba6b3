"""What agent and monitor nodes share: the process around them, their timer and their topics."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from dalrap_ros.algorithm.heartbeat import Heartbeat, decode, encode
from dalrap_ros.errors import InputError
from dalrap_ros.nodes.stopping import Stop
from dalrap_ros.problem.scenario import Scenario

# Publishers are reliable, so that any subscriber matches. Our own subscribers want only the
# newest value, and no resending of old ones.
LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
RECENT = QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)
_WARN_EVERY = 5.0  # seconds


@contextmanager
def ros(arguments: Sequence[str]) -> Iterator[None]:
    """Start ROS for the length of a block. Signals are left to `Stop`."""
    try:
        rclpy.init(args=['dalrap', *arguments], signal_handler_options=SignalHandlerOptions.NO)
    except Exception as error:  # rclpy's classes for bad arguments are private
        raise InputError(f'bad ROS arguments: {" ".join(str(error).split())}') from None
    try:
        yield
    finally:
        rclpy.try_shutdown()


def spin(nodes: Sequence[Node], stop: Stop) -> None:
    """Run nodes until asked to stop."""
    executor = SingleThreadedExecutor()
    for node in nodes:
        executor.add_node(node)
    while not stop.requested:
        executor.spin_once()
    executor.shutdown()


def pack(beat: Heartbeat) -> Any:
    """Return a heartbeat as a message."""
    values = [KeyValue(key=key, value=text) for key, text in encode(beat)]
    return DiagnosticStatus(name=beat.name, values=values)


def unpack(message: Any) -> Heartbeat:
    """Return the heartbeat in a message, or raise InputError."""
    return decode(message.name, [(pair.key, pair.value) for pair in message.values])


class FleetNode(Node):  # type: ignore[misc]
    """A node with a scenario, guarded subscriptions, and a timer that no wall clock upsets."""

    def __init__(self, name: str, scenario: Scenario, *, services: bool = True) -> None:
        lean = [Parameter('start_type_description_service', value=False)]
        super().__init__(
            name,
            parameter_overrides=lean,
            start_parameter_services=services,
            enable_rosout=services,
        )
        self.scenario = scenario.overridden(
            demand=self.given(
                'demand', scenario.demand, 'The first demand; see the topic demand.'
            ),
            rho=self.given(
                'rho', scenario.algorithm.rho, 'Weight of the augmented term, in [0, 1).'
            ),
            rate=self.given('rate', scenario.algorithm.rate, 'Steps a second.'),
        )
        self._warned: dict[str, float] = {}

    def setting(self, name: str, default: Any, description: str, *, fixed: bool = True) -> Any:
        """Declare a parameter of any type, so that 600, 600.0 and 6e2 are all accepted."""
        descriptor = ParameterDescriptor(
            description=description, read_only=fixed, dynamic_typing=True
        )
        return self.declare_parameter(name, default, descriptor).value

    def given(self, name: str, default: Any, description: str) -> Any:
        """Declare a read-only parameter. Return its value, or None if that is the default."""
        value = self.setting(name, default, description)
        return None if type(value) is type(default) and value == default else value

    def listen(self, kind: Any, topic: str, take: Callable[[Any], None], qos: Any) -> None:
        """Subscribe. A message that `take` refuses is dropped with a throttled warning."""

        def guarded(message: Any) -> None:
            try:
                take(message)
            except InputError as error:
                self.warn(topic, f'dropped a message on {topic}: {error}')

        # A best-effort subscriber matches any publisher, so it needs no handlers to say when
        # it does not. Each would cost the executor as much as the subscription itself.
        events = SubscriptionEventCallbacks(use_default_callbacks=isinstance(qos, int))
        self.create_subscription(kind, topic, guarded, qos, event_callbacks=events)

    def publisher(self, kind: Any, topic: str, depth: int) -> Any:
        """Return a reliable publisher."""
        events = PublisherEventCallbacks(use_default_callbacks=False)
        return self.create_publisher(kind, topic, depth, event_callbacks=events)

    def warn(self, subject: str, text: str) -> None:
        """Log a warning, unless there was one on this subject a moment ago."""
        now = time.monotonic()
        if now >= self._warned.get(subject, now):
            self._warned[subject] = now + _WARN_EVERY
            self.get_logger().warning(text)

    def every(
        self, period: float, tick: Callable[[float], None], second: Callable[[], None]
    ) -> None:
        """Call `tick` with the simulated or steady time elapsed, and `second` each second."""
        self._period, self._on_tick, self._on_second = period, tick, second
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._start_timer()
        self.create_timer(1.0, self._each_second, clock=self._steady)

    def _start_timer(self) -> None:
        self._simulated = bool(self.get_parameter('use_sim_time').value)
        self._last_tick: float | None = None
        self._ticked = time.monotonic()
        clock = self.get_clock() if self._simulated else self._steady
        self._timer = self.create_timer(self._period, self._timed, clock=clock)

    def _timed(self) -> None:
        self._ticked = time.monotonic()
        now = self.get_clock().now().nanoseconds / 1e9 if self._simulated else self._ticked
        elapsed = 0.0 if self._last_tick is None else now - self._last_tick
        self._last_tick = now
        self._on_tick(elapsed)

    def _each_second(self) -> None:
        if bool(self.get_parameter('use_sim_time').value) != self._simulated:
            self.destroy_timer(self._timer)
            self._start_timer()
        if self._simulated and time.monotonic() - self._ticked > 2 + 2 * self._period:
            self.warn('clock', 'use_sim_time is on, but no time arrives on /clock: waiting')
        self._on_second()
