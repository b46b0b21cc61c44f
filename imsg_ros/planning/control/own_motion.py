"""Where the robot has been, and what it meant to do next."""

from collections import deque

import numpy as np

from imsg_ros.planning.motion_model import STEPS, TIMES, BaseState, world_velocity

STALE_SECONDS = 0.5  # after which a plan is no guide
RECENT_SECONDS = 0.2
LONGEST_HISTORY = 100.0  # m; odometry that jumps further must not overflow the networks


class OwnMotion:
    def __init__(self, dt: float, history: int) -> None:
        self._row_times = dt * np.arange(1 - history, 1)
        self._trail: deque[tuple[float, float, float]] = deque(maxlen=2000)
        self._planned_at = -np.inf
        self._plan = np.zeros((STEPS, 5))

    def history(self, time: float, position: np.ndarray) -> np.ndarray:
        """Record where the robot is, and give its own history relative to that."""
        while len(self._trail) > 1 and self._trail[1][0] < time + self._row_times[0]:
            self._trail.popleft()
        self._trail.append((time, float(position[0]), float(position[1])))
        return self._places(self._row_times).clip(-LONGEST_HISTORY, LONGEST_HISTORY)

    def velocity(self) -> np.ndarray:
        """Over the last moments that `history` has recorded."""
        return -self._places(-RECENT_SECONDS) / RECENT_SECONDS

    def _places(self, when: np.ndarray | float) -> np.ndarray:
        """Where the robot was. Times and places are relative to the last record."""
        times, xs, ys = (np.array(self._trail) - self._trail[-1]).T
        return np.array([np.interp(when, times, values) for values in (xs, ys)]).T

    def last_plan(
        self, time: float, position: np.ndarray, start: BaseState
    ) -> tuple[np.ndarray, bool]:
        """What is left of it, as `LastPlan`. Without one, the robot goes straight on."""
        if time - self._planned_at < STALE_SECONDS:
            times = TIMES + (time - self._planned_at)
            rows = np.array([np.interp(times, TIMES, column) for column in self._plan.T]).T
            rows[:, :2] -= position
            return rows, True
        ahead = start[:2] + TIMES[:, None] * world_velocity(start.twist, start.yaw)
        return np.column_stack([ahead, np.tile((start.twist.speed, 0.0, 0.0), (STEPS, 1))]), False

    def store_plan(self, time: float, position: np.ndarray, rows: np.ndarray) -> None:
        self._planned_at, self._plan = time, rows + np.append(position, (0.0, 0.0, 0.0))

    def forget_plan(self) -> None:
        self._planned_at = -np.inf
