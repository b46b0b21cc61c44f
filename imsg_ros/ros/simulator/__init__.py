"""The parts of `simulator_node`: its robot, who drives that, and the trials in crowds."""
