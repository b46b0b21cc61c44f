"""The record of one run of one method: all that scores and playback are made from."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

GAME_ARRAYS = (
    "players", "samples", "sample_weights", "means", "candidates", "candidate_weights", "costs",
)  # fmt: skip


def _empty(rank: int) -> Callable[[], np.ndarray]:
    return lambda: np.empty((0,) * rank)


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
    weights: dict[str, float] = field(default_factory=dict)  # the method's, where they are known

    # The game, as in `strategies.Strategies`, and NaN where there was less of it. In most trials
    # it is not recorded, and these have no rows.
    # (steps, players), in `names`, or -1
    players: np.ndarray = field(default_factory=_empty(2))
    # (steps, players, samples, points, 2)
    samples: np.ndarray = field(default_factory=_empty(5))
    # (steps, players, samples)
    sample_weights: np.ndarray = field(default_factory=_empty(3))
    # (steps, players, 2, points, 2)
    means: np.ndarray = field(default_factory=_empty(5))
    # (steps, candidates, points, 2)
    candidates: np.ndarray = field(default_factory=_empty(4))
    # (steps, candidates)
    candidate_weights: np.ndarray = field(default_factory=_empty(2))
    cost_names: tuple[str, ...] = ()
    # (steps, cost names)
    costs: np.ndarray = field(default_factory=_empty(2))

    @property
    def has_strategies(self) -> bool:
        return len(self.samples) > 0
