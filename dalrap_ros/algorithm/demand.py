"""The shared demand, and the clock that says which of two demands is the newer."""

from dalrap_ros.algorithm.heartbeat import Heartbeat


class Demand:
    """One agent's view of the demand.

    The fleet's clock, in milliseconds, is that of its oldest agent: each agent counts its
    own time and jumps forward to any later time that it hears. No wall clock is involved.
    """

    def __init__(self, value: float) -> None:
        self.value = value
        self.stamp: int | None = None  # None while the value is the file's
        self._offset = 0

    def clock(self, time: float) -> int:
        """Return the fleet's clock at the agent's own `time`."""
        return int(time * 1000) + self._offset

    def set(self, value: float, time: float) -> None:
        """Take a demand from the user."""
        self.value = value
        self.stamp = max(self.clock(time), (self.stamp or 0) + 1)

    def hear(self, beat: Heartbeat, time: float, slack: float) -> None:
        """Take a neighbour's demand if it is newer. Clocks within `slack` seconds agree."""
        jump = max(0, beat.clock - self.clock(time))
        self._offset += jump
        # A demand keeps its age over a jump. Otherwise one that reached only an agent which
        # had just restarted would lose to the fleet's older one.
        if self.stamp is not None and jump > slack * 1000:
            self.stamp += jump
        if beat.stamp is not None and (
            self.stamp is None or (beat.stamp, beat.demand) > (self.stamp, self.value)
        ):
            self.value, self.stamp = beat.demand, beat.stamp
