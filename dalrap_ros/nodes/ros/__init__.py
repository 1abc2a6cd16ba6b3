"""The ROS plumbing that every node shares."""
