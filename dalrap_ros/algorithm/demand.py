"""The shared demand, and the clock that says which of two demands is the newer."""

from dalrap_ros.algorithm.heartbeat import Heartbeat


class Demand:
    """One agent's view of the demand.

    The fleet's clock, in milliseconds, is that of its oldest agent: each agent counts its
    own time and moves forward to any later time that it hears. No wall clock is involved.
    Agents whose clocks have been brought together share an `epoch`.
    """

    def __init__(self, value: float, epoch: int) -> None:
        self.value = value
        self.stamp: int | None = None  # None while the value is the file's
        self.epoch = epoch
        self.clock = 0
        self._offset = 0

    def advance(self, time: float) -> None:
        """Move the clock to the agent's own `time`, unless it has heard a later one since."""
        own = int(time * 1000)
        self._offset = max(self._offset, self.clock - own)
        self.clock = own + self._offset

    def set(self, value: float) -> None:
        """Take a demand from the user."""
        self.value = value
        self.stamp = max(self.clock, (self.stamp or 0) + 1)

    def hear(self, beat: Heartbeat, slack: float) -> None:
        """Take a neighbour's demand if it is newer. Clocks within `slack` seconds agree."""
        lead = beat.clock - self.clock
        if lead > slack * 1000:
            # On joining an older fleet a demand keeps its age. Otherwise one that reached only
            # an agent which had just restarted would lose to the fleet's older one.
            if self.stamp is not None and beat.epoch != self.epoch:
                self.stamp += lead
            self.epoch = beat.epoch
        elif lead > -slack * 1000:
            self.epoch = max(self.epoch, beat.epoch)
        self.clock = max(self.clock, beat.clock)
        if beat.stamp is not None and (
            self.stamp is None or (beat.stamp, beat.demand) > (self.stamp, self.value)
        ):
            self.value, self.stamp = beat.demand, beat.stamp
