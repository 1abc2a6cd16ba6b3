"""What agent and monitor nodes share: the process around them, their timer and their topics."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, TypeVar

import rclpy
from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.logging import LoggingSeverity, set_logger_level
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

from dalrap_ros.agent.heartbeat import Heartbeat, decode, encode
from dalrap_ros.errors import InputError, printable
from dalrap_ros.interface.parameters import typed_like
from dalrap_ros.nodes.ros import security
from dalrap_ros.nodes.ros.addresses import Addresses
from dalrap_ros.nodes.ros.discovery import caveat, configured, stays_local
from dalrap_ros.nodes.ros.shared_process import Crowd, Relay
from dalrap_ros.nodes.ros.spinning import Inbox
from dalrap_ros.nodes.ros.step_timer import Pace
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.problem.unit import MONITOR
from dalrap_ros.report.drawing.log_lines import Changes, Warnings

# Publishers are reliable, so that any subscriber matches. Our own subscribers want only the
# newest value, and no resending of old ones.
LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
RECENT = QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)
# For a publisher: a late subscriber that asks for it gets the last message.
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_FAST_DDS_LOGGER = 'rmw_fastrtps_shared_cpp'
Built = TypeVar('Built')


@contextmanager
def ros(arguments: Sequence[str], build: Callable[[], Built]) -> Iterator[tuple[Built, Addresses]]:
    """Start ROS and build some nodes, for the length of a block. Signals are left to `Stop`."""
    host = Addresses(local=stays_local())
    try:
        with configured(rclpy.get_rmw_implementation_identifier()), security.explained(arguments):
            _init(arguments)
            # A profile is given under its old and its new name, and Kilted warns of the old.
            set_logger_level(_FAST_DDS_LOGGER, LoggingSeverity.ERROR)
            built = build()  # DDS starts with the first node
            set_logger_level(_FAST_DDS_LOGGER, LoggingSeverity.UNSET)
        yield built, host
    finally:
        rclpy.try_shutdown()


def _init(arguments: Sequence[str]) -> None:
    try:
        rclpy.init(args=['dalrap', *arguments], signal_handler_options=SignalHandlerOptions.NO)
    except Exception as error:  # rclpy's classes for bad arguments are private
        raise InputError(f'bad ROS arguments: {" ".join(str(error).split())}') from None


def battery_state() -> Any:
    """Return that type of message, which only a unit with `storage` needs."""
    try:
        from sensor_msgs.msg import BatteryState
    except ImportError:
        raise InputError(
            "'storage' needs sensor_msgs: install it with rosdep, or pip install ros-sensor-msgs"
        ) from None
    return BatteryState


def pack(beat: Heartbeat, lag: str = '') -> Any:
    """Return a heartbeat as a message. `lag` is its node's, for the monitor to show."""
    values = [KeyValue(key=key, value=text) for key, text in encode(beat)]
    return DiagnosticStatus(name=beat.name, message=lag, values=values)


def unpack(message: Any) -> Heartbeat:
    """Return the heartbeat in a message, or raise InputError."""
    return _decoded(message.name, tuple([(pair.key, pair.value) for pair in message.values]))


@lru_cache(maxsize=1)  # in a crowd, several agents hear one message in turn
def _decoded(name: str, fields: tuple[tuple[str, str], ...]) -> Heartbeat:
    return decode(name, list(fields))


