"""ROS 2 nodes and the processes that hold them. Only this package imports rclpy."""
