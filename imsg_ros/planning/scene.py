"""The crowd as arrays of fixed shape: who plays the game, and who is only avoided."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from imsg_ros.planning.motion import TIMES
from imsg_ros.planning.obstacles import FAR
from imsg_ros.planning.people import Crowd

# The step is compiled for each of these numbers of people, with this share of the samples each.
GAME_SIZES = {4: 1.0, 12: 0.2}
MAX_BYSTANDERS = 64


class Contestants(NamedTuple):
    """The people in the game, relative to the robot."""

    histories: np.ndarray  # (slots, history, 2)
    known: np.ndarray  # (slots, history)
    ages: np.ndarray  # (slots,), seconds since the history's last row
    gives_way: np.ndarray  # (slots,)
    present: np.ndarray  # (slots,)


def by_urgency(crowd: Crowd, course: np.ndarray) -> np.ndarray:
    """Indices of the people, first those who come nearest to `course` (STEPS, 2), and soonest."""
    times = TIMES[::4]
    walks = crowd.positions[:, None] + times[:, None] * crowd.velocities[:, None]
    urgency = (np.linalg.norm(walks - course[::4], axis=2) + 0.4 * times).min(axis=1)
    return np.argsort(urgency, kind="stable")


def contestants(
    crowd: Crowd, chosen: np.ndarray, gives_way: np.ndarray, origin: np.ndarray, slots: int
) -> Contestants:
    return Contestants(
        _padded(crowd.histories[chosen] - origin, slots, FAR),
        _padded(crowd.known[chosen], slots, True),
        _padded(crowd.ages[chosen], slots, 0.0),
        _padded(gives_way, slots, 0.0),
        np.arange(slots) < len(chosen),
    )


def bystanders(crowd: Crowd, chosen: np.ndarray, origin: np.ndarray) -> np.ndarray:
    """(MAX_BYSTANDERS, 4): position and velocity."""
    chosen = chosen[:MAX_BYSTANDERS]
    rows = np.column_stack([crowd.positions[chosen] - origin, crowd.velocities[chosen]])
    return _padded(rows, MAX_BYSTANDERS, FAR)


def spread_latents(samples: int, size: int, seed: int) -> np.ndarray:
    """Standard normal draws (samples, size), stratified and in opposite pairs.

    They are drawn once: fresh ones at each step would make the robot steer by their luck.
    """
    half = (samples + 1) // 2
    sizes = [NormalDist().inv_cdf(0.5 + (index + 0.5) / (2 * half)) for index in range(half)]
    random = np.random.default_rng(seed)
    tries = random.permuted(np.tile(sizes, (256, size, 1)), axis=2)
    tries *= random.choice([-1, 1], tries.shape)
    correlations = np.abs(np.triu(tries @ tries.swapaxes(1, 2), 1)).max(axis=(1, 2))
    best = tries[correlations.argmin()].T
    return np.concatenate([best, -best])[:samples].astype(np.float32)


def _padded(rows: np.ndarray, slots: int, filler: float) -> np.ndarray:
    padded = np.full((slots, *rows.shape[1:]), filler, bool if rows.dtype == bool else np.float32)
    padded[: len(rows)] = rows
    return padded
