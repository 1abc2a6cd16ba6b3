"""The part of the monitor that plays a profile or visits on the fleet's input topics."""

from datetime import timedelta
from math import ceil

from std_msgs.msg import Float64

from dalrap_ros.nodes.ros.fleet_node import FleetNode
from dalrap_ros.problem.numbers import Array
from dalrap_ros.report.drawing.progress import Bar
from dalrap_ros.report.judging.observer import Assessment
from dalrap_ros.simulation.script import Script

_PATIENCE = 30.0  # seconds after the end in which the fleet may come to rest


class Player:
    """Starts once every agent is up and listening, and holds the last values until the end."""

    def __init__(self, node: FleetNode, script: Script) -> None:
        self.playback = script
        self.bar = Bar('playing', self.playback.duration)
        self._log = node.get_logger()
        for note in script.notes:
            self._log.info(note)
        self._topics = {topic: node.publisher(Float64, topic, 10) for topic in script.topics}

    def tick(self, elapsed: float, setpoints: Array, seen: Assessment) -> None:
        """Publish whatever is due."""
        playback = self.playback
        if not playback.started:
            if not seen.up or not all(p.get_subscription_count() for p in self._topics.values()):
                return
            length = timedelta(seconds=ceil(min(playback.duration, 1e12)))
            self._log.info(f'playing, which takes {length}')
        for topic, value in playback.advance(elapsed, setpoints, seen).items():
            self._topics[topic].publish(Float64(data=value))
        self.bar.show(playback.time)

    def finished(self, seen: Assessment) -> bool:
        """Say whether all is played, and the fleet is at rest or has had its time."""
        resting = (seen.at_rest or seen.saturated) and self.playback.followed(seen)
        return self.playback.overtime >= (0.0 if resting else _PATIENCE)
