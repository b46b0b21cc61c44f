"""When the robot touched somebody, and when it came closest, as the scores count them."""

from typing import NamedTuple

import numpy as np

from imsg_ros.benchmark.metrics import distances_to_people
from imsg_ros.benchmark.trial import Trial
from imsg_ros.simulation.crowds.scenarios import CROWDNAV
from imsg_ros.simulation.walls import body_to_walls

WALL = -1  # in place of a person


class Contact(NamedTuple):
    """It began within the motion that led to `first`, and may be over by that step."""

    first: int
    last: int
    person: int


class Closest(NamedTuple):
    step: int
    person: int
    distance: float  # m between centres, which may be less than at any step


def has_true_sizes(trial: Trial) -> bool:
    """CrowdNav++'s people differ in size, and a trial knows only the largest."""
    return trial.scenario not in CROWDNAV


def contacts(trial: Trial) -> list[Contact]:
    """The earliest first. There is one if, and only if, the trial's scores have a contact."""
    if trial.scores.get("contact") != 1:
        return []
    distances, last = distances_to_people(trial), len(trial.times) - 1
    if not has_true_sizes(trial):  # There the first contact ends the episode.
        return [Contact(last, last, int(distances[last].argmin()))]
    touching = distances < trial.robot_radius + trial.person_radius
    found = [each for person, own in enumerate(touching.T) for each in _spells(own, person)]
    if trial.scores.get("wall_contact") == 1:
        moves = (trial.robot[max(step - 1, 0) : step + 1] for step in range(last + 1))
        gaps = [body_to_walls(m, trial.footprint, trial.robot_radius, trial.walls) for m in moves]
        found += _spells(np.array(gaps) <= 0, WALL)
    return sorted(found)


def closest(trial: Trial) -> Closest | None:
    distances = distances_to_people(trial)
    if not np.isfinite(distances).any():
        return None
    after, person = map(int, np.unravel_index(distances.argmin(), distances.shape))
    steps = [max(after - 1, 0), after]
    apart = np.linalg.norm(trial.people[steps, person] - trial.robot[steps, :2], axis=-1)
    return Closest(steps[np.nanargmin(apart)], person, float(distances[after, person]))


def _spells(touching: np.ndarray, person: int) -> list[Contact]:
    edges = np.flatnonzero(np.diff(touching, prepend=False, append=False)).reshape(-1, 2)
    return [Contact(first, end - 1, person) for first, end in edges.tolist()]
