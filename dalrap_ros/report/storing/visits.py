"""What each visit got: the figures, the table and the picture."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from dalrap_ros.errors import printable
from dalrap_ros.problem.visits import Visit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 60  # stations on the picture's axis


class Served(NamedTuple):
    """One visit. A pause is a stop after which its charge began again."""

    visit: Visit
    delivered: float
    pauses: int

    @property
    def part(self) -> float:
        """How much of its energy it got."""
        return self.delivered / self.visit.energy if self.visit.energy else 1.0


@dataclass(frozen=True)
class Visits:
    """The outcome of `--visits`, in the scenario's unit, and that times hours."""

    served: Sequence[Served]
    over: float  # the worst excess of the real draw over the cap or a group's max
    speed: float = 1.0  # by which the run's times are shorter than the visits'
    start: float = 0.0  # the run's time at the first arrival

    @property
    def wanted(self) -> float:
        """The energy of all visits."""
        return math.fsum(each.visit.energy for each in self.served)

    @property
    def delivered(self) -> float:
        """How much of that they got."""
        return math.fsum(each.delivered for each in self.served)

    @property
    def pauses(self) -> int:
        """The pauses of all visits together."""
        return sum(each.pauses for each in self.served)

    def figures(self) -> dict[str, float]:
        """Return the JSON's `visits`."""
        return {key: getattr(self, key) for key in ('wanted', 'delivered', 'pauses', 'over')}

    def rows(self, unit: str) -> Sequence[Sequence[str]]:
        """Return the table's headings, and a row for each visit."""
        energy = f' ({unit}h)' * bool(unit)
        return [('station', 'arrival', 'hours', f'wanted{energy}', 'got', '', 'pauses')] + [
            (
                each.visit.station,
                printable(each.visit.label)[:32],
                f'{(each.visit.departure - each.visit.arrival) / 3600:.1f}',
                f'{each.visit.energy:.2f}',
                f'{each.delivered:.2f}',
                f'{100 * each.part:.0f} %',
                str(each.pauses),
            )
            for each in self.served
        ]

    def totals(self, unit: str) -> dict[str, str]:
        """Return the lines under the table."""
        count, full = len(self.served), sum(each.part > 0.99 for each in self.served)
        part = 100 * self.delivered / self.wanted if self.wanted else 100
        energy = f'{self.delivered:.1f} of {self.wanted:.1f} {unit}{"h" * bool(unit)}'.strip()
        return {
            'visits': f'{count:,}, of which {full:,} left full',
            'delivered': f'{energy}, or {part:.1f} %',
            'pauses': f'{self.pauses:,}, or {self.pauses / count:.2f} a visit',
            'over': f'{self.over:.3g} {unit}'.strip() if self.over else 'never',
        }

    def draw(self, axes: 'Axes') -> None:
        """Draw each visit as a bar over its hours, filled from the left to what it got."""
        stations = sorted({each.visit.station for each in self.served})
        rows = [stations.index(each.visit.station) for each in self.served]
        starts = [each.visit.arrival / 3600 for each in self.served]
        stays = [(each.visit.departure - each.visit.arrival) / 3600 for each in self.served]
        filled = [stay * each.part for stay, each in zip(stays, self.served, strict=True)]
        axes.barh(rows, filled, 0.7, starts, color='#1f77b4', label='the part that it got')
        edge = {'edgecolor': '0.25', 'linewidth': 0.6, 'fill': False}
        axes.barh(rows, stays, 0.7, starts, label='a visit', **edge)  # type: ignore[arg-type]
        named = stations if len(stations) <= _MOST_NAMED else []
        axes.set_yticks(range(len(named)), named, fontsize=9 if len(named) < 20 else 6)
        axes.set_ylim(len(stations) - 0.4, -0.6)
        axes.grid(axis='x', alpha=0.25)
