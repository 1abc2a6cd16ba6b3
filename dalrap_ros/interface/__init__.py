"""An agent's topics and parameters, without ROS. Its node and `SimulatedFleet` both use this."""
