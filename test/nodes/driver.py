"""A user's node: it prints each value of a topic, and keeps publishing a demand.

Arguments: the topic, the demand, and optionally the id of a user to run as.
"""

import os
import sys
import tempfile

import rclpy
from std_msgs.msg import Float64

topic, demand, *user = rclpy.utilities.remove_ros_args(sys.argv)[1:]


def start(domain=None):
    rclpy.init(domain_id=domain)
    node = rclpy.create_node('driver')
    node.create_subscription(Float64, topic, lambda message: print(message.data, flush=True), 10)
    publisher = node.create_publisher(Float64, 'demand', 10)
    node.create_timer(0.2, lambda: publisher.publish(Float64(data=float(demand))))
    return node


if user:
    # This loads all that it needs, from folders that the user may not read. No test uses that
    # domain, so the fleet meets this process only once.
    start(101).destroy_node()
    rclpy.shutdown()
    os.setgid(int(user[0]))
    os.setuid(int(user[0]))
with tempfile.TemporaryDirectory() as os.environ['ROS_LOG_DIR']:
    node = start()
    print('up', file=sys.stderr, flush=True)
    try:
        rclpy.spin(node)
    except Exception:  # a signal may end the context in the middle of any call
        if rclpy.ok():
            raise
