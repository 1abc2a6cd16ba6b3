"""A process's loop: sleep until the next step, take the messages that wait, and step.

rclpy's executor rebuilds its wait set for every message and timer, which costs several times what
an agent does. Here it only answers services. While every node of a process is at rest, the
loop sleeps through their steps, until a message or a request comes.
"""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.logging import get_logger
from rclpy.qos import ReliabilityPolicy

from dalrap_ros.nodes.ros.addresses import OFFLINE, Addresses
from dalrap_ros.nodes.starting.restart_in_place import begin_again
from dalrap_ros.nodes.starting.stopping import Stop
from dalrap_ros.nodes.starting.systemd import notify

_SERVE_EVERY, _LOOK_EVERY = 0.2, 2.0  # seconds


def take(subscription: Any) -> Any:
    """Return a waiting message and its details, or None, by a call that is not documented."""
    return subscription.handle.take_message(subscription.msg_type, False)


class Inbox(ReentrantCallbackGroup):  # type: ignore[misc]
    """Subscriptions that are read just before a step, and that the executor passes over.

    Should `take` fail on some release of rclpy, the executor takes over.
    """

    def __init__(self) -> None:
        super().__init__()
        self.direct = True
        self.waking: list[Any] = []  # the subscriptions that end a rest
        self._details: Any = {}
        self._subscriptions: list[tuple[Any, int]] = []

    @property
    def sender(self) -> bytes:
        """Who published the last message. Before Kilted, rclpy does not tell."""
        return bytes((self._details.get('publisher_gid') or {}).get('data', b''))

    def add(self, subscription: Any) -> None:
        """Read a subscription from now on. It was made with this as its callback group."""
        # The reliable are read last, so that of a message that comes twice, the newest stands.
        qos = subscription.qos_profile
        place = len(self._subscriptions) * (qos.reliability == ReliabilityPolicy.RELIABLE)
        self._subscriptions.insert(place, (subscription, qos.depth))

    def can_execute(self, entity: Any) -> bool:
        """Tell the executor whether the subscriptions are its job."""
        return not self.direct

    def read(self) -> None:
        """Pass each waiting message to its callback."""
        for subscription, depth in self._subscriptions:
            for _ in range(depth):  # a flood cannot keep us here
                if (taken := self._take(subscription)) is None:
                    break
                message, self._details = taken
                subscription.callback(message)

    def _take(self, subscription: Any) -> Any:
        if self.direct:
            try:
                return take(subscription)
            except (AttributeError, TypeError):
                self.direct = False
                get_logger('dalrap').info('this rclpy needs its executor, which takes more CPU')
        return None


class _Alarm:
    """Sleeps until some subscriptions or services have anything, by rclpy's own wait set."""

    def __init__(self, nodes: Sequence[Any]) -> None:
        self.works, self._nodes = True, nodes
        self._services = [service.handle for node in nodes for service in node.services]
        self._size = -1  # subscriptions that the set has room for
        self._set: Any = None

    def wait(self, seconds: float) -> bool:
        """Return whether a request has come, or an answer may have."""
        nodes = self._nodes if seconds > 0 else ()
        handles = [each.handle for node in nodes for each in node.inbox.waking]
        if not (handles or self._services):
            return False
        try:
            if self._size < len(handles):
                self._size, context = len(handles), self._nodes[0].context.handle
                self._set = rclpy_implementation.WaitSet(
                    self._size, 0, 0, 0, len(self._services), 0, context
                )
            waiting = self._set
            waiting.clear_entities()
            for handle in handles:
                waiting.add_subscription(handle)
            for handle in self._services:
                waiting.add_service(handle)
            waiting.wait(int(1e9 * max(seconds, 0.0)))
            asking = any(next(node.clients, None) for node in self._nodes)
            return asking or bool(waiting.get_ready_entities('service'))
        except (AttributeError, TypeError):  # another release of rclpy: every step is taken
            self.works = False
            return True


def spin(nodes: Sequence[Any], stop: Stop, host: Addresses) -> None:
    """Run some `FleetNode`s until asked to stop. With a new address, the process begins again."""
    executor, alarm = SingleThreadedExecutor(), _Alarm(nodes)
    for node in nodes:
        executor.add_node(node)
    serve_at = math.inf if all(node.crowd for node in nodes) else 0.0
    look_at, offline = 0.0, False
    notify('READY=1')
    while nodes and not stop.requested:
        wake = min([node.advance() for node in nodes])
        if (now := time.monotonic()) >= look_at:
            look_at, offline = now + _LOOK_EVERY, _look_out(nodes, host, offline=offline)
        if any(node.needs_executor for node in nodes):
            executor.spin_once(timeout_sec=min(max(0.0, wake - now), _SERVE_EVERY))
            serve(executor)
        elif alarm.works and (until := min(node.rest() for node in nodes)) > wake:
            if alarm.wait(min(until - now, _LOOK_EVERY)):
                serve(executor)
        else:
            if now >= serve_at:
                serve_at = now + _SERVE_EVERY
                if not alarm.works or alarm.wait(0.0):
                    serve(executor)
            # However rare the steps, services and signals do not wait long.
            time.sleep(min(max(0.0, wake - time.monotonic()), _SERVE_EVERY))
    notify('STOPPING=1')
    executor.shutdown()


def _look_out(nodes: Sequence[Any], host: Addresses, *, offline: bool) -> bool:
    """Feed the watchdog, mind the host's addresses, and return whether it is offline."""
    notify('WATCHDOG=1')
    host.look()
    if host.new:
        nodes[0].get_logger().info(f'this host has the new address {host.new}: joining again')
        begin_again({node.get_name(): node.memory() for node in nodes})
    if host.offline > offline:
        nodes[0].warn(OFFLINE, OFFLINE)
    for node in nodes:
        node.offline = host.offline
    return host.offline


def serve(executor: Any) -> None:
    """Run every callback that is ready now, at the price of one wait set."""
    with suppress(TimeoutException):
        while True:
            task, _, _ = executor.wait_for_ready_callbacks(timeout_sec=0)
            task()
            task.result()  # raises what the callback raised
