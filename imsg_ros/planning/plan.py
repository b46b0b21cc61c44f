"""What goes into a planning step and what comes out."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

import numpy as np


class RobotState(NamedTuple):
    x: float
    y: float
    yaw: float
    speed: float


class Status(Enum):
    """With any status but DRIVING and WAITING, the command is zero."""

    DRIVING = "driving"
    WAITING = "waiting"  # the goal or the way is taken; the robot may still step aside
    ARRIVED = "arrived"
    NO_GOAL = "no_goal"
    STALE_INPUT = "stale_input"
    BAD_INPUT = "bad_input"
    OVERLOADED = "overloaded"  # more people or points than the stated limits


@dataclass(frozen=True)
class Players:
    """The people in the game, as the planner sees them."""

    ids: tuple[Hashable, ...]  # the caller's; for people given without, the planner's own
    origin: np.ndarray  # (2,) float64; the arrays below are relative to it, and not turned
    histories: np.ndarray  # (people, history, 2), oldest first
    samples: np.ndarray  # (people, samples, horizon, 2)
    weights: np.ndarray  # (people, samples), the equilibrium
    gives_way: np.ndarray  # (people,), the belief that each one makes room for the robot


@dataclass(frozen=True)
class Plan:
    linear: float  # m/s
    angular: float  # rad/s
    status: Status
    reason: str = ""  # why the robot is not simply driving, or what input was dropped
    # (steps, 2) in the inputs' frame, the first row one step from now; empty for a stop
    trajectory: np.ndarray = field(default_factory=lambda: np.empty((0, 2)), compare=False)
    players: Players | None = field(default=None, repr=False, compare=False)
    residual: float = 0.0  # how far the game was from its equilibrium, from 0 to 1
    lateral: float = 0.0  # m/s to the left; always 0 for a differential drive
    # What each cost term charges the chosen plan, by its name; empty for a stop
    costs: dict[str, float] = field(default_factory=dict, compare=False)
    # (candidates, steps, 2) in the inputs' frame, and their weights in the robot's strategy
    candidates: np.ndarray = field(
        default_factory=lambda: np.empty((0, 0, 2)), repr=False, compare=False
    )
    candidate_weights: np.ndarray = field(
        default_factory=lambda: np.empty(0), repr=False, compare=False
    )
