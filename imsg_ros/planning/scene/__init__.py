"""What the planner knows of the world between steps. NumPy, outside `jit`."""
