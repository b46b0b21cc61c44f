"""95 % confidence intervals for what is measured over many trials."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from imsg_ros.benchmark.trial import Trial

# Scores that are 0 or 1 in every trial.
RATES = frozenset(
    {
        "success",
        "arrived",
        "collision",
        "contact",
        "moving_contact",
        "approach_contact",
        "standing_contact",
        "wall_contact",
    }
)


class Estimate(NamedTuple):
    value: float
    low: float
    high: float
    trials: int

    def text(self, digits: int = 2, scale: float = 1.0) -> str:
        """As `value [low, high]`; a dash where nothing was measured."""
        value, low, high = (f"{scale * number:.{digits}f}" for number in self[:3])
        if math.isnan(self.value):
            return "–"
        return value if math.isnan(self.low) else f"{value} [{low}, {high}]"

    def differs_from(self, value: float) -> bool:
        """Whether the interval lies wholly on one side of `value`. One trial has no interval."""
        return self.high < value or self.low > value


UNKNOWN = Estimate(math.nan, math.nan, math.nan, 0)


def _finite(values: Iterable[float]) -> np.ndarray:
    return np.array([value for value in values if math.isfinite(value)], float)


def rate(outcomes: Iterable[float]) -> Estimate:
    """The share of ones, with Wilson's interval, which holds at 0 and 100 % too."""
    known = _finite(outcomes)
    if not (count := len(known)):
        return UNKNOWN
    share, prior = float(known.mean()), float(ndtri(0.975)) ** 2 / count
    centre = (share + prior / 2) / (1 + prior)
    half = math.sqrt(prior * share * (1 - share) + prior**2 / 4) / (1 + prior)
    return Estimate(share, max(centre - half, 0.0), min(centre + half, 1.0), count)


def mean(values: Iterable[float]) -> Estimate:
    """The mean of the finite values, with Student's interval."""
    known = _finite(values)
    if not (count := len(known)):
        return UNKNOWN
    centre, half = float(known.mean()), math.nan
    if count > 1:
        half = float(stdtrit(count - 1, 0.975) * known.std(ddof=1)) / math.sqrt(count)
    return Estimate(centre, centre - half, centre + half, count)


def paired_difference(trials: Iterable[Trial], others: Iterable[Trial], name: str) -> Estimate:
    """A score of `trials` less that of `others`, over the episodes that both ran."""
    theirs = {(trial.scenario, trial.seed): trial.scores.get(name, math.nan) for trial in others}
    return mean(
        trial.scores.get(name, math.nan) - theirs.get((trial.scenario, trial.seed), math.nan)
        for trial in trials
    )


def summarise(trials: Sequence[Trial]) -> dict[str, Estimate]:
    """An estimate of each score that any of the trials has."""
    names = dict.fromkeys(name for trial in trials for name in trial.scores)
    return {
        name: (rate if name in RATES else mean)(t.scores.get(name, math.nan) for t in trials)
        for name in names
    }
