"""Turns the readings of a late meter, which sees the devices too, into the other load.

To subtract what the devices draw now from a late reading would oscillate. Instead this finds the
least and the most that they can have drawn while the reading was taken. The other load is between
the reading less the most and the reading less the least. An estimate inside that interval stays,
one above it falls to its top, and one below it rises a little way into it.
"""

import math
from collections import deque
from collections.abc import Collection, Iterable, Mapping, Sequence

from dalrap_ros.problem.unit import Unit
from dalrap_ros.site.member import SLOWEST, Member
from dalrap_ros.site.pursuit import Pursuit
from dalrap_ros.site.trace import Trace

READERS = 3  # the first members of a limit, each of which follows its meter
LAG = 2.0  # seconds, unless the input says otherwise
_WAIT = 0.25  # seconds for the setpoints behind a reading to arrive
_MARGIN = 0.02  # of the limit, which a rise takes beyond what is certain
_STEADY = 0.0025  # of the limit: a smaller fall is noise, and opens no room


def fall(unit: Unit) -> float:
    """Return the longest that a device may need to come down to a lower limit."""
    ramp = unit.ramps.down
    return unit.response + (0.0 if math.isinf(ramp) else min((unit.max - unit.min) / ramp, 600))


class Meter:
    """One reader's view of one meter."""

    def __init__(
        self, members: Sequence[tuple[Unit, float]], lag: float, measured_lags: Mapping[str, float]
    ) -> None:
        self.readings = Trace(0.0)
        self.members = {u.name: Member(u, lag, measured_lags[u.name]) for u, _ in members}
        self._weights = {unit.name: weight for unit, weight in members}
        self._lag = lag
        self._fall = max(fall(unit) for unit, _ in members)
        self._limit, self._allowed, self._loads = (Trace(lag + self._fall + 2) for _ in range(3))
        self._waiting = deque[tuple[float, float]](maxlen=100)
        self._raised, self._tops = -math.inf, Trace(SLOWEST + max(measured_lags.values()))
        self._ramps = any(math.isfinite(unit.ramps.up) for unit, _ in members)
        self._pursuit = Pursuit(len(members))
        self._before = -math.inf, 0.0  # the last reading, and the estimate after it

    def hear(self, reading: float, now: float) -> None:
        """Take a reading."""
        self.readings.add(reading, now)
        self._waiting.append((now, reading))

    def expect(self, names: Iterable[str]) -> None:
        """Take the devices that are known to be measured."""
        for name in self.members.keys() & names:
            self.members[name].expected = True

    def follow(self, limit: float, estimate: float, loads: float, now: float) -> None:
        """Note the limit in force, the estimate, and the loads that have their own topics."""
        self._limit.add(limit, now)
        self._allowed.add(limit - estimate, now)
        self._loads.add(loads, now)

    def due(self, now: float, delay: float) -> float:
        """Return the age of a reading that is ready on a network with that delay, or else 0."""
        age = now - self._waiting[0][0] if self._waiting else 0.0
        return age if age >= _WAIT + delay else 0.0

    def estimate(
        self, old: float | None, lapsed: Collection[str], now: float, *, expired: bool
    ) -> float:
        """Use the oldest reading that waits, and return the other load.

        With no `old` estimate, or one that has `expired`, that is the most that it can be.
        """
        time, reading = self._waiting.popleft()
        since = time - self._lag - _WAIT
        least, most = self._loads.span(since) or (self._loads.last or 0.0,) * 2
        mistaken = 0.0  # what a device left before it was measured looked like a smaller load
        for name, member in self.members.items():
            weight = self._weights[name]
            mistaken += max(weight, 0.0) * member.surprise(now)
            band = [weight * x for x in member.band(since, now, lapsed=name in lapsed)]
            least, most = least + min(band), most + max(band)
        if old is None or expired:
            new = reading - least if math.isfinite(least) else old or 0.0
        else:
            new = self._moved(old, reading, least, most, since - self._fall)
        if mistaken:
            new = max(new, min(self._before[1] + mistaken, reading - least))
        if old is not None:
            new = self._wary(old, new, reading, least, most, now)
        # A fall may be a car's, which its measurement is about to give to the others as well.
        self._tops.add(reading - least, now)
        if old is not None and new < old:
            unseen = min(member.unseen_since(now) for member in self.members.values())
            new = min(old, (self._tops.span(unseen) or (old, old))[1])
        self._before = reading, new
        return new

    def _moved(self, old: float, reading: float, least: float, most: float, since: float) -> float:
        limit, allowed = self._limit.span(since), self._allowed.span(since)
        lowest = reading - most
        if limit and allowed and math.isfinite(limit[1]):
            # Whatever each did, together they kept within what they were allowed, but for a load
            # that has come on its own topic.
            low, high = self._loads.span(since) or (0.0, 0.0)
            lowest = reading - max(least, min(most, allowed[1] + high - low))
            # And they add nothing to an overload, so a reading that does is a load's doing.
            if (rise := reading - (high - low) - max(self._before[0], limit[1])) > 0:
                lowest = max(lowest, min(self._before[1] + rise, reading - least))
        size = abs(limit[1] if limit and math.isfinite(limit[1]) else reading)
        if lowest > old + 1e-9 * size:
            # The load may be up to the far end. To go all the way there would oscillate, and so
            # would going far while the devices are still answering the last rise.
            more = _MARGIN * size + (lowest - old) * (self._raised < since)
            self._raised = since + self._fall + self._lag
            return min(lowest + more, reading - least)
        return reading - least if reading - least < old - _STEADY * size else old

    def _wary(
        self, old: float, new: float, reading: float, least: float, most: float, now: float
    ) -> float:
        """Return an estimate that is raised where the interval may mislead."""
        if (limit := self._limit.last) is None or math.isinf(limit):
            return new
        cut = self._pursuit.cut(reading - limit, most, _STEADY * abs(limit))
        if cut and any(member.guessed(now) for member in self.members.values()):
            new = max(new, limit - most + cut + _MARGIN * abs(limit))
        if self._ramps:  # a ramp up hides a load step, so it pauses where no more may fit
            new = max(new, min(reading - least, limit - most))
        return max(new, old) if reading > limit else new
