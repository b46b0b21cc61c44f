"""What the compiled step is given. Positions are relative to where the robot is now."""

from typing import NamedTuple

import numpy as np

from imsg_ros.planning.footprint import Body
from imsg_ros.planning.motion_model import BaseState, KinematicLimits
from imsg_ros.planning.scene.keep_out import Discs
from imsg_ros.planning.scene.players import PeopleInputs
from imsg_ros.planning.scene.router import LocalReference
from imsg_ros.planning.tuning import Tuning


class StepParams(NamedTuple):
    """The settings that the step reads. They are data, so changing them compiles nothing."""

    body: Body
    cruise_speed: float  # `max_speed`, by which distance counts as time
    person_radius: float
    goal_tolerance: float
    caution: float
    sweeps: int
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
    discs: Discs
