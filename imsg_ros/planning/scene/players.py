"""The crowd as arrays of fixed shape: who plays the game, and who is only avoided."""

from typing import NamedTuple

import numpy as np

from imsg_ros.model.cvae import spread_latents
from imsg_ros.model.settings import ModelSettings
from imsg_ros.planning.motion_model import TIMES
from imsg_ros.planning.scene.keep_out import FAR
from imsg_ros.planning.scene.person_tracker import TrackedPeople
from imsg_ros.planning.scene.polyline import norms

URGENCY_SPEED = 0.4  # m/s; a pass one second later is as pressing as one this much wider
FEWEST_SAMPLES = 16


class GameSize(NamedTuple):
    """The step is compiled for each of these."""

    people: int  # who are forecast and avoided
    players: int  # the first of them, who also play
    sample_share: float  # of the setting `samples`

    def samples(self, setting: int) -> int:
        return max(round(self.sample_share * setting), FEWEST_SAMPLES)


FEW, CROWD = GameSize(4, 4, 1.0), GameSize(32, 12, 0.2)
GAME_SIZES = (FEW, CROWD)


class PeopleInputs(NamedTuple):
    """The most pressing people first, relative to the robot."""

    histories: np.ndarray  # (slots, history, 2), carried forward to now
    known: np.ndarray  # (slots, history)
    ages: np.ndarray  # (slots,), seconds since each was last seen
    radii: np.ndarray  # (slots,)
    gives_way: np.ndarray  # (slots,), the belief
    spread_factors: np.ndarray  # (slots,), on a forecast's spread in the risk; 1 but for companions
    present: np.ndarray  # (slots,)
    given: np.ndarray | None = None  # (slots, samples, horizon, 2) from a user's forecaster


def by_urgency(crowd: TrackedPeople, plan: np.ndarray) -> np.ndarray:
    """Indices of the people, first those who come nearest to `plan` (STEPS, 2), and soonest."""
    times = TIMES[::4]
    walks = crowd.positions[:, None] + times[:, None] * crowd.velocities[:, None]
    urgency = (norms(walks - plan[::4]) + URGENCY_SPEED * times).min(axis=1)
    return urgency.argsort(kind="stable")


def people_inputs(
    crowd: TrackedPeople,
    chosen: np.ndarray,
    gives_way: np.ndarray,
    spread_factors: np.ndarray,
    origin: np.ndarray,
    slots: int,
) -> PeopleInputs:
    ages = crowd.ages[chosen]
    shifts = ages[:, None] * crowd.velocities[chosen] - origin
    return PeopleInputs(
        padded(crowd.histories[chosen] + shifts[:, None], slots, FAR),
        padded(crowd.known[chosen], slots, True),
        padded(ages, slots, 0.0),
        padded(crowd.radii[chosen], slots, 0.0),
        padded(gives_way[chosen], slots, 0.0),
        padded(spread_factors[chosen], slots, 1.0),
        np.arange(slots) < len(chosen),
    )


def example_people(model: ModelSettings, size: GameSize, given_samples: int) -> PeopleInputs:
    """Every slot taken by somebody who stands, to compile and time the step."""
    count = size.people
    places = np.column_stack([np.arange(count) + 2.0, np.ones(count)])[:, None]
    given = np.tile(places[:, None], (1, given_samples, model.horizon, 1))
    histories, known = places.repeat(model.history, axis=1), np.ones((count, model.history), bool)
    ages, radii, beliefs, factors = (np.full(count, value) for value in (0.0, 0.25, 0.5, 1.0))
    present = np.ones(count, bool)
    return PeopleInputs(
        histories, known, ages, radii, beliefs, factors, present, given if given_samples else None
    )


def fixed_latents(model: ModelSettings, samples: int, seed: int) -> np.ndarray:
    """Latents in opposite pairs, drawn once: the robot would steer by the luck of fresh ones."""
    half = spread_latents(model, (samples + 1) // 2, seed)
    return np.stack([half, -half], axis=1).reshape(-1, model.latent)[:samples].astype(np.float32)


def padded(rows: np.ndarray, slots: int, filler: float) -> np.ndarray:
    filled = np.empty((slots, *rows.shape[1:]), bool if rows.dtype == bool else np.float32)
    filled[: len(rows)], filled[len(rows) :] = rows, filler
    return filled
