"""The record of one run of one method: all that scores and playback are made from."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

GAME_ARRAYS = (
    "players", "samples", "sample_weights", "means", "candidates", "candidate_weights", "costs",
)  # fmt: skip


def _unrecorded(rank: int) -> Any:
    return field(default_factory=lambda: np.empty((0,) * rank))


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
    footprint: str = ""  # as the setting; empty for a disc

    # The game, as in `strategies.Strategies`, and NaN where there was less of it. In most trials
    # it is not recorded, and these have no rows.
    players: np.ndarray = _unrecorded(2)  # (steps, players), indices into `names`; -1 for nobody
    samples: np.ndarray = _unrecorded(5)  # (steps, players, samples, points, 2)
    sample_weights: np.ndarray = _unrecorded(3)  # (steps, players, samples)
    means: np.ndarray = _unrecorded(5)  # (steps, players, 2, points, 2)
    candidates: np.ndarray = _unrecorded(4)  # (steps, candidates, points, 2)
    candidate_weights: np.ndarray = _unrecorded(2)  # (steps, candidates)
    cost_names: tuple[str, ...] = ()
    costs: np.ndarray = _unrecorded(2)  # (steps, cost names)

    @property
    def has_strategies(self) -> bool:
        return len(self.samples) > 0
