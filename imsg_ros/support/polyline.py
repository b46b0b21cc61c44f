"""Measuring along and across a chain of points."""

import numpy as np


def norms(vectors: np.ndarray) -> np.ndarray:
    """Over a last axis of two, where `np.linalg.norm` is several times slower."""
    x, y = vectors[..., 0], vectors[..., 1]
    return np.sqrt(x * x + y * y)


def arc_lengths(points: np.ndarray) -> np.ndarray:
    return np.concatenate([[0.0], norms(points[1:] - points[:-1]).cumsum()])


def at_lengths(points: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The places at these distances along the chain; past its end, the end."""
    along = arc_lengths(points)
    return np.array([np.interp(lengths, along, values) for values in points.T]).T


def evenly(points: np.ndarray, spacing: float, longest: float) -> np.ndarray:
    """The chain's first `longest` metres, with points at most `spacing` apart."""
    length = min(arc_lengths(points)[-1], longest)
    return at_lengths(points, np.linspace(0, length, int(length / spacing) + 2))


def passes(
    points: np.ndarray, place: np.ndarray, first: float, last: float
) -> tuple[np.ndarray, np.ndarray]:
    """Where along the chain each link comes nearest to `place`, and how near.

    Only the stretch between two distances along the chain counts.
    """
    along = arc_lengths(points)
    start = min(max(int(along.searchsorted(first)) - 1, 0), len(points) - 2)
    stop = max(int(along.searchsorted(last, "right")) + 1, start + 2)
    points, along = points[start:stop], along[start:stop]
    lengths = along[1:] - along[:-1]
    directions = (points[1:] - points[:-1]) / np.maximum(lengths, 1e-9)[:, None]
    offsets = place - points[:-1]
    inside = (offsets * directions).sum(axis=1).clip(first - along[:-1], last - along[:-1])
    inside = inside.clip(0, lengths)
    return along[:-1] + inside, norms(offsets - inside[:, None] * directions)


def project(points: np.ndarray, place: np.ndarray, first: float, last: float) -> float:
    """How far along the chain `place` is, looking only between two distances along it."""
    along, distances = passes(points, place, first, last)
    # Where the chain passes twice, the earlier pass comes first.
    return float(along[np.argmin(distances + 1e-3 * along.clip(max=100))])


def until(points: np.ndarray, length: float) -> np.ndarray:
    """The chain from its start to a distance along it: always two points or more."""
    earlier = points[1:][arc_lengths(points)[1:] < length]
    return np.concatenate([points[:1], earlier, at_lengths(points, np.array([length]))])


def after(points: np.ndarray, length: float) -> np.ndarray:
    """The chain from a distance along it to its end: always two points or more."""
    later = points[:-1][arc_lengths(points)[:-1] > length]
    return np.concatenate([at_lengths(points, np.array([length])), later, points[-1:]])
