"""What the compiled step is given. Everything is relative to the robot."""

from typing import NamedTuple

import numpy as np

from imsg_ros.planning.jit.motion_model import InitialState, KinematicLimits
from imsg_ros.planning.jit.primitives import LastPlan
from imsg_ros.planning.scene.obstacles import Discs
from imsg_ros.planning.scene.players import FEW, PlayerInputs
from imsg_ros.planning.scene.router import LocalReference
from imsg_ros.planning.tuning import Tuning


class StepParams(NamedTuple):
    """The settings that the step reads. They are data, so changing them compiles nothing."""

    limits: KinematicLimits
    touching: float  # m between the centres of the robot and a person
    people_touching: float  # and between those of two people
    goal_tolerance: float
    caution: float
    sweeps: int
    tuning: Tuning


class StepInputs(NamedTuple):
    start: InitialState
    history: np.ndarray  # (history, 2), the robot's own
    last: LastPlan
    route: LocalReference
    people: PlayerInputs
    bystanders: np.ndarray  # (slots, 4): position and velocity
    discs: Discs

    @property
    def in_a_crowd(self) -> bool:
        """Known when the step is compiled. The people then have few samples each."""
        return len(self.people.present) > FEW
