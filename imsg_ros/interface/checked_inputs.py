"""One step's inputs, once they have passed the gate."""

from typing import NamedTuple

import numpy as np

from imsg_ros.interface.plan import RobotState

NO_POINTS = np.empty((0, 2))


class CheckedInputs(NamedTuple):
    """Finite, fresh and within the limits. All points are (n, 2), in the inputs' frame."""

    time: float
    robot: RobotState
    obstacles: np.ndarray | None = None
    costmap: np.ndarray = NO_POINTS
    sees_nobody: bool = False  # the tracker has said so by its silence
    note: str = ""  # what was dropped from them
    is_blinded: bool = False  # nearly all of the obstacles' beams had failed
    # A robot that only stands and watches needs none of the rest.
    goal: np.ndarray = np.empty(0)  # x and y, and a yaw if the heading counts
    path: np.ndarray = NO_POINTS
    keepout: np.ndarray = NO_POINTS
    turn_rate: float | None = None
    lateral_speed: float | None = None
