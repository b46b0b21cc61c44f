"""Everybody in a ring, each paired with the half that follows.

That covers every pair, and spares computing and storing the other half of a symmetric cost.
"""

import numpy as np


def next_half(count: int) -> np.ndarray:
    """(count, count // 2): those who follow each one."""
    return (np.arange(count)[:, None] + np.arange(1, count // 2 + 1)) % count
