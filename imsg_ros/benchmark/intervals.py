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
        "robust_collision",
        "contact",
        "moving_contact",
        "approach_contact",
        "fast_contact",
        "standing_contact",
        "wall_contact",
        "cut_through",
    }
)
SIGNED = frozenset({"clearance"})  # every other score is a size, and cannot be negative
LEAST_TRIALS = 5  # for the interval of a mean; fewer say too little about their spread


class Estimate(NamedTuple):
    value: float
    low: float
    high: float
    trials: int

    def text(self, digits: int = 2, scale: float = 1.0) -> str:
        """As `value [low, high]`; a dash where nothing was measured."""
        rounded = (round(scale * number, digits) + 0.0 for number in self[:3])  # never -0.0
        value, low, high = (f"{number:.{digits}f}" for number in rounded)
        if math.isnan(self.value):
            return "–"
        return value if math.isnan(self.low) else f"{value} [{low}, {high}]"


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
    """The mean of the finite values, with Student's interval unless they are few or all alike."""
    known = _finite(values)
    if not (count := len(known)):
        return UNKNOWN
    centre, half = float(known.mean()), math.nan
    if count >= LEAST_TRIALS and np.ptp(known) > 1e-9:
        half = float(stdtrit(count - 1, 0.975) * known.std(ddof=1)) / math.sqrt(count)
    return Estimate(centre, centre - half, centre + half, count)


def mean_size(values: Iterable[float]) -> Estimate:
    """The mean of what is never negative. Student's interval is put on the mean's logarithm."""
    found = mean(values)
    if not found.value > 0:
        return found
    factor = math.exp(min((found.high - found.value) / found.value, 100))
    return found._replace(low=found.value / factor, high=found.value * factor)


def rate_difference(differences: Iterable[float]) -> Estimate:
    """Of two rates on the same trials, each of which gives -1, 0 or 1.

    The interval is Bonett and Price's, which stays open where the two never disagreed.
    """
    known = _finite(differences)
    if not (count := len(known)):
        return UNKNOWN
    more, fewer = ((int((known == sign).sum()) + 1) / (count + 2) for sign in (1, -1))
    centre = more - fewer
    half = float(ndtri(0.975)) * math.sqrt((more + fewer - centre**2) / (count + 2))
    return Estimate(float(known.mean()), max(centre - half, -1.0), min(centre + half, 1.0), count)


def paired_difference(trials: Iterable[Trial], others: Iterable[Trial], name: str) -> Estimate:
    """A score of `trials` less that of `others`, over the episodes that both ran."""
    theirs = {_episode(trial): trial.scores.get(name, math.nan) for trial in others}
    return (rate_difference if name in RATES else mean)(
        trial.scores.get(name, math.nan) - theirs.get(_episode(trial), math.nan) for trial in trials
    )


def _episode(trial: Trial) -> tuple[str, int, float | None]:
    return trial.scenario, trial.seed, trial.scores.get("crossing")


def summarise(trials: Sequence[Trial]) -> dict[str, Estimate]:
    """An estimate of each score that any of the trials has."""
    names = dict.fromkeys(name for trial in trials for name in trial.scores)
    kinds = {n: rate if n in RATES else mean if n in SIGNED else mean_size for n in names}
    return {
        name: kind(trial.scores.get(name, math.nan) for trial in trials)
        for name, kind in kinds.items()
    }
