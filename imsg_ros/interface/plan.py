"""What goes into a planning step and what comes out."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

import numpy as np

SHIELD_REASON = "the shield brakes for"  # and then for whom or what


class RobotState(NamedTuple):
    """Where the robot is and how fast it drives. Any sequence of these four numbers will do.

    Attributes:
        x, y: metres, in a frame that does not move or jump, such as the odometry's.
        yaw: radians, anticlockwise from the x axis.
        speed: m/s, forwards.
    """

    x: float
    y: float
    yaw: float
    speed: float


class Status(Enum):
    """What the planner is doing. With any status but DRIVING and WAITING, the command is zero.

    Attributes:
        DRIVING: it is under way.
        WAITING: the goal or the way is taken. The robot may still step aside.
        ARRIVED: it is at the goal.
        NO_GOAL: it has been given none.
        STALE_INPUT: a sensor has fallen silent, or its stamps are wrong.
        BAD_INPUT: an input cannot be read or is not finite.
        OVERLOADED: there are more people or points than the stated limits.
    """

    DRIVING = "driving"
    WAITING = "waiting"
    ARRIVED = "arrived"
    NO_GOAL = "no_goal"
    STALE_INPUT = "stale_input"
    BAD_INPUT = "bad_input"
    OVERLOADED = "overloaded"


class StopError(Exception):
    """The robot must not drive on this input."""

    def __init__(self, status: Status, reason: str) -> None:
        super().__init__(status, reason)
        self.status, self.reason = status, reason

    def __str__(self) -> str:
        return self.reason


@dataclass(frozen=True)
class Players:
    """The people in the game, the most pressing first. Positions are in metres.

    Attributes:
        ids: the caller's; for people given without, the planner's own.
        origin: (2,), in the inputs' frame. The positions below are relative to it, and not turned.
        histories: (people, history, 2), oldest first.
        samples: (people, samples, horizon, 2), their pure strategies, the first row one step from
            now. With even weights, these are the nominal strategies.
        weights: (people, samples), the equilibrium as far as each is believed to give way, and
            even weights for the rest. Each row sums to 1.
        gives_way: (people,), that belief, from 0 to 1.
    """

    ids: tuple[Hashable, ...]
    origin: np.ndarray
    histories: np.ndarray
    samples: np.ndarray
    weights: np.ndarray
    gives_way: np.ndarray


@dataclass(frozen=True)
class Plan:
    """One step's command, and how the planner came to it.

    For a stop, and while it brakes or turns at the goal, there is only the command and its reason.

    Attributes:
        linear: m/s forwards; finite, within the limits, and negative only with `max_reverse_speed`.
        angular: rad/s, anticlockwise.
        status: a `Status`.
        reason: why the robot is not simply driving, or what input was dropped.
        trajectory: (30, 2) in the inputs' frame: the next 3 s, the first row 0.1 s from now.
        players: the `Players`, or else None.
        residual: how far the game was from its equilibrium, from 0 to 1.
        lateral: m/s to the left; always 0 for a differential drive.
        costs: what each cost term charges this plan, by its name. A cost of 1 divides odds by e.
        candidates: (candidates, 30, 2) in the inputs' frame, the robot's pure strategies. They
            begin when the command takes effect.
        candidate_weights: (candidates,), the robot's mixed strategy.
        braking_for: x and y of whatever the shield has changed this command for, or else None.
    """

    linear: float
    angular: float
    status: Status
    reason: str = ""
    trajectory: np.ndarray = field(default_factory=lambda: np.empty((0, 2)), compare=False)
    players: Players | None = field(default=None, repr=False, compare=False)
    residual: float = 0.0
    lateral: float = 0.0
    costs: dict[str, float] = field(default_factory=dict, compare=False)
    candidates: np.ndarray = field(
        default_factory=lambda: np.empty((0, 0, 2)), repr=False, compare=False
    )
    candidate_weights: np.ndarray = field(
        default_factory=lambda: np.empty(0), repr=False, compare=False
    )
    braking_for: tuple[float, float] | None = None
