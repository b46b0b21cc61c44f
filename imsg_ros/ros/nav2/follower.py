"""The planning thread's half of `follow_path`: it drives for a goal, and judges how that goes."""

import math
from typing import NamedTuple

import numpy as np

from imsg_ros.interface.plan import Plan, RobotState, Status
from imsg_ros.navigation.navigator import ActiveGoal, Navigator
from imsg_ros.ros.nav2.goals import Goal, Goals, Outcome

PROGRESS = 0.25  # m that the robot must move within `progress_timeout`
SEARCH_WINDOW = 2.0  # m of path ahead in which the robot is looked for, as in Nav2
FAR = 1e9  # m; the feedback's fields are single precision


class Progress(NamedTuple):
    time: float
    frame: str
    robot: RobotState
    speed: float
    segment: int  # of the path, that the robot is on
    remaining: float  # m, to the path and along it
    distance: float  # m to the goal, in a straight line
    offset: float  # m to the left of the path
    heading_error: float  # rad to the right of its direction


class PathFollower:
    def __init__(self, goals: Goals, navigator: Navigator) -> None:
        self._goals, self._navigator = goals, navigator
        self._following: tuple[Goal, ActiveGoal] | None = None
        self._index = 0
        self._moved: tuple[float, tuple[float, ...] | None] | None = None  # when, and to where

    def before_step(self) -> None:
        goal, navigator = self._goals.driven, self._navigator
        if self._following is not None and self._following[0] is not goal:
            active, self._following = self._following[1], None
            if goal is None and navigator.active_goal is active and not active.arrived:
                navigator.cancel()
        if goal is None or (self._following is None and not goal.continues):
            self._moved = None  # A retry has its full time; a new route is no progress.
        if goal is not None and self._following is None:
            self._following, self._index = (goal, navigator.follow(goal.path)), 0

    def after_step(self, plan: Plan) -> None:
        if self._following is None:
            return
        (goal, active), navigator = self._following, self._navigator
        placed = (navigator.goal, navigator.path)
        if active.arrived:
            self._goals.end(goal, Outcome(succeeded=True))
        elif navigator.active_goal is not active:
            outcome = Outcome(code="UNKNOWN", reason="cancelled, or replaced by goal_pose")
            self._goals.end(goal, outcome, stop=not navigator.has_goal)
        elif not all(part is None or np.isfinite(part).all() for part in placed):
            self._goals.end(goal, Outcome(code="INVALID_PATH", reason="the path is not finite"))
        elif self._is_stuck():
            self._moved = None
            reason = plan.reason or "the robot is not moving"
            self._goals.end(goal, Outcome(code=_error_code(plan), reason=reason))
        elif navigator.robot and navigator.frames and navigator.path is not None:
            self._index, *errors = _on_path(navigator.path[:, :2], navigator.robot, self._index)
            where = (navigator.time, navigator.frames.fixed, navigator.robot)
            speed = math.hypot(plan.linear, plan.lateral)
            goal.on_progress(Progress(*where, speed, self._index, *errors))

    def _is_stuck(self) -> bool:
        now, robot = self._navigator.time, self._navigator.robot
        here = None if robot is None else robot[:2]
        since, there = self._moved or (now, here)
        if now < since or (here and (there is None or math.dist(here, there) > PROGRESS)):
            since, there = now, here
        self._moved = (since, there)
        return now - since > self._navigator.settings.progress_timeout


def _error_code(plan: Plan) -> str:
    """What Nav2's controller server would report. Its trees choose their recoveries by this."""
    if plan.status in (Status.DRIVING, Status.WAITING):
        return "FAILED_TO_MAKE_PROGRESS"
    if "no transform" in plan.reason:
        return "TF_ERROR"
    if plan.status is Status.STALE_INPUT:
        return "CONTROLLER_TIMED_OUT"
    return "NO_VALID_CONTROL"


def _on_path(
    path: np.ndarray, robot: RobotState, first: int
) -> tuple[int, float, float, float, float]:
    """`Progress`'s last five fields. The search runs on from `first`, so a loop counts whole."""
    corners = np.clip(path - robot[:2], -FAR, FAR)
    if len(corners) == 1:
        corners = np.vstack([corners, corners])
    first = min(first, len(corners) - 2)
    starts, steps = corners[first:-1], np.diff(corners[first:], axis=0)
    lengths = np.hypot(*steps.T)
    near = slice(np.searchsorted(np.cumsum(lengths[1:]), SEARCH_WINDOW) + 2)
    along = -(starts[near] * steps[near]).sum(axis=1) / np.maximum(lengths[near] ** 2, 1e-12)
    along = along.clip(0, 1)
    feet = starts[near] + along[:, None] * steps[near]
    best = int(np.hypot(*feet.T).argmin())
    (x, y), (dx, dy) = feet[best].tolist(), steps[best].tolist()
    gap = math.hypot(x, y)
    remaining = gap + float(lengths[best:].sum() - along[best] * lengths[best])
    heading_error = math.remainder(math.atan2(dy, dx) - robot.yaw, math.tau) if dx or dy else 0.0
    offset = math.copysign(gap, x * dy - y * dx)
    return first + best, remaining, math.hypot(*corners[-1]), offset, heading_error
