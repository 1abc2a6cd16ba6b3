"""Groups on the simulated network: live bounds, relays, and the faults of docs/faults.md."""

from dataclasses import replace

import numpy as np
import pytest

import dalrap_ros as dr

from ..cases import DEPOT, SIX, random_groups, tuned
from ..rig import Rig

# On the ring, gen_18 relays for the first, and the second holds only at rest.
NORTH = dr.Group('north', ['gen_10', 'gen_26'], max=450)
TIE = dr.Group('tie', {'gen_54': 1, 'gen_69': -0.5}, min=-50, max=100)
GRID = replace(SIX, demand=900, groups=[NORTH, TIE])


def reach(rig, truth=None, within=120):
    """Wait until the running agents have settled, and check them against their optimum."""
    truth = truth or rig.scenario
    units = [u if u.name in rig.running else u.switched_off() for u in truth.agents]
    optimum = replace(truth, agents=units).optimum()
    rig.wait(0.5)
    took = rig.until(lambda: all(rig.settled()) and rig.seen.converged, within)
    x = np.array([rig[name].x if name in rig.running else 0.0 for name in truth.names])
    assert optimum.distance(x) <= truth.algorithm.tolerance * truth.size
    return took


def with_max(scenario, name, value):
    groups = [replace(g, max=value) if g.name == name else g for g in scenario.groups]
    return replace(scenario, groups=groups)


@pytest.mark.slow
@pytest.mark.parametrize('seed', range(8))
def test_random_groups_reach_the_central_optimum_on_a_bad_network(seed):
    rig = Rig(random_groups(seed, agents=(3, 7)), seed=seed, loss=0.1 * (seed % 3), delay=0.02)
    reach(rig, within=300)


def test_a_groups_traffic_stays_among_its_carriers():
    rig, said = Rig(GRID), set()
    rig.listeners.append(
        lambda beat: said.update(
            (beat.name, group)
            for group in (*beat.progress.groups, *beat.presence.flows, *beat.permits.votes)
        )
    )
    reach(rig)
    assert said == {(name, g) for g, names in GRID.carriers.items() for name in names}
    assert GRID.carriers['north'] == {'gen_10', 'gen_18', 'gen_26'}


def test_a_lower_max_moves_power_to_other_feeders_and_survives_restarts():
    rig = Rig(DEPOT)
    reach(rig)
    vans = rig['van_1'].setpoint
    rig['bus_2'].set_bound('buses', 'max', 60)
    reach(rig, truth := with_max(DEPOT, 'buses', 60))
    for name in ('bus_1', 'bus_2'):
        rig.kill(name)
    rig.start(['bus_1', 'bus_2'])
    reach(rig, truth)
    rig.until(lambda: rig['bus_1'].setpoint == pytest.approx(30, abs=1e-3))
    assert rig['van_1'].setpoint > vans + 3


@pytest.mark.parametrize('fault', ['stop', 'kill', 'cut', 'one way'])
def test_a_group_finds_another_way_when_its_relay_fails(fault):
    rig = Rig(tuned(GRID, on_silence='take_over' if fault == 'kill' else 'hold'))
    reach(rig)
    if fault in ('stop', 'kill'):
        getattr(rig, fault)('gen_18')
    else:
        rig.cut = set([('gen_18', 'gen_26'), ('gen_26', 'gen_18')][: 1 + (fault == 'cut')])
    rig.wait(4)
    rig['gen_10'].set_bound('north', 'max', 400)
    reach(rig, truth := with_max(GRID, 'north', 400))
    rig.until(lambda: rig['gen_10'].setpoint + rig['gen_26'].setpoint == pytest.approx(400))
    rig.cut = set()
    rig.start({'gen_18'} - set(rig.running))
    reach(rig, truth)


@pytest.mark.slow
def test_a_split_holds_every_group_and_heals_however_long_it_lasted():
    took = []
    for seconds in (5, 120):
        rig = Rig(GRID)
        reach(rig)
        rig.split('gen_26', 'gen_54')
        rig.wait(5)
        assert rig['gen_10'].x + rig['gen_26'].x == pytest.approx(450, abs=1e-2)
        rig['gen_26'].set_bound('north', 'max', 260)  # more than its part can give up
        rig.run(seconds)
        assert not any(rig.settled())
        rig['gen_26'].set_bound('north', 'max', 450)
        rig.cut = set()
        took.append(reach(rig))
    assert took[1] <= 2 * took[0] + 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ('bound', 'names'),
    [
        (('north', 'max', 100), 'north'),
        (('tie', 'min', 150), 'tie'),
        (('north', 'max', 260), 'north'),
    ],
)
def test_impossible_limits_are_named_and_wind_nothing_up(bound, names):
    took, truth = [], replace(GRID, demand=1000)
    for seconds in (1, 100):
        rig = Rig(truth)
        reach(rig)
        rig['gen_10'].set_bound(*bound)
        rig.run(seconds)
        rig.wait(0.2)
        assert not any(rig.settled())
        for text in (rig['gen_4'].troubles()[0], rig.notes):
            assert 'cannot all hold' in text
            assert names in text
        group = next(group for group in GRID.groups if group.name == bound[0])
        rig['gen_10'].set_bound(*bound[:2], getattr(group, bound[1]))
        took.append(reach(rig))
    assert took[1] <= 1.5 * took[0] + 2


def test_files_that_disagree_on_a_group_are_named():
    rig = Rig(GRID, start=False)
    rig.start(GRID.names[1:])
    rig.start(['gen_4'], with_max(GRID, 'north', 440))
    rig.wait(10)
    assert 'groups=' in rig.notes
    assert not any(rig.settled())
