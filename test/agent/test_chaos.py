"""Seeded schedules of mixed faults. DALRAP_CHAOS sets how many."""

import math
import os
import random
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

from dalrap_ros import InputError
from dalrap_ros.problem.central.optimum import central_optimum
from dalrap_ros.problem.network.graph import hops

from ..cases import KINDS, SIX, random_cost, random_fleet, tuned, with_newcomer
from ..rig import Rig

DETECTION = 6.0  # seconds, as docs/faults.md has it for fleets of this size
RECOVERY = 120.0  # seconds from the last fault to the optimum


class Chaos:
    """Applies random faults, and keeps track of what the right answer is."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        fleet = SIX if seed % 4 == 0 else random_fleet(seed, agents=(3, 8))
        self.hold = rng.random() < 0.5
        self.filed = tuned(fleet, on_silence='hold' if self.hold else 'take_over')
        self.rig = Rig(self.filed, seed=seed)
        self.files = dict.fromkeys(self.filed.names, self.filed)
        self.units = {unit.name: unit for unit in self.filed.agents}
        self.demand = self.filed.demand
        self.witness, self.demand_time = None, 0.0
        self.twin = None
        self.unheard = {'solar'}  # a newcomer is a member once some neighbour has heard it
        # The documented exception: no one can know that an agent which said goodbye is back
        # while none of its neighbours runs.
        self.stopped, self.stranded = set(), set()
        self.wrong = {}
        self.longest_wrong = 0.0
        self._solved = None, None

    def fault(self):
        faults = [self.new_demand, self.new_load, self.new_unit, self.weather, self.garbage]
        faults += [self.end, self.end, self.revive, self.revive, self.join]
        faults += [self.cut, self.cut, self.duplicate] if self.hold else []
        self.rng.choice(faults)(self.rng.choice(self.rig.running))

    def new_demand(self, name):
        # Two demands closer than the fleet's delays have no order.
        if self.rig.time - self.demand_time > 2 and name not in {self.twin, *self.unheard}:
            low, high = self.filed.range
            self.demand = low + (high - low) * self.rng.uniform(-0.1, 1.1)
            self.rig[name].set_demand(self.demand)
            self.witness, self.demand_time = name, self.rig.time

    def new_load(self, name):
        if name != self.twin:
            self.units[name] = replace(self.units[name], load=self.rng.uniform(0, 30))
            self.rig[name].set_load(self.units[name].load)

    def new_unit(self, name):
        if name == self.twin:
            return
        filed = self.files[name].agent(name)
        cost = random_cost(self.rng, self.rng.choice(KINDS))
        unit = replace(filed, cost=cost, max=filed.max + 20, load=self.units[name].load)
        in_service = self.rng.random() < 0.7
        self.rig[name].set_unit(unit, in_service=in_service)
        self.units[name] = unit if in_service else unit.switched_off()

    def weather(self, _):
        self.rig.loss = self.rng.choice([0, 0.1, 0.3])
        self.rig.delay = self.rng.choice([0, 0.05, 0.2])
        self.rig.duplicates = self.rng.choice([0, 0.2])

    def garbage(self, name):
        value = self.rng.choice([math.nan, math.inf, -1e300, 1e12, 200.0, -250.0, 0.0])
        with suppress(InputError):
            self.rig[name].hear_y(self.rng.choice(list(self.rig[name].neighbours)), value)

    def end(self, name):
        rest = set(self.rig.running) - {name}
        if name in (self.witness, self.twin) or not rest or not self.allowed(rest):
            return
        how = self.rng.choice(['stop', 'kill', 'freeze'])
        if how == 'freeze':
            self.rig.processes[name][-1].frozen = True
        else:
            getattr(self.rig, how)(name)
            self.stopped |= {name} if how == 'stop' else set()

    def revive(self, _):
        if absent := sorted(set(self.units) - set(self.rig.running)):
            name = self.rng.choice(absent)
            if self.allowed({name, *self.rig.running}):
                self.bring_back(name)

    def bring_back(self, name):
        if name in self.rig.processes:
            self.rig.processes[name][-1].frozen = False
            return
        if name in self.stopped and not set(self.files[name].neighbours[name]) & set(
            self.rig.running
        ):
            self.stranded.add(name)
        self.stopped.discard(name)
        self.rig.start([name], self.files[name])
        load = self.units[name].load
        self.units[name] = replace(self.files[name].agent(name), load=load)
        if load != self.files[name].agent(name).load:
            self.rig[name].set_load(load)  # as its meter would

    def join(self, name):
        if 'solar' not in self.units:
            self.files['solar'] = with_newcomer(self.filed, name)
            self.units['solar'] = self.files['solar'].agent('solar')
            self.bring_back('solar')

    def cut(self, name):
        others = [other for other in self.rig.running if self.rng.random() < 0.3]
        self.rig.split(name, *others)
        if self.rng.random() < 0.5:
            self.rig.cut = {pair for pair in sorted(self.rig.cut) if self.rng.random() < 0.5}

    def duplicate(self, name):
        if self.twin is None and name != self.witness:
            self.twin = name
            self.rig.start([name], self.files[name])

    def allowed(self, running):
        """Say whether `take_over` may face this: it needs the survivors to stay connected."""
        near = self.files.get('solar', self.filed).neighbours
        return self.hold or set(hops([min(running)], lambda a: running & set(near[a]))) == running

    def calm_down(self):
        self.rig.cut = set()
        if self.twin is not None:
            self.rig.kill(self.twin)
            self.twin = None
        for name in sorted(set(self.units) - set(self.rig.running)):
            self.bring_back(name)
        self.watch(2)
        low, high = (sum(getattr(u, key) for u in self.units.values()) for key in ('min', 'max'))
        if not low <= self.total() <= high:
            self.demand += (low + high) / 2 - self.total()
            self.rig[self.filed.names[0]].set_demand(self.demand)

    def total(self):
        return self.demand + sum(
            u.load for name, u in self.units.items() if name not in self.unheard
        )

    def right(self):
        members = [name for name in self.rig.running if name not in self.unheard]
        problem = [self.units[name] for name in members], self.total()
        if problem != self._solved[0]:
            self._solved = problem, central_optimum(*problem)
        x = np.array([self.rig[name].x for name in members])
        return self._solved[1].distance(x) <= 1e-6 * abs(self.total())

    def watch(self, seconds, until_right=False):
        """Let time pass, and check what has to hold at every moment."""
        rig = self.rig
        for _ in rig.watch(seconds):
            if any('solar' in rig[name].neighbours for name in rig.running):
                self.unheard = set()
            claims = [name for name in rig.running if rig[name].settled]
            claims += ['monitor'] * rig.seen.converged
            right = bool(claims) and self.right()
            for name in self.stranded.intersection(rig.running):
                if any(link.answered for link in rig[name].neighbours.values()):
                    self.stranded.remove(name)
            excused = right or self.stranded
            self.wrong = (
                {} if excused else {name: self.wrong.get(name, rig.time) for name in claims}
            )
            since = min(self.wrong.values(), default=rig.time)
            self.longest_wrong = max(self.longest_wrong, rig.time - since)
            for name in set(rig.running) - {self.twin}:
                assert self.units[name].min <= rig[name].x <= self.units[name].max
            if until_right and right and len(claims) == len(rig.running) + 1:
                return True
        return False


@pytest.mark.slow
@pytest.mark.parametrize('seed', range(int(os.environ.get('DALRAP_CHAOS', 24))))
def test_the_fleet_ends_at_the_optimum_and_never_vouches_long_for_another(seed):
    chaos = Chaos(seed)
    for _ in range(10):
        chaos.watch(chaos.rng.choice([0.1, 0.5, 2, 5, 12]))
        chaos.fault()
    chaos.watch(chaos.rng.choice([0.1, 12]))
    last_fault = chaos.rig.time
    chaos.calm_down()
    assert chaos.watch(600, until_right=True), chaos.rig.notes
    print(f'seed {seed} settled after {chaos.rig.time - last_fault:.1f} s')
    assert chaos.rig.time - last_fault < RECOVERY
    assert chaos.longest_wrong <= DETECTION
