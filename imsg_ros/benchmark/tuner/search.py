"""Minimising a very noisy cost in few trials: a quadratic model in a trust region.

A point holds the logarithms of the weights, less those of the starting weights. Points come in
antithetic pairs about a centre, and the two of a pair run the same episode. Their difference is
therefore free of that episode's difficulty and shows the slope; their sum shows the curvature. One
Bayesian regression over all pairs so far gives the model, and the centre moves to its minimum.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

SPREAD = 0.45  # the standard deviation of a pair about its centre, on each axis
STEP = 0.25  # the most that the centre moves on an axis in a round
# What is expected before any trial, in the cost's unit.
SLOPE_DEVIATION = 2.0
CURVATURE, CURVATURE_DEVIATION, COUPLING_DEVIATION = 2.0, 2.0, 0.7
LEAST_CURVATURE = 1.0  # in any direction, so that noise on a plateau moves the centre little
PULL = 0.3  # the curvature of a pull to the start, where a weight that does not matter stays


class Fit(NamedTuple):
    centre: np.ndarray
    slopes: np.ndarray  # of the cost at that centre
    slope_errors: np.ndarray  # their standard errors
    curvature: np.ndarray  # the Hessian


def draw_pair(centre: np.ndarray, random: np.random.Generator) -> np.ndarray:
    offset = SPREAD * random.standard_normal(len(centre)).clip(-2, 2)
    return np.stack([centre + offset, centre - offset])


def fit(
    centre: np.ndarray, points: np.ndarray, costs: np.ndarray, kinds: Sequence[Hashable]
) -> Fit:
    """The model about `centre`, from `points` (pairs, 2, axes) and their `costs` (pairs, 2).

    Episodes of one of the `kinds`, such as a scenario, share a mean cost.
    """
    axes, offsets = len(centre), points - centre
    rows, columns = np.triu_indices(axes)
    diagonal = rows == columns
    products = offsets[..., rows] * offsets[..., columns] * np.where(diagonal, 0.5, 1.0)
    features = np.concatenate([offsets, products], axis=-1)
    prior = np.append(np.zeros(axes), CURVATURE * diagonal)
    deviations = np.where(diagonal, CURVATURE_DEVIATION, COUPLING_DEVIATION)
    prior_precision = np.diag(np.append(np.full(axes, SLOPE_DEVIATION), deviations) ** -2.0)

    # The cost is quadratic only nearby, so a pair counts less as the centre leaves it behind.
    nearness = np.exp(-(offsets.mean(axis=1) ** 2).mean(axis=1) / (2 * SPREAD**2)) + 1e-12
    table = np.dstack([features, costs])
    differences, sums = table[:, 0] - table[:, 1], table.sum(axis=1)
    for kind in set(kinds):
        own = np.array([other == kind for other in kinds])
        sums[own] -= np.average(sums[own], axis=0, weights=nearness[own])
    parts = [(differences, 1.0), (sums, 1 - len(set(kinds)) / len(sums))]  # less their means' share
    found = prior
    for _ in range(3):  # The noise is what the model leaves unexplained.
        precision, evidence = prior_precision.copy(), np.zeros(len(prior))
        for part, freedom in filter(lambda entry: entry[1] > 0, parts):
            design, observed = part[:, :-1], part[:, -1]
            noise = np.average((observed - design @ found) ** 2, weights=nearness) / freedom
            weighted = design.T * nearness / max(noise, 1e-3)
            precision += weighted @ design
            evidence += weighted @ (observed - design @ prior)
        covariance = np.linalg.inv(precision)
        found = prior + covariance @ evidence
    curvature = np.zeros((axes, axes))
    curvature[rows, columns] = curvature[columns, rows] = found[axes:]
    return Fit(centre, found[:axes], np.sqrt(covariance.diagonal()[:axes]), curvature)


def next_centre(model: Fit) -> np.ndarray:
    values, directions = np.linalg.eigh(model.curvature)
    curvature = directions * (values.clip(LEAST_CURVATURE) + PULL) @ directions.T
    slopes = model.slopes + PULL * model.centre

    def change(step: np.ndarray) -> tuple[float, np.ndarray]:
        return step @ (slopes + curvature @ step / 2), slopes + curvature @ step

    bounds = [(-STEP, STEP)] * len(slopes)
    return model.centre + minimize(change, 0 * slopes, jac=True, bounds=bounds).x
