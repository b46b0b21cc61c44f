"""What a process of our own tells NumPy and JAX. It must be said before either is imported."""

import os


def prepare_process() -> None:
    os.environ.pop("JAX_ENABLE_X64", None)  # Models and solvers are written for single precision.
    # NumPy's products are small here, and idle threads of its library spin on the other cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