class FleetNode(Node):  # type: ignore[misc]
    """A node with a scenario, guarded subscriptions, and steps that no wall clock upsets."""

    _pace: Pace

    def __init__(
        self, name: str, scenario: Scenario, *, crowd: Crowd | None = None, services: bool = True
    ) -> None:
        lean = [Parameter('start_type_description_service', value=False)]
        super().__init__(
            name,
            parameter_overrides=lean,
            start_parameter_services=services and crowd is None,
            enable_rosout=crowd is None,
        )
        key = scenario.input
        first = self.given(key, getattr(scenario, key), f'The first {key}; see the topic {key}.')
        self.scenario = scenario.overridden(
            **{key: first},
            rho=self.given(
                'rho', scenario.algorithm.rho, 'Weight of the augmented term, in [0, 1).'
            ),
            rate=self.given('rate', scenario.algorithm.rate, 'Steps a second.'),
        )
        self.offline = False  # its host is
        self._warnings, self.changes = Warnings(), Changes()
        self._resting, self._woken = 0, False  # a message has come, and waits for the next step
        self._callbacks: dict[str, tuple[Any, Callable[[Any], None]]] = {}
        self.inbox, self.crowd = Inbox(), crowd
        if name == MONITOR and (text := caveat(rclpy.get_rmw_implementation_identifier())):
            self.get_logger().warning(text)  # once for the fleet

    def setting(self, name: str, default: Any, description: str, *, fixed: bool = True) -> Any:
        """Declare a parameter that keeps its default's type, given 600, 600.0 or '6e2'."""
        descriptor = ParameterDescriptor(description=description, dynamic_typing=True)
        given = self.declare_parameter(name, default, descriptor).value
        value = typed_like(default, given, name)
        if fixed or value is not given:
            self.redeclare(name, value, descriptor, fixed=fixed)
        return value

    def redeclare(self, name: str, value: Any, descriptor: Any, *, fixed: bool = False) -> None:
        """Give a parameter a value of the node's own."""
        self.undeclare_parameter(name)
        descriptor.read_only = fixed
        self.declare_parameter(name, value, descriptor, ignore_override=True)

    def is_given(self, name: str) -> bool:
        """Say whether a parameter that is still to be declared has a value from the start."""
        value = self.declare_parameter(name, None, ParameterDescriptor(dynamic_typing=True)).value
        self.undeclare_parameter(name)
        return value is not None

    def given(self, name: str, default: Any, description: str) -> Any:
        """Declare a read-only parameter. Return its value, or None if that is the default."""
        value = self.setting(name, default, description)
        return None if value == default else value

    def set_parameters_atomically(self, parameter_list: Sequence[Any]) -> Any:
        """Keep each parameter's type, and log a refusal. The parameter services call this."""
        try:
            changes = [self._typed(change) for change in parameter_list]
            result = super().set_parameters_atomically(changes)
        except InputError as error:
            result = SetParametersResult(successful=False, reason=str(error))
        if result.successful:
            self.parameters_changed(changes)
            if self.get_parameter('use_sim_time').value != self._simulated:
                self._start_pace(self._pace.period)
        else:
            asked = ', '.join(f'{p.name} = {p.value!r:.60}' for p in parameter_list)
            self.get_logger().warning(printable(f'refused {asked}: {result.reason}'))
        return result

    def parameters_changed(self, changes: Sequence[Any]) -> None:
        """Act on parameters that have just been set. Humble has no callback for that."""

    def _typed(self, change: Any) -> Any:
        if not self.has_parameter(change.name):
            raise InputError(f'there is no parameter {change.name[:60]!r}')
        value = typed_like(self.get_parameter(change.name).value, change.value, change.name)
        return Parameter(change.name, value=value)

    def listen(self, kind: Any, topic: str, take: Callable[[Any], None], qos: Any) -> bool:
        """Subscribe, and say whether that took a subscription of this node's own.

        A message that `take` refuses is dropped with a throttled warning.
        """

        def guarded(message: Any) -> None:
            try:
                take(message)
            except InputError as error:
                self.warn(topic, f'dropped a message on {topic}: {error}')

        callback = guarded if self.crowd is None else self.crowd.listen(topic, guarded)
        if callback is not None:
            self._callbacks[topic] = kind, callback
            self.listen_again(topic, qos)
        return callback is not None

    @property
    def sender(self) -> bytes:
        """Who published the message that is being taken, if this release of rclpy tells."""
        return self.inbox.sender

    def listen_again(self, topic: str, qos: Any) -> None:
        """Add a subscription, with another quality of service, to a topic that is listened to."""
        kind, callback = self._callbacks[topic]
        # Each handler of events would cost the executor as much as the subscription itself.
        events = SubscriptionEventCallbacks(use_default_callbacks=False)
        with self._if_allowed(topic):
            subscription = self.create_subscription(
                kind, topic, callback, qos, callback_group=self.inbox, event_callbacks=events
            )
            self.inbox.add(subscription)
            if not topic.endswith('/y'):  # at rest, a y comes with a heartbeat
                self.inbox.waking.append(subscription)

    def publisher(self, kind: Any, topic: str, qos: Any) -> Any:
        """Return a reliable publisher. `qos` is a depth, or LATCHED."""
        events = PublisherEventCallbacks(use_default_callbacks=False)
        publisher = Relay([])
        with self._if_allowed(topic):
            publisher = self.create_publisher(kind, topic, qos, event_callbacks=events)
        if self.crowd is None or isinstance(publisher, Relay):
            return publisher
        return self.crowd.publisher(topic, publisher, latched=qos is LATCHED)

    @contextmanager
    def _if_allowed(self, topic: str) -> Iterator[None]:
        """Bear a refusal by SROS 2 once running, as a message may name any agent."""
        try:
            yield
        except RuntimeError:
            if not security.enabled():
                raise
            if not hasattr(self, '_pace'):
                raise InputError(security.forbidden(topic)) from None
            self.warn(topic, security.forbidden(topic))

    def warn(self, subject: str, text: str) -> None:
        """Log a warning, unless there was one on this subject lately."""
        if self._warnings.due(subject, time.monotonic()):
            self.get_logger().warning(text)

    def log_troubles(self, troubles: Iterable[str]) -> None:
        """Log those that have come or gone."""
        new, gone = self.changes.since(troubles, time.monotonic())
        for text in new:
            self.get_logger().warning(text)
        for text in gone:
            self.get_logger().info(f'cleared: {text}')

    def every(
        self, period: float, tick: Callable[[float], None], second: Callable[[], None]
    ) -> None:
        """Call `tick` with the simulated or steady time elapsed, and `second` each second."""
        self._on_tick, self._on_second = tick, second
        self._next_second = time.monotonic() + 1
        self._start_pace(period)

    @property
    def lag(self) -> str:
        """The rate achieved, in words, while that is well below the one asked for."""
        return self._pace.lag

    @property
    def needs_executor(self) -> bool:
        """Whether time or messages reach this node only through the executor."""
        return self._simulated or not self.inbox.direct

    def idle_steps(self) -> int:
        """Return how many of the next steps have nothing to do, unless a message comes."""
        return 0

    def memory(self) -> Any:
        """Return what the node needs in order to go on in another process."""

    def rest(self) -> float:
        """Return the steady time until which the node may sleep, unless a message comes."""
        self._resting = 0 if self._woken or self.crowd else self.idle_steps()
        return min(self._pace.due + self._resting * self._pace.period, self._next_second)

    def advance(self) -> float:
        """Do what is due, and return the steady time at which more will be."""
        now, resting, self._resting = time.monotonic(), self._resting, 0
        for length in self._pace.slept(now, resting):  # as if it had been awake, and heard nothing
            self._on_tick(length)
        elapsed = self._pace.step(self._simulated_time() if self._simulated else now)
        if elapsed is not None:
            self.stepped, self._woken = now, False
            self.inbox.read()
            self._on_tick(elapsed)
        elif resting:
            self._woken = True
        if now >= self._next_second:
            self._next_second = now + 1 - min(now - self._next_second, 0.5)
            if self._simulated and now - self.stepped > 2 + 2 * self._pace.period:
                self.warn('clock', 'use_sim_time is on, but no time arrives on /clock: waiting')
            self._on_second()
        return self._next_second if self._simulated else min(self._pace.due, self._next_second)

    def _simulated_time(self) -> float:
        return float(self.get_clock().now().nanoseconds / 1e9)

    def _start_pace(self, period: float) -> None:
        """Begin afresh on the clock that use_sim_time names, so that no interval spans two."""
        self._simulated = bool(self.get_parameter('use_sim_time').value)
        self.stepped = time.monotonic()
        self._pace = Pace(period, self._simulated_time() if self._simulated else self.stepped)
