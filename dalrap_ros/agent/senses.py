"""An agent's input topics: which values count, which have expired, and what the meters say."""

import math

from dalrap_ros.agent.view import OUTSIDE, View
from dalrap_ros.problem.inputs import METER, Input, group_topic
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.safety.guard import CAP
from dalrap_ros.site import draw, meter
from dalrap_ros.site.gate import Gate

_ALIVE = 'alive'  # the note of an input's last good value. A meter's holds the load that it found.
_MEASURED = 'measured'  # the note that a device is, for a reader that restarts


def metered(scenario: Scenario) -> dict[str, tuple[str, dict[str, float]]]:
    """Return each meter's topic, with the name and the weights of its limit."""
    limits = {group_topic(g.name, METER): (g.name, g.weights) for g in scenario.groups}
    if METER in scenario.inputs:
        limits[METER] = CAP, dict.fromkeys(scenario.names, 1.0)
    return {topic: limit for topic, limit in limits.items() if topic in scenario.inputs}


def reads(name: str, weights: dict[str, float]) -> bool:
    """Say whether an agent is one of those that follow a limit's meter."""
    return name in list(weights)[: meter.READERS]


class Senses:
    """Keeps the view's `expired`, and the load that each meter has found."""

    def __init__(self, scenario: Scenario, name: str, view: View) -> None:
        self._scenario, self._view, self._board = scenario, view, view.board
        self._gates: dict[str, Gate] = {}
        self._expiring = {topic: i.expires for topic, i in scenario.inputs.items() if i.expires}
        self._look_at = 0.0
        self._metered = metered(scenario)
        self.meters = {
            topic: (key, self._meter(topic, weights))
            for topic, (key, weights) in self._metered.items()
            if reads(name, weights)
        }
        view.expired = tuple(self._expiring)

    @property
    def reading(self) -> float | None:
        """The last value of the cap's meter, if this agent follows it and values still come."""
        readings = self.meters[METER][1].readings if METER in self.meters else None
        return readings.last if readings and readings.fresh(self._board.now) else None

    def admit(self, topic: str, value: object) -> float:
        """Return a value that counts, as a sign of life too. Raise InputError for any other."""
        board, scenario, expires = self._board, self._scenario, self._expiring.get(topic)
        if topic not in self._gates:
            after = scenario.fallback.after if scenario.fallback and topic == CAP else None
            limit = min(expires or math.inf, after or math.inf)
            self._gates[topic] = Gate(topic, scenario.inputs.get(topic, Input()), limit)
        result = self._gates[topic].admit(value, board.now)
        if topic not in self.meters:  # a reading is a sign of life only once it has been used
            self._renew(topic)
        return result

    def overhear(
        self, name: str, *, setpoint: float | None = None, measured: float | None = None
    ) -> None:
        """Tell each meter that sees a device what that was told, or what it draws."""
        for _, each in self.meters.values():
            if (member := each.members.get(name)) is not None:
                for trace, value in ((member.told, setpoint), (member.measured, measured)):
                    if value is not None:
                        trace.add(value, self._board.now)
                if measured is not None and name not in self._board.subjects(_MEASURED):
                    self._board.write(_MEASURED, name, urgent=False)

    def advance(self) -> bool:
        """Take a step, and say whether the limits in force have changed."""
        view, board, changed = self._view, self._board, False
        for topic, (key, each) in self.meters.items():
            old = next(iter(board.read(OUTSIDE, key)), None)
            if key == CAP:
                each.follow(view.inputs.in_force, old or 0.0, view.loads, board.now)
            else:
                each.follow(view.inputs.bounds(key)[1], old or 0.0, 0.0, board.now)
            while (age := each.due(board.now, view.delay)) and view.informed:
                each.expect(board.subjects(_MEASURED))
                stale = board.age(_ALIVE, topic) > self._expiring.get(topic, math.inf)
                if (new := each.estimate(old, view.shape.lapsed, board.now, expired=stale)) != old:
                    board.write(OUTSIDE, key, old := new)
                    changed = True
                self._renew(topic, new, age=age)
        if self._expiring and (view.expired or board.now >= self._look_at):
            left = {t: expires - board.age(_ALIVE, t) for t, expires in self._expiring.items()}
            expired = tuple(
                t for t in left if left[t] < 0 or (t in view.expired and self._lacks(t))
            )
            changed, view.expired = changed or expired != view.expired, expired
            self._look_at = board.now + min(left.values())
        return changed

    def notices(self) -> list[str]:
        """Name whatever is wrong with this agent's inputs."""
        now = self._board.now
        found = [text for gate in self._gates.values() for text in gate.notices(now)]
        for topic, (_, each) in self.meters.items():
            if topic not in self._expiring and now - max(each.readings.heard, 0.0) > 120:
                found.append(f"no reading comes on {topic}: give it 'expires', and a fallback")
            elif topic not in self._expiring and each.readings.last is None and now > 10:
                found.append(f'no reading comes on {topic}: the other load counts as 0')
        return found

    def _renew(self, topic: str, *values: float, age: float = 0.0) -> None:
        if expires := self._expiring.get(topic):
            urgent = self._board.age(_ALIVE, topic) > expires / 2
            self._board.write(_ALIVE, topic, *values, urgent=urgent, age=age)

    def _lacks(self, topic: str) -> bool:
        """Say whether a meter's sign of life has come ahead of the load that it found."""
        found = self._board.read(_ALIVE, topic) if topic in self._metered else ()
        return bool(found) and self._board.read(OUTSIDE, self._metered[topic][0]) < found

    def _meter(self, topic: str, weights: dict[str, float]) -> meter.Meter:
        scenario = self._scenario

        def lag(topic: str, default: float) -> float:
            given = scenario.inputs.get(topic, Input()).lag
            return default if given is None else given

        units = [(unit, weights[unit.name]) for unit in scenario.agents if unit.name in weights]
        lags = {name: lag(f'{name}/measured', draw.LAG) for name in weights}
        return meter.Meter(units, lag(topic, meter.LAG), lags)
