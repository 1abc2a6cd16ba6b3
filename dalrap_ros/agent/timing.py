"""An agent's sense of time, from nothing but the intervals between its ticks."""

from dalrap_ros.algorithm.gains import HEARTBEAT
from dalrap_ros.problem.scenario import Scenario


class Timing:
    """Counts time, and says when a heartbeat is due. While `slow`, that is less often."""

    def __init__(self, scenario: Scenario) -> None:
        settings = scenario.algorithm
        self.time = 0.0  # since the start
        # This counts at most two periods for a tick, so that an agent which is itself held up
        # does not blame its neighbours for the silence.
        self.patient = 0.0
        self.period = self._nominal = 1 / settings.rate  # the first follows the ticks
        self.slow = False
        self._longest_gap = settings.timeout / 3
        self._timeout, self._slow_ticks = settings.timeout, HEARTBEAT
        # Heartbeats carry signs of life, which have to cross the fleet well before they expire.
        lives = [each.expires for each in scenario.inputs.values()]
        lives += [scenario.fallback and scenario.fallback.after]
        lives += [2 * settings.timeout for unit in scenario.agents if unit.failsafe]
        self._life = min(filter(None, lives), default=float('inf'))
        self._ticks, self._beat_time = 10**9, 0.0

    def tick(self, elapsed: float) -> float:
        """Note a tick, and return the patient time that it took."""
        self.time += elapsed
        self.patient += (counted := min(elapsed, 2 * self._nominal))
        self.period += (min(max(elapsed, self._nominal), 4 * self.period) - self.period) / 8
        self._ticks += 1
        return counted

    @property
    def due(self) -> bool:
        """Whether this tick has a heartbeat."""
        return self._left <= 0 or self.since_beat >= self._longest_gap

    @property
    def since_beat(self) -> float:
        """Seconds since the last heartbeat."""
        return self.time - self._beat_time

    @property
    def spare(self) -> int:
        """How many ticks come before the next with a heartbeat."""
        by_time = (self._longest_gap - self.since_beat) / self._nominal
        return max(0, min(self._left, int(by_time)) - 1)

    def hurry(self) -> None:
        """Make a heartbeat due."""
        self._ticks = 10**9

    def beat(self, *, slow: bool, radius: int) -> None:
        """Note a heartbeat, given the hops to the farthest agent."""
        self._ticks, self._beat_time = 0, self.time
        self._slow_ticks = int(min(self._timeout, self._life / radius) / 4 / self._nominal)
        self.slow = slow and self._slow_ticks > HEARTBEAT

    @property
    def _left(self) -> int:
        return (self._slow_ticks if self.slow else HEARTBEAT) - self._ticks
