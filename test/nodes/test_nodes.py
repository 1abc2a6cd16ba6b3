"""Agents and the monitor as real ROS 2 nodes, in separate processes."""

import json
import math
import resource
import signal
from dataclasses import replace

import pytest

import dalrap_ros as dr
from dalrap_ros.problem.network.graph import Phase
from dalrap_ros.report.storing.recording_file import read_recording

from ..cases import SIX, SIX_X, random_fleet, tuned, with_newcomer, with_unit

PAIR = dr.Scenario([SIX.agent('gen_26'), SIX.agent('gen_54')], 500, [('gen_26', 'gen_54')])


def test_the_optimum_is_reached_when_an_agent_and_the_monitor_start_late(lab):
    lab.start(SIX, *SIX.names[:-1], demand='6e2')
    lab.until(lambda: all(lab[f'{name}/settled'] is False for name in SIX.names[:-1]))
    lab.start(SIX, 'gen_69', demand='600')
    lab.reach(SIX, monitor=False)
    lab.until(lambda: lab['gen_4/y'] == pytest.approx(-12.5))
    lab.start(SIX, 'monitor', until_converged='true', json='true')
    lab.until(lambda: lab.processes['monitor'].poll() is not None)
    result = json.loads(lab.output('monitor'))
    assert (lab.processes['monitor'].returncode, result['converged']) == (0, True)
    assert list(result['x'].values()) == pytest.approx(SIX_X, abs=6e-4)
    assert (result['price'], result['cost']) == pytest.approx((12.5, 7976.4106))


def test_two_fleets_in_different_namespaces_do_not_disturb_each_other(lab, tmp_path):
    (tmp_path / 'b').mkdir()
    with type(lab)(tmp_path / 'b') as other:
        for each in (lab, other):
            each.start(PAIR, 'monitor', *PAIR.names)
        lab.reach(PAIR)
        other.reach(PAIR)
        other.publish('demand', 300)
        other.reach(PAIR.overridden(demand=300))
        lab.latest.update(dict.fromkeys(lab.latest))
        lab.reach(PAIR)
        assert 'named' not in lab.log('gen_26')


@pytest.mark.slow
def test_demand_load_parameters_and_a_newcomer(lab):
    lab.start(SIX, 'monitor', *SIX.names)
    lab.reach(SIX)
    lab.publish('demand', 800)
    lab.reach(truth := SIX.overridden(demand=800))
    lab.publish('gen_4/load', 40)
    lab.reach(truth := with_unit(truth, 'gen_4', load=40))

    for name, value, reason in [
        ('min', 900, 'above max'),
        ('cost.a', -1.0, 'not convex'),
        ('max', math.nan, 'finite'),
        ('cost.b', 'cheap', 'expected a number'),
        ('max', [1.0, 2.0], 'expected a number'),
        ('in_service', 'maybe', 'true or false'),
        ('rho', 0.1, 'read-only'),
    ]:
        refusal = lab.set('gen_26', name, value)
        assert not refusal.successful
        assert reason in refusal.reason
    for name, value in (('max', 300), ('cost.b', '1.3e1')):
        assert lab.set('gen_26', name, value).successful
    truth = with_unit(truth, 'gen_26', max=300, cost=dr.Quadratic(0.003, 13, 32.96))
    assert lab.set('gen_18', 'in_service', False).successful
    lab.reach(without := with_unit(truth, 'gen_18', min=0, max=0, cost=dr.Quadratic()))
    lab.until(lambda: lab['monitor/cost'] == pytest.approx(dr.solve(without).cost))
    assert lab.set('gen_18', 'in_service', True).successful

    lab.start(with_newcomer(SIX, 'gen_4', 'gen_54'), 'solar')
    lab.reach(with_newcomer(truth, 'gen_4', 'gen_54'))
    lab.until(lambda: lab.diagnostics.get('solar', '').startswith('settled'))
    lab.until(lambda: lab['monitor/total'] == pytest.approx(850))
    lab.publish('demand', 2000)
    lab.until(lambda: 'shortfall of 650 MW' in lab.diagnostics['monitor'])


@pytest.mark.slow
def test_clean_stop_kill_freeze_and_restart_with_take_over(lab):
    fleet = tuned(SIX, on_silence='take_over')
    lab.start(fleet, 'monitor', *fleet.names)
    lab.reach(fleet)
    lab.publish('demand', 700)
    lab.reach(truth := fleet.overridden(demand=700))
    lab.processes['gen_26'].terminate()
    lab.reach(truth, ['gen_4', 'gen_10', 'gen_18', 'gen_54', 'gen_69'])
    assert lab.processes['gen_26'].wait(20) == 0
    lab.processes['gen_54'].kill()
    lab.processes['gen_18'].send_signal(signal.SIGSTOP)
    lab.until(lambda: lab['gen_10/x'] == 300)
    lab.until(lambda: lab.diagnostics['gen_54'] == lab.diagnostics['gen_18'] == 'silent')
    lab.processes['gen_18'].send_signal(signal.SIGCONT)
    lab.reach(truth, ['gen_4', 'gen_10', 'gen_18', 'gen_69'])
    lab.start(fleet, 'gen_26', 'gen_54')
    lab.reach(truth)


