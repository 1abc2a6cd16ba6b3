"""The algorithm without ROS: in lock step, on a faulty network, and in continuous time."""
