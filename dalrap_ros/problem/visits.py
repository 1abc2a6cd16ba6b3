"""Cars that come and go."""

from dataclasses import dataclass
from typing import NamedTuple


class Visit(NamedTuple):
    """Times are seconds since the first arrival. Energy is in the scenario's unit times hours."""

    station: str  # an agent
    arrival: float
    departure: float
    energy: float
    label: str = ''  # its arrival, as the file has it


@dataclass(frozen=True)
class Log:
    """Visits in the order of their arrivals. No two at one station overlap."""

    visits: tuple[Visit, ...]
    notes: tuple[str, ...] = ()  # on how its file was read

    @property
    def duration(self) -> float:
        """Seconds to the last departure."""
        return max(visit.departure for visit in self.visits)
