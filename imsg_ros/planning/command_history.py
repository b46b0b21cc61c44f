"""What the robot has just done and meant to do next."""

from collections import deque

import numpy as np

from imsg_ros.planning.jit.motion_model import ACTUATION_DELAY, STEP, STEPS, TIMES, InitialState
from imsg_ros.planning.jit.primitives import LastPlan
from imsg_ros.planning.plan import RobotState
from imsg_ros.planning.settings import Settings

STALE_SECONDS = 0.5  # after which a plan is no guide


class CommandHistory:
    def __init__(self, dt: float, history: int) -> None:
        self._row_times = dt * np.arange(1 - history, 1)
        self._trail: deque[tuple[float, float, float]] = deque(maxlen=2000)
        self._time = -np.inf
        self._plan = np.zeros((STEPS, 4))  # x, y, speed, turn rate
        self._command = (0.0, 0.0)

    def history(self, time: float, robot: RobotState) -> np.ndarray:
        """Record where the robot is, and give its own history relative to that."""
        while len(self._trail) > 1 and self._trail[1][0] < time + self._row_times[0]:
            self._trail.popleft()
        self._trail.append((time, robot.x, robot.y))
        times, xs, ys = (np.array(self._trail) - (time, robot.x, robot.y)).T
        rows = [np.interp(self._row_times, times, values) for values in (xs, ys)]
        return np.array(rows).T.clip(-100, 100).astype(np.float32)

    def start(self, time: float, robot: RobotState, settings: Settings) -> InitialState:
        """Where the next command starts from.

        That is the last command, as far as lag explains the measured speed. Starting from the
        measurement would count the lag again at each step, and brake far too softly.
        """
        speed, turn_rate = self._command if self._is_recent(time) else (robot.speed, 0.0)
        slack = settings.max_acceleration * (ACTUATION_DELAY + STEP)
        speed = min(max(speed, robot.speed - slack), robot.speed + slack)
        return InitialState(robot.yaw, min(max(speed, 0.0), settings.max_speed), turn_rate)

    def last_plan(self, time: float, position: np.ndarray, start: InitialState) -> LastPlan:
        if self._is_recent(time):
            times = TIMES + (time - self._time)
            rows = np.array([np.interp(times, TIMES, column) for column in self._plan.T]).T
            rows[:, :2] -= position
        else:
            ahead = start.speed * TIMES[:, None] * (np.cos(start.yaw), np.sin(start.yaw))
            rows = np.column_stack([ahead, np.full(STEPS, start.speed), np.zeros(STEPS)])
        rows = rows.astype(np.float32)
        trust = np.asarray(self._is_recent(time), dtype=np.float32)
        return LastPlan(rows[:, :2], rows[:, 2], rows[:, 3], trust)

    def command(
        self, time: float, start: InitialState, speed: float, turn_rate: float, settings: Settings
    ) -> tuple[float, float]:
        """Bring a command within the limits, however often steps come, and remember it."""
        elapsed = time - self._time
        change = settings.max_acceleration * (elapsed if 0 < elapsed < STEP - 1e-6 else STEP)
        speed = min(max(speed, start.speed - change, 0.0), start.speed + change, settings.max_speed)
        turn_rate = min(max(turn_rate, -settings.max_turn_rate), settings.max_turn_rate)
        self._time, self._command = time, (speed, turn_rate)
        return self._command

    def store_plan(self, position: np.ndarray, motion: np.ndarray) -> np.ndarray:
        """Remember an `Outcome.motion`, and give its trajectory in the inputs' frame."""
        self._plan = motion + np.append(position, (0.0, 0.0))
        return self._plan[:, :2].copy()

    def halt(self) -> None:
        self._time = -np.inf

    def _is_recent(self, time: float) -> bool:
        return time - self._time < STALE_SECONDS
