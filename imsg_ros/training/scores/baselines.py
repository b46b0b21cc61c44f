"""Forecasts that go straight on, which a model has to beat."""

import numpy as np

VELOCITY_SECONDS = 0.4  # constant velocity looks this far back, or one row if that is longer
HEADING_SPREAD = np.radians(25)  # of its samples
# The filter's one parameter: the acceleration's noise over the measurement's, in 1/s^1.5.
AGILITIES = np.geomspace(0.1, 1000, 33)


def constant_velocity(
    pasts: np.ndarray, dt: float, horizon: int, samples: int, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The straight line (people, horizon, 2), and samples of it with a random heading."""
    back = min(max(1, round(VELOCITY_SECONDS / dt)), pasts.shape[1] - 1)
    points = pasts[..., 0] + 1j * pasts[..., 1]
    ahead = (points[:, -1] - points[:, -1 - back])[:, None] / back * np.arange(1, horizon + 1)
    turns = np.exp(1j * random.normal(0.0, HEADING_SPREAD, (len(pasts), samples, 1)))
    line, turned = points[:, -1:] + ahead, points[:, None, -1:] + ahead[:, None] * turns
    return np.stack([line.real, line.imag], -1), np.stack([turned.real, turned.imag], -1)


def kalman_filter(pasts: np.ndarray, dt: float, horizon: int, agility: float) -> np.ndarray:
    """(people, horizon, 2) from a constant-velocity filter that starts with no prior."""
    step = np.array([[1.0, dt], [0.0, 1.0]])
    noise = agility**2 * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
    state = np.stack([pasts[:, 0], np.zeros_like(pasts[:, 0])], axis=1)
    covariance = np.diag([1.0, 1e9])
    for row in pasts.swapaxes(0, 1)[1:]:
        state, covariance = step @ state, step @ covariance @ step.T + noise
        gain = covariance[:, 0] / (covariance[0, 0] + 1)
        state += gain[:, None] * (row - state[:, 0])[:, None]
        covariance -= np.outer(gain, covariance[0])
    return state[:, :1] + state[:, 1:] * dt * np.arange(1, horizon + 1)[:, None]


def filter_errors(pasts: np.ndarray, truth: np.ndarray, dt: float, agility: float) -> np.ndarray:
    """(horizon,), the mean over people."""
    line = kalman_filter(pasts, dt, truth.shape[1], agility)
    return np.linalg.norm(line - truth, axis=-1).mean(axis=0)


def best_agility(pasts: np.ndarray, truth: np.ndarray, dt: float, row: int) -> float:
    """The one with the least error at `row` of these windows."""
    truth = truth[:, : row + 1]
    return min(AGILITIES, key=lambda agility: filter_errors(pasts, truth, dt, agility)[row])


def best_filter_errors(pasts: np.ndarray, truth: np.ndarray, dt: float, row: int) -> np.ndarray:
    """Of the filter tuned on these very windows, which no other tuning beats at `row`."""
    return filter_errors(pasts, truth, dt, best_agility(pasts, truth, dt, row))
