"""What the monitor says of caps and groups, and when it raises the alarm."""

import re
from dataclasses import replace

import numpy as np
import pytest

import dalrap_ros as dr
from dalrap_ros.problem.random_fleet import random_scenario

from ..cases import DEPOT, SIX, tuned
from ..rig import Rig

QUICK = replace(DEPOT, agents=[replace(unit, ramp=None) for unit in DEPOT.agents])


def at_rest(scenario, **faults):
    rig = Rig(scenario, **faults)
    rig.until(lambda: rig.seen.at_rest)
    return rig


def falsify(rig, setpoints):
    """Let the monitor hear other setpoints than the agents have: a function of name and time."""

    def hear(beat):
        status = beat.status._replace(setpoint=setpoints(beat.name, rig.time))
        rig.observer.hear(beat._replace(status=status))

    rig.listeners[:] = [hear]


def test_totals_and_prices_follow_a_new_bound():
    rig = at_rest(DEPOT)
    rig['van_1'].set_bound('vans', 'max', 45)
    rig.until(lambda: rig.seen.at_rest and rig.seen.sample.groups.max[1] == 45)
    groups = [replace(g, max=45) if g.name == 'vans' else g for g in DEPOT.groups]
    best, sample = dr.solve(replace(DEPOT, groups=groups)).last, rig.seen.sample
    assert sample.setpoint == pytest.approx(best.x, abs=5e-4)
    assert sample.groups.supplied == pytest.approx(best.groups.total, abs=5e-4)
    assert sample.groups.price == pytest.approx(best.groups.price, abs=1e-4)
    assert sample.group_states() == ['max', 'max', '']
    assert re.search(r'were over the max of vans by at least .* after a lower max', rig.notes)


def test_a_group_that_only_the_monitor_knows_is_not_converged_even_with_private_costs():
    rig = Rig(replace(SIX, groups=[dr.Group('east', ['gen_26', 'gen_54'], max=300)]), start=False)
    units = [replace(unit, cost=None) for unit in SIX.agents]
    rig.observer.__init__(replace(rig.scenario, agents=units))
    rig.start(SIX.names, SIX)
    rig.until(lambda: 'settled away' in rig.notes)
    assert (rig.seen.converged, rig.seen.sample.group_states()) == (False, ['OVER max'])


def test_limits_that_conflict_are_named():
    rig = at_rest(QUICK)
    rig['bus_1'].set_bound('buses', 'min', 100)
    rig['bus_1'].set_demand(50)
    rig.until(lambda: 'limits that cannot all hold: cap, buses' in rig.notes, within=5)
    assert rig.seen.faulty
    assert not rig.seen.converged


@pytest.mark.parametrize(
    ('change', 'cause'),
    [
        (lambda agent: agent.set_demand(60), 'a lower cap'),
        (lambda agent: agent.set_load(140), 'a higher load'),
    ],
)
def test_an_overload_while_ramping_down_stays_visible_with_its_cause(change, cause):
    rig = at_rest(DEPOT)
    start = rig.time
    change(rig['van_1'])
    rig.until(lambda: 'are over the cap' in rig.notes, within=2)
    rig.wait(10)
    (found,) = rig.observer.overloads.found
    assert (found.cause, found.present, 0 < found.excess <= 140) == (cause, False, True)
    assert start <= found.start < found.end < start + 5
    assert 'were over the cap' in rig.notes


def test_an_overload_without_a_cause_is_measured():
    # A real change of a setpoint would end the slow heartbeats of rest. A falsified one does not.
    rig = at_rest(replace(QUICK, algorithm=dr.Settings(event_triggered=False)))
    start, rest = rig.time, dict(zip(QUICK.names, rig.seen.sample.setpoint, strict=True))
    falsify(rig, lambda name, time: rest[name] + 3 * (name == 'bus_1' and 1 < time - start < 3))
    rig.wait(5)
    found = {
        o.limit: (o.excess, o.start - start, o.end - start) for o in rig.observer.overloads.found
    }
    assert found == dict.fromkeys(['cap', 'buses'], pytest.approx((3, 1.2, 2.9), abs=0.3))
    assert 'after' not in rig.notes


@pytest.mark.parametrize('seed', range(3))
def test_power_that_changes_hands_between_heartbeats_is_no_overload(seed):
    rig = at_rest(replace(QUICK, groups=()), seed=seed)
    falsify(rig, lambda name, time: 0.0)
    rig.wait(1)

    def handed_round(name, time):
        return 200.0 * (name == QUICK.names[int(time / 0.73) % 10])

    falsify(rig, handed_round)
    latest = [np.nansum(rig.seen.sample.setpoint) for _ in rig.watch(12)]
    assert max(latest) == 400  # adding up the last heartbeats would cry wolf
    assert rig.observer.overloads.count == 0


def test_the_sum_is_not_over_the_cap_for_want_of_a_battery_that_is_unheard():
    sample = dr.solve(DEPOT).last
    assert replace(sample, setpoint=sample.x).supplied == pytest.approx(200)
    assert np.isnan(replace(sample, setpoint=np.append(sample.x[:-1], np.nan)).supplied)
    assert replace(sample, setpoint=np.append(np.nan, sample.x[1:])).supplied == pytest.approx(145)


def test_the_fallback_is_the_cap_only_when_no_part_gets_another():
    rig = Rig(replace(QUICK, fallback=(80, 2)))
    rig.until(lambda: 'the fallback is in force' in rig.notes)
    assert rig.seen.sample.demand == 80
    rig.split('car_1', 'car_2')
    rig['bus_1'].set_demand(150)
    rig.until(lambda: 'the fallback is in force at car_1, car_2' in rig.notes, within=2)
    assert rig.seen.sample.demand == 150


@pytest.mark.parametrize(('scenario', 'kept'), [(SIX, False), (QUICK, True)])
def test_an_agent_that_was_taken_over_keeps_its_setpoint_only_under_a_cap(scenario, kept):
    rig = at_rest(tuned(scenario, on_silence='take_over'))
    before = rig.seen.sample.setpoint[1]
    rig.kill(scenario.names[1])
    rig.wait(8)
    assert rig.seen.sample.setpoint[1] == pytest.approx(before * kept, abs=1e-3)
    assert ('are over the cap' in rig.notes) == kept


@pytest.mark.slow
def test_a_fleet_is_not_at_rest_while_many_small_gaps_add_up():
    fleet = random_scenario(30)
    allowed = fleet.algorithm.tolerance * fleet.size
    for last in (at_rest(fleet).seen.sample, dr.simulate(fleet, dynamics='live').last):
        assert last.setpoint.sum() == pytest.approx(last.x.sum(), abs=allowed)


def test_the_monitor_says_what_keeps_the_setpoints_from_x():
    rig = Rig(replace(QUICK, agents=[replace(QUICK.agents[0], ramp=1), *QUICK.agents[1:]]))
    rig.until(lambda: rig.seen.converged)
    assert 'have not reached x; still ramping: bus_1' in rig.notes
    rig = at_rest(replace(QUICK, groups=()))
    assert not rig.notes
    rig.stop('van_2')
    rig.run(5)
    rig.kill('van_1')
    rig.start(['van_1'])
    rig.until(lambda: rig.seen.converged and rig['van_1'].setpoint)
    rig.wait(10)
    assert 'room may be left to the absent: van_2' in rig.notes
