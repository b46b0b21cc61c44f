"""The record of one run of one method: all that scores and playback are made from."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Trial:
    method: str
    scenario: str
    seed: int
    robot_radius: float
    person_radius: float
    times: np.ndarray  # (steps,)
    robot: np.ndarray  # (steps, 4): x, y, yaw, speed
    commands: np.ndarray  # (steps, 2): linear, angular
    goals: np.ndarray  # (steps, 2), NaN where there was none
    names: tuple[str, ...]  # (people,)
    people: np.ndarray  # (steps, people, 2), NaN where absent
    gives_way: np.ndarray  # (steps, people), the planner's belief; NaN where it had none
    plans: np.ndarray  # (steps, points, 2), thinned; NaN where there was none
    statuses: tuple[str, ...]  # (steps,), the status and its reason; empty text where unknown
    step_seconds: np.ndarray  # (steps,)
    walls: np.ndarray  # (segments, 2, 2); a point is a segment of no length
    scores: dict[str, float] = field(default_factory=dict)
