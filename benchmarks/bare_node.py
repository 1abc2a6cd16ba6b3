"""An rclpy node with an agent's topics and rates, and nothing in its callbacks.

It imports nothing of dalrap_ros. Arguments: its name, steps between values, its neighbours.
"""

import itertools
import sys
from functools import partial

import rclpy
from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
from rclpy.executors import ExternalShutdownException
from rclpy.parameter import Parameter
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Bool, Float64

name, every, *neighbours = rclpy.utilities.remove_ros_args(sys.argv)[1:]
rclpy.init()
# As lean as the agent: without the type description service or default QoS handlers.
lean = [Parameter('start_type_description_service', value=False)]
node = rclpy.create_node(name, parameter_overrides=lean)
quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
publisher = partial(
    node.create_publisher, event_callbacks=PublisherEventCallbacks(use_default_callbacks=False)
)
values = [publisher(Float64, f'{name}/{topic}', 1) for topic in 'xy']
links = publisher(DiagnosticStatus, f'{name}/links', 5)
settled = publisher(Bool, f'{name}/settled', 5)
for topic in ('demand', f'{name}/load'):
    node.create_subscription(Float64, topic, lambda _: None, 10)
topics = [(Float64, f'{other}/y') for other in neighbours]
topics += [(DiagnosticStatus, f'{other}/links') for other in neighbours]
for kind, topic in [*topics, (DiagnosticStatus, f'{name}/join')]:
    node.create_subscription(
        kind, topic, lambda _: None, qos_profile_sensor_data, event_callbacks=quiet
    )
number, ticks = Float64(data=1.0), itertools.count()
heartbeat = DiagnosticStatus(name=name, values=[KeyValue(key='label', value='0' * 22)] * 23)


def tick():
    count = next(ticks)
    if count % int(every) == 0:
        for each in values:
            each.publish(number)
    if count % 10 == 0:
        links.publish(heartbeat)


node.create_timer(0.02, tick)
node.create_timer(1.0, lambda: settled.publish(Bool()))
try:
    rclpy.spin(node)
except ExternalShutdownException:
    sys.exit()
