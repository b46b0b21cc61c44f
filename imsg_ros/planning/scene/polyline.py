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


def project(points: np.ndarray, place: np.ndarray, first: float, last: float) -> float:
    """How far along the chain `place` is, looking only between two distances along it."""
    along = arc_lengths(points)
    steps, lengths = np.diff(points, axis=0), np.diff(along)
    inside = ((place - points[:-1]) * steps).sum(axis=1) / np.maximum(lengths, 1e-9)
    candidates = (along[:-1] + inside.clip(0, lengths)).clip(first, last)
    distances = norms(at_lengths(points, candidates) - place)
    # Where the chain passes twice, the earlier pass comes first.
    return float(candidates[np.argmin(distances + 1e-3 * candidates.clip(max=100))])


def after(points: np.ndarray, length: float) -> np.ndarray:
    """The chain from a distance along it to its end: always two points or more."""
    later = points[:-1][arc_lengths(points)[:-1] > length]
    return np.concatenate([at_lengths(points, np.array([length])), later, points[-1:]])
