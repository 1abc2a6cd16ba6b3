"""Plays a profile to a fleet, real or simulated. It has no I/O and reads no clock."""

import math
from dataclasses import replace

import numpy as np

from dalrap_ros.problem.numbers import Array, positive
from dalrap_ros.problem.profile import Profile
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.report.judging.limits_in_force import Limits
from dalrap_ros.report.judging.observer import Assessment
from dalrap_ros.report.judging.profile_tracking import GRACE, Tracker
from dalrap_ros.report.storing.result import Result

TICK = 0.02  # seconds between calls of `advance`, and so the most that a value is late
_LONGEST_LEAD = 10.0  # seconds for which the first row may wait for the agents to get going


def repeat_period(scenario: Scenario) -> float:
    """Return how often to repeat a held value, so that a fallback does not trip."""
    times = [each.expires for each in scenario.inputs.values()]
    times.append(scenario.fallback.after if scenario.fallback else None)
    return min(1.0, *(time / 3 if time else 1.0 for time in times))


class Playback:
    """Says what to publish and when, and measures how well the fleet follows."""

    def __init__(self, scenario: Scenario, profile: Profile, speed: object) -> None:
        self._scenario, self._profile = scenario, profile
        self._speed = positive(speed, 'speed')
        self.duration = profile.duration / self._speed
        self.topics, self.notes = list(profile.columns), profile.notes
        self.time = 0.0  # on the profile's clock, which starts once the agents have got going
        self._lead = 0.0  # seconds from the first row until then
        self._running = False
        self._ramps = any(unit.ramp for unit in scenario.agents)
        self._tracker = Tracker(scenario)
        self._row = -1
        self._values: dict[str, float] = {}
        self._asked = Limits.given(scenario, {})
        self._repeat_in = 0.0
        self._unmet = 0.0  # seconds for which the demand or cap was out of range

    @property
    def started(self) -> bool:
        """Whether the first row has been played."""
        return self._row >= 0

    @property
    def rows_played(self) -> float:
        """The part of the rows that has been played to its end."""
        return max(self._row, 0) / len(self._profile.times)

    @property
    def overtime(self) -> float:
        """Seconds since the end, which are negative before it."""
        return self.time - self.duration

    @property
    def until_next(self) -> float:
        """Seconds to the next row, or else to the end."""
        times = self._profile.times
        last = self._row + 1 == len(times)
        return (self.duration if last else float(times[self._row + 1]) / self._speed) - self.time

    def advance(self, elapsed: float, setpoints: Array, seen: Assessment) -> dict[str, float]:
        """Let time pass, and return the values to publish now. Rows that are past are skipped."""
        if self._running:
            if self.overtime < 0:
                self._tracker.add(min(elapsed, -self.overtime), setpoints)
            self._unmet += min(elapsed, max(0.0, -self.overtime)) * seen.saturated
            self.time += elapsed
        else:
            self._lead += elapsed * self.started
            self._running = self._lead >= _LONGEST_LEAD or self._got_going(seen)
        before, row = self._values, self._profile.row_at(self.time * self._speed + 1e-9)
        if row != self._row:
            self._row, self._values = row, self._profile.row(row)
            self._asked = Limits.given(self._scenario, self._values)
        if self._scenario.fallback is not None and 'cap' not in self._values:
            self._asked = self._asked._replace(demand=seen.limits.demand)
        self._tracker.ask(self._asked)
        self._repeat_in -= elapsed
        if self._repeat_in <= 0:
            self._repeat_in = repeat_period(self._scenario)
            return self._values
        if before is self._values:
            return {}
        return {topic: x for topic, x in self._values.items() if x != before.get(topic)}

    def followed(self, seen: Assessment) -> bool:
        """Say whether the fleet holds the values that were played last."""
        slack = self._scenario.algorithm.tolerance * self._scenario.size
        asked, heard = self._asked, seen.limits
        if heard.adjusted:  # by what only the fleet has seen
            return self.started
        return (
            self.started
            and abs(asked.total - heard.total) <= slack
            and np.allclose(asked.bounds, heard.bounds, 0, slack)
        )

    def outcome(self, result: Result, seen: Assessment) -> Result:
        """Return a result with its tracking. It has converged only on the last values played."""
        tracking, notes = self._tracker.tracking, list(result.notes)
        if not self.started:
            notes.append('the profile never started, as not every agent came up')
        elif self.overtime < 0:
            notes.append(f'played {self.time:.0f} of {math.ceil(self.duration)} s of the profile')
        elif not self.followed(seen):
            notes.append("the agents do not hold the profile's last values")
        elif tracking.over is None:
            notes.append(f'no value held for {GRACE} s, so over and under are not known')
        elif self._ramps:
            notes.append('over and under include the time that units need for their ramps')
        if self._unmet:
            part = f'{self._unmet * self._speed:,.0f} of {self._profile.duration:,.0f} s'
            notes.append(f'the {self._scenario.input} cannot be met for {part} of the profile')
        converged = result.converged and self.followed(seen)
        return replace(result, converged=converged, notes=notes, tracking=tracking)

    def _got_going(self, seen: Assessment) -> bool:
        """Say whether the cold start is over. Its ramps would hide all else in the tracking."""
        if self._ramps and self._lead < GRACE:  # the first row has yet to show its effect
            return False
        return not {'waiting', 'ramp'}.intersection(seen.sample.limited_by)
