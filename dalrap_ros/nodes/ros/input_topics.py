"""A node's input topics, on which nothing is to be ignored in silence.

A reliable subscription never matches a best-effort publisher, and a best-effort one is never sent
a lost message again. So an input has the first, and gets the second too once such a publisher is
seen. A publisher of another type matches neither, and only the graph shows it.
"""

import time
from collections.abc import Callable
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Float64

from dalrap_ros.errors import printable
from dalrap_ros.nodes.ros.fleet_node import FleetNode

_BEST_EFFORT = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
_RECENT = 15.0  # seconds for which a publisher's value is held against another's
_APART = 0.02  # of the fleet's size: two sensors of one thing may differ by this much
_RETURNS = 2  # times that one has to undo another's value, which `topic pub -1` never does


class _Inlet:
    """One topic, and what each of its publishers said last."""

    def __init__(self, kind: Any, take: Callable[[Any], None] | None, apart: float) -> None:
        self.kind, self.take, self.best_effort = kind, take, False
        self.dispute = ''
        self._apart = apart
        self._said: dict[bytes, tuple[float, float]] = {}
        self._last: tuple[bytes, float] = b'', 0.0
        self._returns, self.disputed = 0, 0.0

    def note(self, publisher: bytes, value: float) -> None:
        now, (other, theirs) = time.monotonic(), self._last
        self._said = {key: said for key, said in self._said.items() if now - said[0] < _RECENT}
        if other != publisher and {other, publisher} <= self._said.keys():
            undone = abs(value - theirs) > self._apart
            self._returns = (self._returns + 1) * undone
            if self._returns >= _RETURNS:
                low, high = sorted((value, theirs))
                self.dispute, self.disputed = f'{low:.6g} against {high:.6g}', now
        self._said[publisher], self._last = (now, value), (publisher, value)


class Inlets:
    """Subscribes, and looks at the graph each time that it is asked for remarks."""

    def __init__(self, node: FleetNode) -> None:
        self._node = node
        self._inlets: dict[str, _Inlet] = {}

    def open(self, topic: str, take: Callable[[Any], None], kind: Any = Float64) -> None:
        """Listen to an input."""
        inlet = _Inlet(kind, take, _APART * self._node.scenario.size)

        def hear(message: Any) -> None:
            take(message)
            if kind is Float64 and (publisher := self._node.sender):
                inlet.note(publisher, message.data)

        inlet.take = hear
        if self._node.listen(kind, topic, hear, 10):  # in a crowd, the first listener looks out
            self._inlets[topic] = inlet

    def expect_none(self, topic: str) -> None:
        """Have it remarked if anyone publishes on a topic that the scenario does not read."""
        self._inlets[topic] = _Inlet(Float64, None, 0.0)

    def remarks(self) -> list[str]:
        """Name what is wrong with the inputs' publishers, and take up the best-effort ones."""
        found = []
        for topic, inlet in self._inlets.items():
            wanted = f'{inlet.kind.__module__.split(".")[0]}/msg/{inlet.kind.__name__}'
            for publisher in self._node.get_publishers_info_by_topic(topic):
                if inlet.take is None:
                    found.append(f'{topic} is ignored: this scenario has no such input')
                elif publisher.topic_type != wanted:
                    kind, who = publisher.topic_type, publisher.node_name
                    found.append(f'{topic} has the wrong type: {who} sends {kind}, not {wanted}')
                elif publisher.qos_profile.reliability == _BEST_EFFORT.reliability:
                    self._take_best_effort(topic, inlet)
            if inlet.dispute and time.monotonic() - inlet.disputed < _RECENT:
                found.append(f'two publishers disagree on {topic}: {inlet.dispute}')
        return [printable(text) for text in dict.fromkeys(found)]

    def _take_best_effort(self, topic: str, inlet: _Inlet) -> None:
        if not inlet.best_effort:
            inlet.best_effort = True
            self._node.listen_again(topic, _BEST_EFFORT)
