"""The crowd as arrays of fixed shape: who plays the game, and who is only avoided."""

from typing import NamedTuple

import numpy as np

from imsg_ros.model.cvae import spread_latents
from imsg_ros.model.settings import ModelSettings
from imsg_ros.planning.jit.motion_model import TIMES
from imsg_ros.planning.scene.obstacles import FAR
from imsg_ros.planning.scene.person_tracker import TrackedPeople
from imsg_ros.planning.scene.polyline import norms

# The step is compiled for each of these numbers of people, with this share of the samples each.
FEW, CROWD = 4, 12
GAME_SIZES = {FEW: 1.0, CROWD: 0.2}
MAX_BYSTANDERS = 64


class PlayerInputs(NamedTuple):
    """The people in the game, relative to the robot."""

    histories: np.ndarray  # (slots, history, 2)
    known: np.ndarray  # (slots, history)
    ages: np.ndarray  # (slots,), seconds since the history's last row
    gives_way: np.ndarray  # (slots,)
    present: np.ndarray  # (slots,)


def by_urgency(crowd: TrackedPeople, course: np.ndarray) -> np.ndarray:
    """Indices of the people, first those who come nearest to `course` (STEPS, 2), and soonest."""
    times = TIMES[::4]
    walks = crowd.positions[:, None] + times[:, None] * crowd.velocities[:, None]
    urgency = (norms(walks - course[::4]) + 0.4 * times).min(axis=1)
    return urgency.argsort(kind="stable")


def player_inputs(
    crowd: TrackedPeople, chosen: np.ndarray, gives_way: np.ndarray, origin: np.ndarray, slots: int
) -> PlayerInputs:
    return PlayerInputs(
        _padded(crowd.histories[chosen] - origin, slots, FAR),
        _padded(crowd.known[chosen], slots, True),
        _padded(crowd.ages[chosen], slots, 0.0),
        _padded(gives_way, slots, 0.0),
        np.arange(slots) < len(chosen),
    )


def bystanders(crowd: TrackedPeople, chosen: np.ndarray, origin: np.ndarray) -> np.ndarray:
    """(MAX_BYSTANDERS, 4): position and velocity."""
    chosen = chosen[:MAX_BYSTANDERS]
    rows = np.concatenate([crowd.positions - origin, crowd.velocities], axis=1)[chosen]
    return _padded(rows, MAX_BYSTANDERS, FAR)


def fixed_latents(model: ModelSettings, samples: int, seed: int) -> np.ndarray:
    """Latents in opposite pairs, drawn once: the robot would steer by the luck of fresh ones."""
    half = spread_latents(model, (samples + 1) // 2, seed)
    return np.concatenate([half, -half])[:samples].astype(np.float32)


def _padded(rows: np.ndarray, slots: int, filler: float) -> np.ndarray:
    padded = np.empty((slots, *rows.shape[1:]), bool if rows.dtype == bool else np.float32)
    padded[: len(rows)], padded[len(rows) :] = rows, filler
    return padded
