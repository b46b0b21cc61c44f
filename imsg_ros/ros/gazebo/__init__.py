"""The parts of `gazebo_node`."""
