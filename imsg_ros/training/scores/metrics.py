"""Scores of one scene's forecasts. Each gives one value a person, in metres or as a share."""

import numpy as np

from imsg_ros.model.model import Forecast
from imsg_ros.model.nominal import TAIL_DEGREES, Nominal

DRAWS = 20
COVERED = 0.9
COLLISION_DISTANCE = 0.2  # m between centres
CLUSTERING_ROUNDS = 8


def errors(paths: np.ndarray, truth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least average and the least final error among `paths` (people, paths, horizon, 2)."""
    distances = _norm(paths - truth[:, None])
    return distances.mean(axis=2).min(axis=1), distances[:, :, -1].min(axis=1)


def draw(forecast: Forecast, random: np.random.Generator) -> np.ndarray:
    """DRAWS independent draws a person: (people, DRAWS, horizon, 2)."""
    people = len(forecast.weights)
    bounds = forecast.weights.cumsum(axis=1)[:, None, :-1]
    chosen = (random.random((people, DRAWS, 1)) > bounds).sum(axis=2)
    return forecast.samples[np.arange(people)[:, None], chosen]


def cluster_centres(forecast: Forecast) -> np.ndarray:
    """DRAWS paths that cover a forecast: the centres of a weighted k-means of its end points."""
    people, count = forecast.weights.shape
    everyone, weights = np.arange(people), forecast.weights
    ends = forecast.samples[:, :, -1] - forecast.mean[:, None, -1]
    # Start from the central sample, then add whichever likely sample is the worst covered.
    chosen, nearest = [_norm(ends).argmin(axis=1)], np.inf
    for _ in range(DRAWS - 1):
        nearest = np.minimum(nearest, _norm(ends - ends[everyone, chosen[-1], None]))
        chosen.append((nearest * np.sqrt(weights)).argmax(axis=1))
    shares = seeds = np.eye(count)[np.stack(chosen, axis=1)]
    for _ in range(CLUSTERING_ROUNDS):
        centres = shares @ ends
        remoteness = (centres**2).sum(axis=2)[:, None] - 2 * ends @ centres.swapaxes(1, 2)
        members = remoteness.argmin(axis=2)[:, None] == np.arange(DRAWS)[:, None]
        shares = members * weights[:, None] + 1e-12 * seeds
        shares /= shares.sum(axis=2, keepdims=True)
    return (shares @ forecast.samples.reshape(people, count, -1)).reshape(people, DRAWS, -1, 2)


def collisions(paths: np.ndarray) -> np.ndarray:
    """The share of joint futures (people, futures, horizon, 2) in which each person meets another.

    People move in straight lines between rows, so nobody slips through between two of them.
    """
    low, high = paths.min(axis=2), paths.max(axis=2) + COLLISION_DISTANCE
    overlap = ((low[:, None] < high) & (high[:, None] > low)).all(axis=3)
    one, other, future = np.nonzero(overlap & np.tri(len(paths), k=-1, dtype=bool)[..., None])
    gaps = paths[one, future] - paths[other, future]
    start, change = gaps[:, :-1], np.diff(gaps, axis=1)
    share = -(start * change).sum(axis=2) / ((change**2).sum(axis=2) + 1e-12)
    met = _norm(start + share.clip(0, 1)[..., None] * change).min(axis=1) < COLLISION_DISTANCE
    collided = np.zeros(paths.shape[:2], bool)
    collided[one[met], future[met]] = collided[other[met], future[met]] = True
    return collided.mean(axis=1)


def covered(forecast: Forecast, truth: np.ndarray) -> np.ndarray:
    """(people, horizon): whether the truth is in the ellipse that holds COVERED of the weight.

    The ellipse has the centre and the shape of the weighted samples at that row.
    """
    weights, mean = forecast.weights[..., None], forecast.mean
    x, y = np.moveaxis(forecast.samples - mean[:, None], -1, 0)
    xx, xy, yy = ((weights * moment).sum(1, keepdims=True) for moment in (x * x, x * y, y * y))

    def remoteness(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return (yy + 1e-12) * x * x - 2 * xy * x * y + (xx + 1e-12) * y * y

    nearer = remoteness(x, y) < remoteness(*np.moveaxis((truth - mean)[:, None], -1, 0))
    return (weights * nearer).sum(axis=1) < COVERED


def within_spread(strategy: Nominal, truth: np.ndarray) -> np.ndarray:
    """(people, horizon): whether the truth is where the mean and the spread put COVERED of it."""
    axis = np.asarray(strategy.axis) @ [1, -1j]
    misses = (truth - np.asarray(strategy.mean)) @ [1, 1j] * axis[:, None]
    along, across = np.moveaxis(np.asarray(strategy.spread), -1, 0)
    limit = (TAIL_DEGREES - 2) * ((1 - COVERED) ** (-2 / TAIL_DEGREES) - 1)
    return (misses.real / along) ** 2 + (misses.imag / across) ** 2 < limit


def _norm(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(vectors[..., 0] ** 2 + vectors[..., 1] ** 2)
