"""What the compiled step is given. Positions are relative to where the robot is now."""

from typing import NamedTuple

import numpy as np

from imsg_ros.interface.footprint import Body
from imsg_ros.interface.tuning import Tuning
from imsg_ros.robot.motion_model import BaseState, KinematicLimits
from imsg_ros.routing.keep_out import Discs
from imsg_ros.routing.router import LocalReference

FEWEST_SAMPLES = 16


class GameSize(NamedTuple):
    """The step is compiled for each of these."""

    people: int  # who are forecast and avoided
    players: int  # the first of them, who also play
    sample_share: float  # of the setting `samples`

    def samples(self, setting: int) -> int:
        return max(round(self.sample_share * setting), FEWEST_SAMPLES)


class PeopleInputs(NamedTuple):
    """The most pressing people first, relative to the robot."""

    histories: np.ndarray  # (slots, history, 2), carried forward to now
    known: np.ndarray  # (slots, history)
    ages: np.ndarray  # (slots,), seconds since each was last seen
    radii: np.ndarray  # (slots,)
    gives_way: np.ndarray  # (slots,), the belief
    asked: np.ndarray  # (slots,), who stands in the way, and so walks into nobody
    company: np.ndarray  # (slots,), who walks with the robot
    present: np.ndarray  # (slots,)
    given: np.ndarray | None = None  # (slots, samples, horizon, 2) from a user's forecaster


class StepParams(NamedTuple):
    """The settings that the step reads. They are data, so changing them compiles nothing."""

    body: Body
    cruise_speed: float  # `max_speed`, by which distance counts as time
    person_radius: float
    goal_tolerance: float
    caution: float
    passing_side: float  # 1 to keep right, -1 to keep left, or 0
    sweeps: int  # none with the game off
    printed_update: bool
    tuning: Tuning


class LastPlan(NamedTuple):
    """What is left of the last plan."""

    rows: np.ndarray  # (STEPS, 5): x, y, speed, turn rate and lateral speed
    exists: bool  # otherwise the rows go straight on


class StepInputs(NamedTuple):
    start: BaseState  # once the commands in flight have acted
    delay: float  # s until then
    limits: KinematicLimits  # for now: lower where the robot cannot see, or the base falls short
    history: np.ndarray  # (history, 2), the robot's own
    last: LastPlan
    route: LocalReference
    people: PeopleInputs
    groups: np.ndarray  # (GROUPS, 2, 4): x, y and the velocity of each one's outermost members
    discs: Discs
    lost: float = 0.0  # s that people have lately cost it
