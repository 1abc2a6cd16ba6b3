"""Many agents in one process, at the least cost to DDS.

Discovery takes time in the square of the endpoints, and a message through DDS costs more than a
step. So these agents have no services, share one subscription for each topic, and hear each other
directly. They still publish everything, for the other processes and for tools.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

ROOMY = 32  # agents in a process, up to which they are no crowd
Listener = Callable[[Any], None]
_PUBLISHED = ('x', 'y', 'pulse', 'links', 'setpoint', 'limited_by', 'settled')  # by an agent


class Crowd:
    """Who in this process listens to what."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = frozenset(names)
        self._listeners = defaultdict[str, list[Listener]](list)

    def listen(self, topic: str, listener: Listener) -> Listener | None:
        """Add a listener. Return the callback for a subscription, if one has to be made."""
        listeners = self._listeners[topic]
        listeners.append(listener)
        return None if len(listeners) > 1 or self._own(topic) else Relay(listeners).publish

    def publisher(self, topic: str, publisher: Any, *, latched: bool) -> Any:
        """Return a publisher that also reaches the listeners who have no subscription."""
        if not self._own(topic):
            return publisher

        def if_heard(message: Any) -> None:
            if publisher.get_subscription_count():  # asking costs a fraction of publishing
                publisher.publish(message)

        self._listeners[topic].append(publisher.publish if latched else if_heard)
        return Relay(self._listeners[topic])

    def _own(self, topic: str) -> bool:
        name, _, rest = topic.partition('/')
        return name in self._names and rest in _PUBLISHED


class Relay:
    """A publisher to a list of listeners."""

    def __init__(self, listeners: list[Listener]) -> None:
        self._listeners = listeners

    def publish(self, message: Any) -> None:
        """Call each of them."""
        for listener in self._listeners:
            listener(message)
