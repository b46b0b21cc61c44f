"""Deciding which detection is which known person."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist


def associate(
    expected: np.ndarray,
    detected: np.ndarray,
    gates: np.ndarray,
    preference: np.ndarray | float = 0.0,
) -> tuple[np.ndarray, np.ndarray]:
    """Pair known people with detections at the least total squared distance.

    Args:
        expected: (known, 2), where each known person should be now.
        detected: (detections, 2).
        gates: (known,), the farthest that each may be from their detection.
        preference: (known, detections), square metres taken off a pair, as for an equal id.

    Returns:
        The indices of the paired people, and of their detections.
    """
    squared = cdist(expected, detected, "sqeuclidean")
    allowed = squared <= gates[:, None] ** 2
    # Leaving a person unpaired is free, so one close pair beats two that barely pass their gates.
    worth = np.where(allowed, squared - preference - gates.max(initial=0.0) ** 2 - 1e-9, 0.0)
    people, detections = linear_sum_assignment(worth)
    kept = allowed[people, detections]
    return people[kept], detections[kept]
