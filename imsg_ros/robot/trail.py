"""Where the robot has been."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from imsg_ros.interface.plan import RobotState

RECENT_SECONDS = 0.2  # over which its velocity is measured
LONGEST_HISTORY = 100.0  # m; odometry that jumps further must not overflow the networks


class _Pose(NamedTuple):
    time: float
    x: float
    y: float
    yaw: float


class Trail:
    """The pose at each step, oldest first."""

    def __init__(self, dt: float, history: int) -> None:
        self._times = [*(dt * row for row in range(1 - history, 1)), -RECENT_SECONDS]
        self._poses: deque[_Pose] = deque(maxlen=2000)

    @property
    def position(self) -> np.ndarray:
        """The last one; before the first step, the origin."""
        return np.array(self._poses[-1][1:3]) if self._poses else np.zeros(2)

    def add(self, time: float, robot: RobotState) -> None:
        self._poses.append(_Pose(time, robot.x, robot.y, robot.yaw))

    def forget_earlier(self) -> None:
        while len(self._poses) > 1:
            self._poses.popleft()

    def history_and_velocity(self, speed: float) -> tuple[np.ndarray, np.ndarray]:
        """The model's rows (history, 2), relative to the last pose, and the velocity there."""
        last = self._poses[-1]
        places = np.array([self.pose_at(last.time + ago, speed)[:2] for ago in self._times])
        places -= (last.x, last.y)
        return places[:-1].clip(-LONGEST_HISTORY, LONGEST_HISTORY), -places[-1] / RECENT_SECONDS

    def pose_at(self, stamp: float, speed: float) -> tuple[float, float, float]:
        """x, y and yaw. Before the trail begins, the robot is taken to have driven at `speed`."""
        later = self._poses[-1]
        for earlier in reversed(self._poses):
            time, x, y, yaw = earlier
            if time <= stamp:
                share = (stamp - time) / (later.time - time) if later.time > stamp else 0.0
                turn = math.remainder(later.yaw - yaw, math.tau)
                return x + share * (later.x - x), y + share * (later.y - y), yaw + share * turn
            later = earlier
        back = speed * min(later.time - stamp, 1.0)
        return later.x - back * math.cos(later.yaw), later.y - back * math.sin(later.yaw), later.yaw
