"""What an agent's last heartbeat said, to tell which news cannot wait for the next."""

from typing import NamedTuple

from dalrap_ros.agent.view import View
from dalrap_ros.protocol.roster import Budget

_PRESSING = 0.005  # of the total: news that moves it this much does not wait for its turn


class Announced(NamedTuple):
    """As of the last heartbeat."""

    budget: Budget
    inputs: int  # how often they had changed
    settled: bool

    def outdated(self, view: View, settled: bool) -> bool:
        """Say whether the neighbours should hear at once how things are now."""
        now, told = view.budget, self.budget
        moved = max(abs(now.total - told.total), abs(now.portion - told.portion))
        return (
            view.inputs.changes != self.inputs
            or self.settled > settled
            or moved > _PRESSING * now.size
            or view.board.urgent
        )
