"""The crowd as arrays of fixed shape: who plays the game, and who is only avoided."""

import numpy as np

from imsg_ros.model.cvae import spread_latents
from imsg_ros.model.settings import ModelSettings
from imsg_ros.perception.person_tracker import TrackedPeople
from imsg_ros.planning.jit.step_inputs import GameSize, PeopleInputs
from imsg_ros.robot.motion_model import TIMES
from imsg_ros.routing.keep_out import FAR
from imsg_ros.routing.stage import Route
from imsg_ros.support.polyline import norms

URGENCY_SPEED = 0.4  # m/s; a pass one second later is as pressing as one this much wider
FEW, CROWD = GameSize(4, 4, 1.0), GameSize(32, 12, 0.2)
GAME_SIZES = (FEW, CROWD)
GROUPS = 3  # the most pressing


def by_urgency(crowd: TrackedPeople, plan: np.ndarray) -> np.ndarray:
    """Indices of the people, first those who come nearest to `plan` (STEPS, 2), and soonest."""
    times = TIMES[::4]
    walks = crowd.positions[:, None] + times[:, None] * crowd.velocities[:, None]
    urgency = (norms(walks - plan[::4]) + URGENCY_SPEED * times).min(axis=1)
    return urgency.argsort(kind="stable")


def people_inputs(
    crowd: TrackedPeople,
    chosen: np.ndarray,
    route: Route,
    origin: np.ndarray,
    slots: int,
) -> PeopleInputs:
    ages = crowd.ages[chosen]
    shifts = ages[:, None] * crowd.velocities[chosen] - origin
    return PeopleInputs(
        histories=padded(crowd.histories[chosen] + shifts[:, None], slots, FAR),
        known=padded(crowd.known[chosen], slots, True),
        ages=padded(ages, slots, 0.0),
        radii=padded(crowd.radii[chosen], slots, 0.0),
        gives_way=padded(route.beliefs[chosen], slots, 0.0),
        asked=padded(route.asked[chosen], slots, False),
        company=padded(route.company[chosen], slots, False),
        present=np.arange(slots) < len(chosen),
    )


def group_inputs(
    crowd: TrackedPeople, pairs: np.ndarray, order: np.ndarray, origin: np.ndarray
) -> np.ndarray:
    pairs = pairs[order.argsort()[pairs].min(axis=1).argsort()[:GROUPS]]
    members = np.dstack([crowd.positions[pairs] - origin, crowd.velocities[pairs]])
    return padded(members, GROUPS, 0.0)


def example_people(model: ModelSettings, size: GameSize, given_samples: int) -> PeopleInputs:
    """Every slot taken by somebody who stands, to compile and time the step."""
    count = size.people
    places = np.column_stack([np.arange(count) + 2.0, np.ones(count)])[:, None]
    given = np.tile(places[:, None], (1, given_samples, model.horizon, 1))
    histories, known = places.repeat(model.history, axis=1), np.ones((count, model.history), bool)
    ages, radii, beliefs = (np.full(count, value) for value in (0.0, 0.25, 0.5))
    present = np.ones(count, bool)
    return PeopleInputs(
        histories,
        known,
        ages,
        radii,
        beliefs,
        ~present,
        ~present,
        present,
        given if given_samples else None,
    )


def fixed_latents(model: ModelSettings, samples: int, seed: int) -> np.ndarray:
    """Latents in opposite pairs, drawn once: the robot would steer by the luck of fresh ones."""
    half = spread_latents(model, (samples + 1) // 2, seed)
    return np.stack([half, -half], axis=1).reshape(-1, model.latent)[:samples].astype(np.float32)


def padded(rows: np.ndarray, slots: int, filler: float) -> np.ndarray:
    filled = np.empty((slots, *rows.shape[1:]), bool if rows.dtype == bool else np.float32)
    filled[: len(rows)], filled[len(rows) :] = rows, filler
    return filled
