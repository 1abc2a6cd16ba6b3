"""On real nodes, no input is ignored in silence."""

import pytest

import dalrap_ros as dr

from ..site.wire import chargers, site

pytest.importorskip('rclpy', reason='needs ROS 2')
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Float32, Float64


def repeat(lab, topic, read, kind=Float64, qos=10):
    publisher = lab.node.create_publisher(kind, topic, qos)
    lab.node.create_timer(0.25, lambda: publisher.publish(kind(data=float(read()))))


def total(lab):
    return sum(lab[f'{name}/setpoint'] or 0.0 for name in ('c0', 'c1'))


def test_a_best_effort_meter_counts_and_odd_publishers_are_named(lab):
    lab.start(site(chargers(2), 40, inputs={'meter': {'lag': 1}}), 'c0', 'c1', 'monitor')
    lab.until(lambda: total(lab) > 39)
    repeat(lab, 'meter', lambda: 15 + total(lab), qos=qos_profile_sensor_data)
    lab.until(lambda: 23 < total(lab) <= 25)
    lab.until(lambda: lab['monitor/measured'] == pytest.approx(15 + total(lab), abs=0.1))

    repeat(lab, 'c1/load', lambda: 5, kind=Float32)
    words = 'c1/load has the wrong type: probe sends std_msgs/msg/Float32'
    lab.until(lambda: words in lab.log('c1') and words in lab.diagnostics.get('c1', ''))

    for cap in (30, 40):
        repeat(lab, 'cap', lambda cap=cap: cap)
    lab.until(
        lambda: 'two publishers disagree on cap: 30 against 40' in lab.diagnostics['monitor']
    )


def test_a_restart_with_a_parameter_keeps_the_load_and_the_barred_min(lab):
    scenario = site([*chargers(2), dr.Unit('pack', dr.Quadratic(0.005, -0.1), -20, 20)], 40)
    lab.start(scenario, *scenario.names)
    lab.insist('pack/load', 16, lambda: total(lab) == pytest.approx(44, abs=0.1))
    assert lab.set('pack', 'min', 0.0).successful
    lab.until(lambda: total(lab) == pytest.approx(24, abs=0.1) and lab['c0/settled'])
    lab.processes['pack'].kill()
    lab.start(scenario, 'pack', key='again', max=10)
    lab.until(lambda: 'its min is kept from before its restart' in lab.log('again'))
    lab.until(lambda: lab.get('pack', 'min') == 0 and lab['pack/settled'])
    assert (lab.get('pack', 'max'), total(lab)) == (10, pytest.approx(24, abs=0.1))
