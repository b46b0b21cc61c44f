"""The planning thread's half of `follow_path`: it drives for a goal, and judges how that goes.

A new route does not restart `progress_timeout`, but a retry does. After a jump of the odometry the
robot stands until a route ends elsewhere, or until the goal has ended and is sent again.
"""

import math
from typing import NamedTuple

import numpy as np

from imsg_ros.interface.plan import Plan, RobotState, Status
from imsg_ros.navigation.navigator import ActiveGoal, Navigator
from imsg_ros.ros.nav2.goals import Goal, Goals, Outcome
from imsg_ros.routing.progress import Progress
from imsg_ros.routing.router import ROUTE_LENGTH
from imsg_ros.support import polyline

PROGRESS = 0.25  # m that the robot must move within `progress_timeout`
FAR = 1e9  # m; the feedback's fields are single precision


class Feedback(NamedTuple):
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
        self._progress = Progress()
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
            self._following, self._progress = (goal, navigator.follow(goal.path)), Progress()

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
            frame, path = navigator.frames.fixed, navigator.path
            goal.on_progress(self._feedback(plan, frame, navigator.robot, path))

    def _feedback(self, plan: Plan, frame: str, robot: RobotState, path: np.ndarray) -> Feedback:
        position, path = np.array(robot[:2]), path[:, :2].clip(-FAR, FAR)
        path = path.repeat(2, axis=0) if len(path) == 1 else path
        rest, left, _ = self._progress.advance(position, path, ROUTE_LENGTH)
        along = polyline.arc_lengths(path)
        segment = int(along[1:-1].searchsorted(along[-1] - left))
        (x, y), (dx, dy) = (rest[0] - position).tolist(), path[segment + 1] - path[segment]
        gap, heading = math.hypot(x, y), math.atan2(dy, dx) if dx or dy else robot.yaw
        return Feedback(
            time=self._navigator.time,
            frame=frame,
            robot=robot,
            speed=math.hypot(plan.linear, plan.lateral),
            segment=segment,
            remaining=gap + left,
            distance=math.dist(position, path[-1]),
            offset=math.copysign(gap, x * dy - y * dx),
            heading_error=math.remainder(heading - robot.yaw, math.tau),
        )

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
