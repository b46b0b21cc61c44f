"""How much sooner one method is than another, when both make contact equally often.

Cautions whose rates are out of order are pooled by isotonic regression. The bootstrap draws whole
episodes within each scenario, the same for both methods, and a draw whose curves share no rate
counts against both ends.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from imsg_ros.benchmark.intervals import LEAST_TRIALS, Estimate

RESAMPLES = 2000


class Sweep(NamedTuple):
    """One method on the same episodes at each caution, the least cautious first."""

    contacts: np.ndarray  # (cautions, episodes), 0 or 1
    times: np.ndarray  # (cautions, episodes)


def time_saved(ours: Sweep, theirs: Sweep, scenarios: np.ndarray) -> Estimate:
    """The seconds between two curves of time against contacts, averaged over the rates they share.

    The interval is a bootstrap that draws whole episodes within each of their `scenarios`, the same
    ones for both methods. A draw whose curves share no rate counts against both of its ends.
    """
    count, random = len(scenarios), np.random.default_rng(0)
    groups = [np.flatnonzero(scenarios == scenario) for scenario in np.unique(scenarios)]
    draws = np.hstack([random.choice(group, (RESAMPLES, len(group))) for group in groups])
    gaps = np.array([_gap(ours, theirs, episodes) for episodes in draws])
    ends = (
        np.quantile(np.nan_to_num(gaps, nan=-math.inf), 0.025, method="lower"),
        np.quantile(np.nan_to_num(gaps, nan=math.inf), 0.975, method="higher"),
    )
    known = np.isfinite(ends).all() and min(map(len, groups)) >= LEAST_TRIALS
    low, high = map(float, ends) if known else (math.nan, math.nan)
    return Estimate(_gap(ours, theirs, np.arange(count)), low, high, count)


def _gap(ours: Sweep, theirs: Sweep, episodes: np.ndarray) -> float:
    our_rates, our_times = _curve(ours, episodes)
    their_rates, their_times = _curve(theirs, episodes)
    low, high = max(our_rates[0], their_rates[0]), min(our_rates[-1], their_rates[-1])
    if low > high:
        return math.nan
    rates = np.linspace(low, high, 50)
    gaps = np.interp(rates, their_rates, their_times) - np.interp(rates, our_rates, our_times)
    return float(gaps.mean())


def _curve(sweep: Sweep, episodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rising logarithms of the rate of contacts, and the mean time at each."""
    # Half a contact keeps the logarithm finite. Cautions whose rates are out of order are pooled.
    contacts = sweep.contacts[:, episodes].sum(axis=1) + 0.5
    fitted = isotonic_regression(contacts, increasing=False).x
    levels, level_of = np.unique(fitted.round(9), return_inverse=True)
    times = np.bincount(level_of, sweep.times[:, episodes].mean(axis=1)) / np.bincount(level_of)
    return np.log(levels / (len(episodes) + 1)), times
