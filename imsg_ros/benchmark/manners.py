"""How a trial felt to the people in it: the scores of social navigation."""

import math

import numpy as np
from scipy.spatial.distance import pdist

from imsg_ros.benchmark.trial import Trial
from imsg_ros.perception.person_tracker import closest_approach
from imsg_ros.support.polyline import norms

PERSONAL_SPACE = 0.5  # m of gap
CLOSE_GAP, PASSING_SPEED = 0.3, 0.6  # m and m/s
LONGEST_TIME_TO_COLLISION = 10.0  # s
MEETING = 2.0  # m between centres, within which a pass has a side
TALKING = 2.0  # m between two people who stand
STANDING_SPEED = 0.1  # m/s


def manners(trial: Trial, velocities: np.ndarray, gaps: np.ndarray) -> dict[str, float]:
    """From the robot's `velocities` (steps, 2) and its `gaps` (steps, people)."""
    intervals, speeds = np.diff(trial.times, prepend=trial.times[0]), norms(velocities)
    offsets = trial.people - trial.robot[:, None, :2]
    walks = np.diff(trial.people, axis=0, prepend=np.nan) / intervals.clip(1e-9)[:, None, None]
    # Each person is passed once, where they are nearest, unless the trial ends or begins there.
    steps, least = gaps.argmin(axis=0), gaps.min(axis=0)
    passed = (steps > 0) & (steps < len(gaps) - 1)
    at = steps, np.arange(len(steps))
    close, walk = passed & (least < CLOSE_GAP), walks[at] @ (1, 1j)
    oncoming = (walk * np.exp(-1j * trial.robot[steps, 2])).real < -np.abs(
        walk
    ) / 2 - STANDING_SPEED
    met = passed & oncoming & (norms(offsets[at]) < MEETING)
    jerks = np.diff(velocities[1:], 2, axis=0) / intervals[3:, None].clip(1e-9) ** 2
    return {
        "personal_space": intervals @ (gaps < PERSONAL_SPACE).any(axis=1),
        "time_to_collision": _time_to_collision(trial, offsets, walks - velocities[:, None]),
        "jerk": math.sqrt(np.mean(norms(jerks) ** 2)) if len(jerks) else math.nan,
        "standing_time": intervals @ (speeds < STANDING_SPEED),
        "turning": np.abs(np.diff(np.unwrap(trial.robot[:, 2]))).sum(),
        "close_passes": close.sum(),
        "fast_close_passes": (close & (speeds[steps] >= PASSING_SPEED)).sum(),
        "meetings": met.sum(),
        "kept_left": (met & ((offsets[at] @ (1, 1j) * walk.conj()).imag > 0)).sum(),
        "cut_through": _cuts(trial),
    }


def _time_to_collision(trial: Trial, offsets: np.ndarray, velocities: np.ndarray) -> float:
    """The least, if everybody had gone straight on."""
    seconds, misses = closest_approach(offsets, velocities, math.inf)
    chords = (trial.robot_radius + trial.person_radius) ** 2 - norms(misses) ** 2
    hits = chords > 0
    early = np.sqrt(chords[hits]) / norms(velocities[hits]).clip(1e-9)
    return float((seconds[hits] - early).clip(0).min(initial=LONGEST_TIME_TO_COLLISION))


def _cuts(trial: Trial) -> bool:
    """Whether it passed between two people who stood near each other throughout."""
    places = trial.people[0, (norms(trial.people - trial.people[0]) < 0.05).all(axis=0)]
    pairs = np.transpose(np.triu_indices(len(places), 1))[pdist(places) < TALKING]
    first, last = (places @ (1, 1j))[pairs].T
    seen = (trial.robot[:, None, :2] @ (1, 1j) - first) / (last - first + 1e-12)
    between = (seen.real[1:] > 0) & (seen.real[1:] < 1)
    return bool((between & (seen.imag[1:] * seen.imag[:-1] < 0)).any())
