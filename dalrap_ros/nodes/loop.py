"""A process's loop: sleep until the next step, take the messages that wait, and step.

rclpy's executor rebuilds its wait set for every message and timer, which costs several times what
an agent does. Here it only answers services, five times a second.
"""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.logging import get_logger
from rclpy.qos import ReliabilityPolicy

from dalrap_ros.nodes.stopping import Stop

_SERVE_EVERY = 0.2  # seconds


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


def spin(nodes: Sequence[Any], stop: Stop) -> None:
    """Run some `FleetNode`s until asked to stop."""
    executor = SingleThreadedExecutor()
    for node in nodes:
        executor.add_node(node)
    serve_at = math.inf if all(node.crowd for node in nodes) else 0.0
    while not stop.requested:
        wake = min([node.advance() for node in nodes], default=math.inf)
        now = time.monotonic()
        if any(node.needs_executor for node in nodes):
            executor.spin_once(timeout_sec=min(max(0.0, wake - now), _SERVE_EVERY))
            serve(executor)
            continue
        if now >= serve_at:
            serve_at = now + _SERVE_EVERY
            serve(executor)
        # However rare the steps, services and signals do not wait long.
        time.sleep(min(max(0.0, wake - time.monotonic()), _SERVE_EVERY))
    executor.shutdown()


def serve(executor: Any) -> None:
    """Run every callback that is ready now, at the price of one wait set."""
    with suppress(TimeoutException):
        while True:
            task, _, _ = executor.wait_for_ready_callbacks(timeout_sec=0)
            task()
            task.result()  # raises what the callback raised
