"""An rclpy node with an agent's topics and rates, and nothing in its callbacks.

It imports nothing of dalrap_ros. Arguments: its name, steps between values, its neighbours.
"""

import itertools
import sys

import rclpy
from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from rclpy.executors import ExternalShutdownException
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Bool, Float64

name, every, *neighbours = rclpy.utilities.remove_ros_args(sys.argv)[1:]
rclpy.init()
node = rclpy.create_node(name)
values = [node.create_publisher(Float64, f'{name}/{topic}', 1) for topic in 'xy']
links = node.create_publisher(DiagnosticStatus, f'{name}/links', 5)
settled = node.create_publisher(Bool, f'{name}/settled', 5)
for topic in ('demand', f'{name}/load'):
    node.create_subscription(Float64, topic, lambda _: None, 10)
topics = [(Float64, f'{other}/y') for other in neighbours]
topics += [(DiagnosticStatus, f'{other}/links') for other in neighbours]
for kind, topic in [*topics, (DiagnosticStatus, f'{name}/join')]:
    node.create_subscription(kind, topic, lambda _: None, qos_profile_sensor_data)
number, ticks = Float64(data=1.0), itertools.count()
heartbeat = DiagnosticStatus(name=name, values=[KeyValue(key='label', value='0' * 22)] * 23)


def tick():
    count = next(ticks)
    if count % int(every) == 0:
        for publisher in values:
            publisher.publish(number)
    if count % 10 == 0:
        links.publish(heartbeat)


node.create_timer(0.02, tick)
node.create_timer(1.0, lambda: settled.publish(Bool()))
try:
    rclpy.spin(node)
except ExternalShutdownException:
    sys.exit()
