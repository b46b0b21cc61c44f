"""Minimising a very noisy cost in few trials: a quadratic model in a trust region.

A point holds the logarithms of the weights, less those of the starting weights. Points come in
antithetic pairs about a centre, and the two of a pair run from the same moment. Their difference is
therefore free of that moment's difficulty, and shows the slope at their centre. One Bayesian
regression over all pairs so far gives the model, and the centre moves to its minimum.
"""

from typing import NamedTuple

import numpy as np

SPREAD = 0.6  # the standard deviation of a pair about its centre, on each axis
STEP = 0.25  # the most that the centre moves on an axis in a round
# What is expected before any trial, in the cost's unit. Most slopes are slight, and a few steep.
SLOPE_DEVIATION = 0.35
CURVATURE, CURVATURE_DEVIATION = 2.5, 1.5
LEAST_CURVATURE = 1.5  # so that noise on a plateau moves the centre little


class Fit(NamedTuple):
    centre: np.ndarray
    slopes: np.ndarray  # of the cost at that centre
    slope_errors: np.ndarray  # their standard errors
    curvatures: np.ndarray  # on each axis


def draw_pair(centre: np.ndarray, random: np.random.Generator) -> np.ndarray:
    offset = SPREAD * random.standard_normal(len(centre)).clip(-2, 2)
    return np.stack([centre + offset, centre - offset])


def fit(centre: np.ndarray, points: np.ndarray, differences: np.ndarray) -> Fit:
    """The model about `centre`, from `points` (pairs, 2, axes) and their costs' `differences`."""
    axes = len(centre)
    features = np.concatenate([points, points**2 / 2], axis=-1)
    design = features[:, 0] - features[:, 1]
    prior = np.repeat([0.0, CURVATURE], axes)
    found, variances = prior, np.repeat([SLOPE_DEVIATION, CURVATURE_DEVIATION], axes) ** 2
    for _ in range(20):  # The noise is what the model leaves unexplained.
        weighted = design.T / max(np.mean((differences - design @ found) ** 2), 1e-3)
        covariance = np.linalg.inv(np.diag(1 / variances) + weighted @ design)
        found = prior + covariance @ weighted @ (differences - design @ prior)
        # This makes the slopes' prior Cauchy's, so a weight stays unless the trials speak clearly.
        variances[:axes] = (SLOPE_DEVIATION**2 + (found**2 + covariance.diagonal())[:axes]) / 2
    slopes = np.hstack([np.eye(axes), np.diag(centre)])
    errors = np.sqrt((slopes @ covariance * slopes).sum(axis=1))
    return Fit(centre, slopes @ found, errors, found[axes:])


def next_centre(model: Fit) -> np.ndarray:
    steps = -model.slopes / model.curvatures.clip(LEAST_CURVATURE)
    return model.centre + steps.clip(-STEP, STEP)
