"""A fleet's inputs over time: its demand or cap, its loads and its groups' bounds."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dalrap_ros.problem.numbers import Array
from dalrap_ros.problem.scenario import Scenario


def inputs(scenario: Scenario) -> dict[str, float]:
    """Return every input topic of a fleet, with the value that its file gives."""
    values = {scenario.input: scenario.demand if scenario.cap is None else scenario.cap}
    values |= {f'{unit.name}/load': unit.load for unit in scenario.agents}
    for group in scenario.groups:
        values |= {f'groups/{group.name}/min': group.min, f'groups/{group.name}/max': group.max}
    return values


@dataclass(frozen=True, eq=False)
class Profile:
    """Values for some input topics, at `times` that rise from 0. NaN is no value yet."""

    times: Array
    columns: Mapping[str, Array]
    notes: tuple[str, ...] = ()  # on how its file was read

    @property
    def duration(self) -> float:
        """Seconds to the end. The last row lasts as long as most rows do, and a lone one 1 s."""
        steps = np.diff(self.times)
        return float(self.times[-1] + (np.median(steps) if len(steps) else 1.0))

    def row_at(self, time: float) -> int:
        """Return the number of the row that is in force."""
        return int(np.searchsorted(self.times, time, side='right')) - 1

    def row(self, index: int) -> dict[str, float]:
        """Return the values that are in force from a row on."""
        values = ((topic, float(column[index])) for topic, column in self.columns.items())
        return {topic: value for topic, value in values if not math.isnan(value)}
