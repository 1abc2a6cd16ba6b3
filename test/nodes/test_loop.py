"""The nodes' loop: its pace, its clocks, its fallback, and the parameters that it serves."""

import math
import re
import sys

import pytest

import dalrap_ros as dr
from dalrap_ros.nodes.ros.step_timer import Pace

from ..cases import tuned
from .test_nodes import PAIR


def test_steps_keep_their_period_and_missed_ones_are_not_made_up_for():
    pace = Pace(0.1, 5.0)
    times = (5.05, 5.11, 5.15, 5.2, 6.0, 6.01, 6.06)
    elapsed = [None, 0.0, None, 0.09, 0.8, None, 0.06]
    assert [pace.step(now) for now in times] == pytest.approx(elapsed)
    assert pace.step(1.0) == 0.0  # the clock was set back


def test_a_lag_is_named_with_the_rate_achieved_until_it_ends():
    pace, now = Pace(0.002, 0.0), 0.0
    for period, lag in ((0.002, ''), (0.008, 'achieves 125.0 of 500 steps a second'), (0.002, '')):
        for _ in range(round(7 / period)):
            pace.step(now := now + period)
        assert pace.lag == lag


def test_a_rate_beyond_the_machine_is_reported(lab):
    fleet = tuned(PAIR, rate=10_000, event_triggered=False)
    lab.start(fleet, 'monitor')
    dr.save(fleet, path := lab.folder / 'fast.yaml')
    lab.dalrap('agents', 'agent', path, *fleet.names)
    words = r'achieves [\d.]+ of 10000 steps a second'
    lab.until(lambda: re.search(words, lab.log('agents')))
    lab.until(lambda: re.search(words, lab.diagnostics.get('gen_54', '')))


def test_the_executor_takes_over_when_rclpy_will_not_hand_over_a_message(lab):
    # The real rclpy, asked as if a later release had changed its undocumented call.
    code = (
        'import sys, dalrap_ros.cli, dalrap_ros.nodes.ros.spinning as loop;'
        'loop.take = lambda subscription: subscription.handle.take_message();'
        'sys.exit(dalrap_ros.cli.main())'
    )
    dr.save(PAIR, path := lab.folder / 'pair.yaml')
    lab.spawn('agents', [sys.executable, '-c', code, 'agent', path, *PAIR.names, *lab.ros_args])
    lab.publish('demand', 400)
    lab.reach(PAIR.overridden(demand=400), monitor=False)
    assert lab.set('gen_26', 'max', 300).successful
    assert 'executor' in lab.log('agents')


def test_parameters_keep_their_type_and_a_refusal_is_logged(lab):
    lab.start(PAIR, 'gen_26', max=300, demand=450)
    assert [repr(lab.get('gen_26', name)) for name in ('max', 'demand')] == ['300.0', '450.0']
    for name, given, kept in [
        ('max', 200, 200.0),
        ('cost.b', '1.3e1', 13.0),
        ('min', 'none', -math.inf),
        ('in_service', 0, False),
    ]:
        assert lab.set('gen_26', name, given).successful
        assert repr(lab.get('gen_26', name)) == repr(kept)
    for name, given in [('min', 900), ('max', 'lots'), ('rho', 0.1), ('maxx', 1)]:
        refusal = lab.set('gen_26', name, given)
        assert not refusal.successful
        assert re.search(f'refused {name} = .*: {re.escape(refusal.reason)}', lab.log('gen_26'))


def test_an_agent_changes_clocks_cleanly(lab):
    from builtin_interfaces.msg import Time
    from diagnostic_msgs.msg import DiagnosticStatus
    from rosgraph_msgs.msg import Clock

    ages, ticks = [], iter(range(10**6))

    def hear(heartbeat):
        ages.extend(float(pair.value) for pair in heartbeat.values if pair.key == 'time')

    lab.node.create_subscription(DiagnosticStatus, 'gen_26/links', hear, 99)
    clock = lab.node.create_publisher(Clock, '/clock', 10)

    def tick():
        seconds, part = divmod(next(ticks), 50)
        clock.publish(Clock(clock=Time(sec=seconds, nanosec=part * 20_000_000)))

    lab.node.create_timer(0.01, tick)
    lab.start(PAIR, 'gen_26', use_sim_time='true')
    for simulated in (False, True, False, None):
        lab.until(lambda heard=len(ages): len(ages) > heard + 3)  # noqa: B008
        assert simulated is None or lab.set('gen_26', 'use_sim_time', simulated).successful
    # The wall clock's reading, taken for an interval, would age it by decades.
    assert ages == sorted(ages)
    assert ages[-1] < 300
