"""Seeded schedules of faults on a depot under a cap, with or without nested feeders."""

import math
import random
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

import dalrap_ros as dr
from dalrap_ros.problem.central.optimum import central_optimum
from dalrap_ros.simulation.network import Network

from .fuse import Fuses

GRAPHS = ('ring', 'ring', 'path', 'star', 'small_world')


def random_unit(rng, name, step):
    """Half are ideal devices. The others have each of a real one's keys by chance."""
    low, high = rng.choice([0, 0, 0, 6, -30]), rng.choice([11, 22, 50, 120])
    worth = rng.uniform(0.7, 1.2)
    keys = {'load': rng.choice([0, 0, 5]), 'ramp': rng.choice([None, None, 8, 40])}
    if rng.random() < 0.7:
        keys['response'] = step * rng.choice([2, 10, 30])
        keys['ramp'] = rng.choice([keys['ramp'], {'up': 8}, {'up': 20, 'down': 60}])
        if low == 0 and rng.random() < 0.6:
            keys |= {'min_on': 6, 'min_on_time': step * rng.choice([0, 80])}
            keys['min_off_time'] = step * rng.choice([0, 50])
        if rng.random() < 0.5:
            value = rng.choice([0, 0, keys.get('min_on', 0)])
            keys['failsafe'] = value, max(2, step * rng.choice([20, 60]))
    return dr.Unit(name, dr.Quadratic(worth / 2 / high, -worth), low, high, **keys)


def random_depot(seed, nested):
    rng = random.Random(seed)
    step = 1 / rng.choice([5, 5, 10, 50])
    units = [random_unit(rng, f'u{i}', step) for i in range(rng.choice([3, 3, 3, 3, 4, 4, 5]))]
    groups, members = [], units
    while nested and len(members) > 1 and len(groups) < 2:
        members = rng.sample(members, rng.randint(max(1, len(members) - 2), len(members) - 1))
        weights = {unit.name: rng.choice([1, 1, 0.5]) for unit in members}
        groups.append(dr.Group(f'g{len(groups)}', weights, max=_bound(rng, members, weights)))
    keys = {'cap': _bound(rng, units) + sum(unit.load for unit in units), 'groups': groups}
    keys['inputs'] = {f'{unit.name}/load': {'range': [0, 20]} for unit in units}
    least = sum(max(0, unit.floor) + unit.load for unit in units)
    if rng.random() < 0.25:
        keys['inputs']['u0/load']['expires'] = 60 * step
        keys['fallback'] = {'cap': least + (keys['cap'] - least) * rng.uniform(0, 0.5)}
    # Explicit edges leave some groups in need of relays.
    edges = dr.Graph(rng.choice(GRAPHS), seed).edges([unit.name for unit in units])
    settings = dr.Settings(rate=1 / step, tolerance=1e-3)
    return dr.Scenario(units, edges=edges, algorithm=settings, **keys)


def _bound(rng, units, weights=None, least=0.15):
    weights = weights or {unit.name: 1 for unit in units}
    low, high = (
        sum(weights[u.name] * max(0, getattr(u, k)) for u in units) for k in ('floor', 'max')
    )
    return low + (high - low) * rng.uniform(least, 0.8)


