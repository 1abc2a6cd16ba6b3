"""What an agent says of itself, for one pool."""

from typing import NamedTuple

from dalrap_ros.protocol.wire import Limit, Size


class Ticket(NamedTuple):
    """One agent's entry in one round. Round 0 is what the files say of it."""

    round: int
    session: int
    weight: Size
    floor: float  # its file's min, or a higher failsafe value. Every pool allows this much.
    ceiling: Limit  # it has never had a setpoint above this
    base: float = 0.0  # its present min, if higher. A lower bound shrinks only what is above it.
    # The rest only guides who gets the room.
    level: float = 0.0  # where its setpoint is, or would like to start
    reluctance: int = 0
    bound: float = 0.0  # as it has heard it
    pool: int = 0  # the only one that it obeys, or 0
    counted: int = 0  # how many agents that pool allows for

    def above_base(self, x: float) -> float:
        """Return how much room a setpoint of x takes."""
        return self.weight * max(0.0, x - self.base) if self.weight else 0.0
