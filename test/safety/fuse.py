"""A fuse for each limit, which sees what modelled devices draw. It asks no agent for an excuse."""

import math
from collections import Counter, deque

from dalrap_ros.problem.network.graph import hops

from .devices import Device
from .post import Post


class Blown(AssertionError):  # noqa: N818
    """The devices drew more than a limit allows, and no documented exception applies."""


class Fuses:
    """Watches a Network. Its user publishes through `post`, and keeps `units` true.

    The exceptions come to one rule. A device stands on the bounds that its agent owes, or owed as
    long ago as it needs to come down. That time passes only while the agent gives setpoints, but a
    device that is at its failsafe value stands on nothing. The sum may reach the highest of those
    bounds, or the sum of the minima, and no more.
    """

    def __init__(self, network, found=None):
        scenario = self._scenario = network.scenario
        self.network, self.post = network, Post(network)
        self.units = {unit.name: unit for unit in scenario.agents}
        self.models = {u.name: Device(u, (found or {}).get(u.name, 0.0)) for u in scenario.agents}
        self.devices = {name: model.setpoint for name, model in self.models.items()}
        self.kept_mins = {}  # that a restarted battery may get back
        self._expiring = [topic for topic, i in scenario.inputs.items() if i.expires]
        self.counts = Counter()
        self._weights = {key: dict(weights) for key, weights in scenario.guarded.items()}
        self._step = 1 / scenario.algorithm.rate
        self._clocks = dict.fromkeys(scenario.names, 0.0)  # seconds with a setpoint
        self._past = {u.name: deque([(-math.inf, ({}, u.min, False))]) for u in scenario.agents}
        self._last = {}  # each agent's time, unit and setpoint at its last tick with one
        self._went_off, self._told = {}, {}
        self._newcomer, self._older, self._forgotten = None, set(), False
        self._rose, self._next_check, self._next_look = False, 0.0, 0.0
        network.watchers.append(self._tick)
        network.subscribers.append(self._hear)

    def admit(self, unit):
        """Add a unit that is in no other agent's file."""
        name = self._newcomer = unit.name
        self.units[name], self.models[name], self.devices[name] = unit, Device(unit), 0.0
        self._weights['cap'][name], self._clocks[name] = 1.0, 0.0
        self._past[name] = deque([(-math.inf, ({}, unit.min, False))])
        self._older = {copies[-1] for copies in self.network.processes.values()}

    def _hear(self, name, ending, setpoint):
        if ending != 'setpoint':
            return
        model, now, process = self.models[name], self.network.time, self._process(name)
        unit = model.unit
        if 0 < setpoint < unit.min_on:
            raise Blown(f'{name} is at {setpoint}, between off and on')
        if setpoint == 0 < self._told.get(process, 0):
            self._went_off[process] = now
        elif setpoint > 0 and now - self._went_off.pop(process, -math.inf) < unit.min_off_time:
            raise Blown(f'{name} came back too soon, at {now:.3f} s')
        self._rose |= setpoint > model.draw(now)
        model.tell(now, setpoint)
        self._told[process] = setpoint
        self.devices[name] = setpoint

    def _process(self, name):
        return self.network.processes[name][-1]

    def _tick(self, agent):
        name, now, past = agent.name, self.network.time, self._past[agent.name]
        expired = any(now > self._expiry(topic) for topic in self._expiring)
        least = max(self.units[name].min, self.kept_mins.get(name, -math.inf))
        if (state := (self.post.owed(self._process(name)), least, expired)) != past[-1][1]:
            past.append((self._clocks[name], (dict(state[0]), least, expired)))
        if agent.setpoint is not None:
            self._clocks[name] += self._follow(agent, agent.setpoint)
        if now >= self._next_look:
            self._next_look = now + 20 * self._step
            self.post.spread()
            self._mind_the_newcomer()
        if self._rose or now >= self._next_check:  # an excuse may also run out
            self._rose, self._next_check = False, now + self._step
            for key, weights in self._weights.items():
                self._check(key, weights, now)

    def _expiry(self, topic):
        travel = len(self.units) * (self.post.slowest + self._step)
        return max(self.post.repeated[topic], 0) + self._scenario.inputs[topic].expires + travel

    def _follow(self, agent, setpoint):
        """Check the unit's own limits and ramp, and return the time that has passed for it."""
        unit, filed, now = self.units[agent.name], self.models[agent.name].unit, self.network.time
        # Only a min that was raised past the file's gives way to a shared limit.
        safe = filed.failsafe.value if filed.failsafe else math.inf
        assert min(unit.min, filed.min, safe) <= setpoint <= unit.max
        then, old, before = self._last.get(agent, (now, None, None))
        self._last[agent] = now, unit, setpoint
        low = max(unit.min, old.min if old else 0, self.kept_mins.get(agent.name, -math.inf))
        if old and low <= before <= min(old.max, unit.max) and setpoint != safe:
            up, down = (ramp * (now - then) * (1 + 1e-9) for ramp in filed.ramps)
            assert setpoint <= max(before + up, filed.min_on, min(filed.floor, 0))
            assert setpoint >= before - down or before - down < filed.min_on
        return min(now - then, 2 * self._step)

    def _mind_the_newcomer(self):
        """An agent that restarts may forget it, until it has been in reach for long enough."""
        post, processes = self.post, {c[-1] for c in self.network.processes.values()}
        if (name := self._newcomer) is None:
            return
        running = post.running()
        whole = name in running and not self.network.cut and len(running) == len(self.units)
        whole = whole and len(hops([self._scenario.names[0]], post.joined)) == len(self.units) - 1
        fall = max(model.fall for model in self.models.values())
        if whole and self.network.time > post.calm_since + 3 * post.ample + 2 * fall:
            self._older, self._forgotten = processes, False

    def _check(self, key, weights, now):
        models, values = self.models, self.post.values
        total = sum([weight * models[name].draw(now) for name, weight in weights.items()])
        slack = 1e-7 * (1 + abs(total))
        if total <= min(self._bound(key, None), self._fallback(key)) + slack:
            self.counts['within'] += 1
            return
        bounds, least = [-math.inf], 0.0
        for name, weight in weights.items():
            model, states = models[name], self._states(name)
            floor = max(model.unit.floor, *(low for _, low, _ in states))
            least += weight * max(floor, model.unit.min_on * self._may_stay_on(name, now))
            if not model.at_failsafe(now):
                bounds += [
                    min(self._bound(key, owed), self._fallback(key) if expired else math.inf)
                    for owed, _, expired in states
                ]
        allowed = max(least, *bounds)
        if key == 'cap' and self._newcomer:
            others = [c[-1] for n, c in self.network.processes.items() if n != self._newcomer]
            self._forgotten |= not self._older.issuperset(others)
            allowed += self._forgotten * self.models[self._newcomer].unit.max
        if total > allowed + slack:
            draws = {name: models[name].draw(now) for name in weights}
            published = {topic: each for topic, each in values.items() if len(each) > 1}
            raise Blown(f'{key}: {total} over {allowed} at {now:.3f} s: {draws}, {published}')
        self.counts['excepted'] += total > self._bound(key, None) + slack

    def _may_stay_on(self, name, now):
        """Say whether a unit may still be on, as the bids that it holds differ from others'."""
        model, post = self.models[name], self.post
        if not model.unit.min_on or model.draw(now) <= 0:
            return False
        impaired = post.slowest > 10 * self._step or post.disturbed
        wait = self._scenario.algorithm.timeout * 5 + post.ample if impaired else 0
        return now < post.calm_since + wait + model.fall * impaired

    def _states(self, name):
        past, since = (
            self._past[name],
            self._clocks[name] - self.models[name].fall - 3 * self._step,
        )
        while len(past) > 1 and past[1][0] < since:
            past.popleft()
        return [state for _, state in past]

    def _fallback(self, key):
        return self._scenario.fallback.cap if key == 'cap' and self._expiring else math.inf

    def _bound(self, key, owed):
        """Return the highest bound that an agent may act on, or with no `owed` the true one."""

        def values(topic):
            return self.post.values[topic][-1 if owed is None else owed.get(topic, 0) :]

        if key != 'cap':
            return max(values(f'groups/{key}/max'))
        return max(values('cap')) - sum([min(values(f'{n}/load')) for n in self._scenario.names])
