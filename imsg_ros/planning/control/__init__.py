"""The controller's parts around the compiled step. NumPy and plain Python, outside `jit`."""