@pytest.mark.slow
def test_hold_twins_and_a_dead_monitor(lab):
    lab.start(PAIR, 'monitor', *PAIR.names)
    lab.reach(PAIR)
    before = lab['gen_26/x']
    lab.processes['gen_54'].kill()
    lab.until(lambda: lab['gen_26/settled'] is False and lab['monitor/converged'] is False)
    lab.until(lambda: 'silent: gen_54' in lab.diagnostics.get('monitor', ''))
    assert lab['gen_26/x'] == pytest.approx(before, abs=1e-3)
    lab.start(PAIR, 'gen_54')
    lab.start(PAIR, 'gen_54', key='twin')
    lab.until(lambda: 'two agents are named gen_54' in lab.diagnostics['monitor'])
    lab.until(lambda: 'two agents are named gen_54' in lab.log('gen_26'))
    lab.processes['twin'].terminate()
    lab.processes['monitor'].kill()
    lab.publish('demand', 420)
    lab.reach(PAIR.overridden(demand=420), monitor=False)


def test_bad_messages_are_dropped_with_a_warning(lab):
    from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

    lab.start(PAIR, 'monitor', *PAIR.names)
    lab.reach(PAIR)
    garbage = DiagnosticStatus(name='gen_54', values=[KeyValue(key='y', value='NaN')])
    for node, topic, message in [
        ('gen_26', 'demand', math.nan),
        ('gen_26', 'gen_26/load', math.inf),
        ('gen_26', 'gen_54/y', math.nan),
        ('gen_54', 'gen_26/y', 1e12),
        ('gen_26', 'gen_54/links', garbage),
        ('gen_26', 'gen_26/join', DiagnosticStatus()),
        ('monitor', 'gen_26/x', math.nan),
    ]:
        words = f'dropped a message on {topic}:'
        lab.insist(topic, message, lambda node=node, words=words: words in lab.log(node))
    lab.publish('demand', 450)
    lab.reach(PAIR.overridden(demand=450))
    assert all(process.poll() is None for process in lab.processes.values())


def test_a_full_disk_ends_the_recording_and_nothing_else(lab):
    lab.start(PAIR, 'monitor', out=lab.folder / 'run')
    # A limit on file size fails writes as a full disk does.
    resource.prlimit(lab.processes['monitor'].pid, resource.RLIMIT_FSIZE, (20_000, 20_000))
    lab.start(PAIR, *PAIR.names)
    demands = iter(range(10**6))
    publisher = lab.publish('demand', 400)
    kind = publisher.msg_type
    timer = lab.node.create_timer(
        0.05, lambda: publisher.publish(kind(data=400.0 + next(demands) % 99))
    )
    lab.until(lambda: 'the recording has stopped' in lab.log('monitor'))
    lab.node.destroy_timer(timer)
    publisher.publish(kind(data=500.0))
    lab.reach(PAIR)
    assert len(read_recording(lab.folder / 'run' / 'recording.csv').samples) > 50


def test_agents_follow_simulated_time_and_say_when_there_is_none(lab):
    from builtin_interfaces.msg import Time
    from rosgraph_msgs.msg import Clock

    lab.start(PAIR, 'monitor', *PAIR.names, use_sim_time='true')
    assert lab['gen_26/x'] is None
    lab.until(lambda: 'no time arrives on /clock' in lab.log('gen_26'))
    assert lab['gen_26/x'] is None
    publisher, ticks = lab.node.create_publisher(Clock, '/clock', 10), [5000]

    def tick():
        ticks[0] += 1
        publisher.publish(
            Clock(clock=Time(sec=ticks[0] // 50, nanosec=ticks[0] % 50 * 20_000_000))
        )

    lab.node.create_timer(0.01, tick)
    lab.reach(PAIR)
    ticks[0] = 0  # the simulator is reset
    lab.publish('demand', 300)
    lab.reach(PAIR.overridden(demand=300))


@pytest.mark.slow
def test_every_cost_type_on_a_switching_graph(lab):
    mixed = random_fleet(3, agents=(7, 7))
    assert len({type(unit.cost) for unit in mixed.agents}) == 6
    phases = [Phase(0.5, dr.Graph(kind).edges(mixed.names)) for kind in ('path', 'star')]
    mixed = replace(mixed, graph=None, schedule=phases)
    lab.start(mixed, 'monitor', *mixed.names)
    lab.reach(mixed)
    name = next(u.name for u in mixed.agents if isinstance(u.cost, dr.PiecewiseLinear))
    assert 'not convex' in lab.set(name, 'cost.points', '[[0, 0], [9, 90], [20, 99]]').reason
    assert lab.set(name, 'cost.points', '[[0, 0], [50, 50], [300, 9000]]').successful
    lab.reach(with_unit(mixed, name, cost=dr.PiecewiseLinear(((0, 0), (50, 50), (300, 9000)))))


def test_the_papers_own_gains_run_on_real_nodes(lab):
    units = [dr.Unit(name, dr.Quadratic(a, 1)) for name, a in (('p', 0.5), ('q', 1), ('r', 0.7))]
    fleet = tuned(dr.Scenario(units, 9, graph=dr.Graph('path')), gains='paper', time_scale=10)
    lab.start(fleet, *fleet.names)
    lab.reach(fleet, monitor=False)
    assert lab['p/x'] == pytest.approx(2 * lab['q/x'], rel=1e-5)