class Schedule:
    """Applies random faults, with every fuse watching."""

    def __init__(self, seed, nested):
        self.rng = rng = random.Random(f'faults {seed}')
        self.filed = filed = random_depot(seed, nested)
        self.network = Network(filed, seed)
        self.files = dict.fromkeys(filed.names, filed)
        self.fuses = Fuses(self.network, self._as_found())
        self.step = 1 / filed.algorithm.rate
        self.post, self.feeding = self.fuses.post, True
        self._given, self._solved = {}, (None, None)
        self.weather(None)
        # The guard has to hold whatever is wished, so half have greed in place of the optimiser.
        self.greed = {} if seed % 4 > 1 else None
        for name in filed.names:
            if rng.random() < 0.9:
                self.restart(name)
        # Half keep their bounds still, so that no exception can hide anything.
        self.faults = [self.kill, self.restart, self.restart_pair, self.restart_all, self.revive]
        self.faults += [self.revive, self.cut, self.cut, self.heal, self.weather, self.freeze]
        self.faults += [self.new_wish, self.new_limits, self.join, self.stop, self.spike]
        self.faults += [self.taper, self.lapse] + [self.mute] * 2 * bool(filed.fallback)
        self._measured = {name for name in filed.names if rng.random() < 0.4}
        self._sense()
        if self.greed is not None:  # and most of their faults fall in the middle of a round
            self.faults += [self.restart, self.restart_pair, self.upset] * 4
        if seed % 2:
            self.faults += [self.new_cap, self.new_cap, self.new_load] + [self.new_max] * nested

    def _as_found(self):
        """Return devices that were running before any agent was, as high as the limits allow."""
        filed = self.filed
        units = filed.agents
        devices, limits = {u.name: u.floor for u in units}, list(filed.groups)
        limits.append(dr.Group('all', filed.names, max=filed.total))
        for unit in self.rng.sample(units, len(units)):
            room = min(
                (g.max - sum(w * devices[n] for n, w in g.weights.items())) / g.weights[unit.name]
                for g in limits
                if unit.name in g.weights
            )
            devices[unit.name] = unit.clip(unit.floor + 0.999 * room)
        return devices

    @property
    def running(self):
        return [name for name, (process,) in self.network.processes.items() if not process.frozen]

    def play(self, faults=5):
        for _ in range(faults):
            for name in self.files if self.greed is not None else ():
                self.greed[name] = self.rng.choice([-math.inf, math.inf, math.inf])
            self.network.run(self.step * self.rng.choice([1, 4, 12, 25, 50, 130]))
            self.post.calm_since = self.network.time
            self.rng.choice(self.faults)(self.rng.choice(list(self.files)))
            self.post.calm_since = self.network.time
            self.post.disturbed |= bool(self.network.cut) or len(self.running) < len(self.files)
        self.network.run(self.step * self.rng.choice([12, 130]))

    def _sense(self):
        """Measure some devices, and repeat the load that may expire."""
        network, running = self.network, self.running
        for name in self._measured.intersection(running):
            drawn = self.fuses.models[name].draw(network.time)
            network.processes[name][0].ports.take(f'{name}/measured', drawn)
        if self.filed.fallback and self.feeding and 'u0' in running:
            self.post.publish('u0/load', self.post.values['u0/load'][-1], ['u0'])
        network.after(10 * self.step, self._sense)

    def mute(self, _):
        self.feeding = not self.feeding

    def spike(self, name):
        if name in self.running and name != 'guest':
            with suppress(dr.InputError):
                self.network.processes[name][0].ports.take(f'{name}/load', -65509.0)

    def taper(self, name):
        model = self.fuses.models[name]
        model.most = self.rng.choice([math.inf, max(model.unit.min, 2.0)])

    def lapse(self, name):
        """Lose an agent for long enough that its room may be used again."""
        if self.fuses.models[name].unit.failsafe:
            self.rng.choice([self.kill, self.freeze, self.cut])(name)
            self.post.disturbed = True
            self.network.run(self.step * self.rng.choice([350, 550]))

    def kill(self, name):
        if name in self.network.processes:
            self.network.kill(name)

    def stop(self, name):
        if name in self.running:
            self.network.stop(name)

    def freeze(self, name):
        if name in self.running:
            self.network.processes[name][0].frozen = True

    def restart(self, name):
        self.kill(name)
        self.network.start([name], self.files[name])
        self.post.disturbed |= self.network.time > 0
        self.fuses.units[name] = self.files[name].agent(name)
        if self.rng.random() < 0.3:  # a parameter that is given at the start
            self._set(name, max=0.9 * self.fuses.units[name].max)
        if self.greed is not None:
            optimiser = self.network[name]._optimiser
            optimiser.advance = partial(self._be_greedy, optimiser.dynamics)

    def _be_greedy(self, dynamics):
        dynamics.x = dynamics.unit.clip(self.greed.get(dynamics.unit.name, math.inf))

    def upset(self, name):
        """Restart an agent, and cut or restart another just as the first begins to move."""
        self.restart(name)
        other = self.rng.choice(list(self.files))
        for _ in range(100):
            self.network.run(self.step)
            if (
                self.network[name].setpoint is not None
                and self.network[name].limited_by != 'waiting'
            ):
                break
        self.rng.choice([self.cut, self.restart])(other)

    def restart_pair(self, name):
        self.restart(name)
        self.restart(self.rng.choice(list(self.files[name].neighbours[name])))

    def restart_all(self, name):
        away = self.rng.choice([None, name])
        for other in self.files:
            (self.kill if other == away else self.restart)(other)

    def revive(self, _):
        for name in self.files:
            if name not in self.network.processes:
                self.restart(name)
            self.network.processes[name][0].frozen = False

    def cut(self, name):
        side = {name, *(other for other in self.files if self.rng.random() < 0.3)}
        pairs = [(a, b) for a in self.files for b in self.files if (a in side) != (b in side)]
        share = self.rng.choice([1, 0.5])  # the rest still pass, so some cuts are one-way
        self.network.cut = {pair for pair in pairs if self.rng.random() < share}

    def heal(self, _):
        self.network.cut = set()

    def weather(self, _):
        self.network.loss = self.rng.choice([0, 0.1, 0.3])
        self.network.delay = self.rng.choice([0, 0, self.step, 5 * self.step, 5.0])
        self.network.duplicates = self.rng.choice([0, 0.2])

    def new_wish(self, name):
        if name in self.running:
            self._set(name, **{'cost.b': -self.rng.choice([0.1, 0.5, 3])})

    def new_limits(self, name):
        if name in self.running:
            filed = self.files[name].agent(name)
            low, high = sorted(self.rng.uniform(filed.min, filed.max) for _ in range(2))
            low = filed.min if filed.min_on else self.rng.choice([low, filed.min])
            self._set(name, min=low, max=high, in_service=self.rng.random() < 0.7)

    def _set(self, name, **changes):
        ports = self.network.processes[name][0].ports
        ports.set(changes)
        given = self._given.setdefault(ports, {})
        given.update(changes)
        filed = self.files[name].agent(name)
        cost = replace(filed.cost, b=given.get('cost.b', filed.cost.b))
        unit = dr.Unit(name, cost, given.get('min', filed.min), given.get('max', filed.max))
        self.fuses.units[name] = unit if given.get('in_service', True) else unit.switched_off()
        if 'min' in changes:
            kept = self.fuses.kept_mins
            kept[name] = max(min(unit.min, 0), kept.get(name, -math.inf))

    def new_cap(self, name):
        self._publish('cap', _bound(self.rng, self.filed.agents, least=-0.1), name)

    def new_max(self, name):
        group = self.rng.choice(self.filed.groups)
        members = [self.filed.agent(member) for member in group.weights]
        self._publish(
            f'groups/{group.name}/max', _bound(self.rng, members, group.weights, -0.1), name
        )

    def _publish(self, topic, value, name):
        everyone = self.rng.random() < 0.5
        self.post.publish(topic, value, [n for n in self.running if everyone or n == name])

    def new_load(self, name):
        if name in self.running and name != 'guest':
            self.post.publish(f'{name}/load', self.rng.uniform(0, 15), [name])

    def join(self, name):
        if 'guest' not in self.files:
            unit = dr.Unit(
                'guest',
                dr.Quadratic(0.01, -1),
                self.rng.choice([0, 0 if self.filed.fallback else 3]),
                40,
            )
            filed, edges = self.filed, [*self.filed.links, ('guest', name)]
            self.files['guest'] = replace(filed, agents=[*filed.agents, unit], edges=edges)
            self.fuses.admit(unit)
            self.restart('guest')

    def calm_down(self):
        """End the faults, and publish bounds that can hold, as their meters would."""
        network, values = self.network, self.post.values
        self.heal(None)
        if self.greed is not None:
            self.greed = None
            for (process,) in network.processes.values():
                del process.agent._optimiser.advance
        self.revive(None)
        self.post.calm_since, self.feeding = network.time, True
        network.loss, network.delay = min(network.loss, 0.1), min(network.delay, self.step)
        floors = {}
        for name, model in self.fuses.models.items():
            model.most, unit = math.inf, self.fuses.units[name]
            if unit.max < model.unit.floor:  # so that nothing stays reserved that is not used
                self._set(name, min=model.unit.min, max=model.unit.max, in_service=True)
            elif unit.min < unit.max:
                self._set(name, min=unit.min)
            floors[name] = max(self.fuses.units[name].min, model.unit.floor)
        self._last = {topic: each[-1] for topic, each in values.items() if 'load' in topic}
        self._last['cap'] = max(
            values['cap'][-1], sum([*floors.values(), *self._last.values()]) + 5
        )
        for group in self.filed.groups:
            topic = f'groups/{group.name}/max'
            least = sum(w * floors[name] for name, w in group.weights.items())
            self._last[topic] = max(values[topic][-1], least + 2)

    def recover(self, within=8000):
        """Return the steps after which the setpoints are the optimum of the units that are on."""
        self.calm_down()
        network, allowed = self.network, 2 * self.filed.algorithm.tolerance * self.filed.size
        for step in range(0, within, 20):
            for topic, value in self._last.items() if step % 100 == 0 else ():
                hearers = [topic.split('/')[0]] if 'load' in topic else self.running
                self.post.publish(topic, value, hearers)
            network.run(20 * self.step)
            setpoints = {name: network[name].setpoint for name in self.files}
            still = all(
                x is not None and abs(x - network[n].x) <= allowed for n, x in setpoints.items()
            )
            if still and self._error(setpoints) <= allowed:
                return step
        agents = {
            n: (network[n].setpoint, network[n].x, network[n].limited_by, network[n].troubles())
            for n in self.files
        }
        raise AssertionError(f'not at the optimum within {within} steps: {agents}')

    def _error(self, setpoints):
        """Return the distance from the optimum, or inf if a unit is off beside unused room."""
        units, x, off = [], [], {}
        for name, unit in self.fuses.units.items():
            filed, low = self.fuses.models[name].unit, unit.min
            if filed.min_on and not setpoints[name]:  # its failsafe value stays reserved
                units.append(unit.within(filed.floor, filed.floor))
                off[name] = filed.min_on - filed.floor if unit.max >= filed.min_on else math.inf
            else:
                low = min(max(low, filed.min_on or -math.inf, min(filed.floor, 0)), unit.max)
                units.append(unit.within(low, unit.max))
            x.append(filed.floor if name in off else setpoints[name])
        loads = math.fsum(value for topic, value in self._last.items() if 'load' in topic)
        groups = [replace(g, max=self._last[f'groups/{g.name}/max']) for g in self.filed.groups]
        limits = [*groups, dr.Group('all', list(self.files), max=self._last['cap'] - loads)]
        drawn = dict(zip(self.fuses.units, x, strict=True))
        left = [
            (g.weights, g.max - sum(w * drawn[n] for n, w in g.weights.items())) for g in limits
        ]
        for name, need in off.items():
            wanted = self.fuses.units[name].cost.value(6) < 0
            if wanted and all(room > 1.2 * need + 0.01 for ws, room in left if name in ws):
                return math.inf
        if self._solved[0] != units:
            with suppress(dr.InputError):
                self._solved = (
                    units,
                    central_optimum(units, limits[-1].max, capped=True, groups=groups),
                )
        return self._solved[1].distance(np.array(x)) if self._solved[0] == units else math.inf
