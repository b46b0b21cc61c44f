"""Nav2's `follow_path` action. Importing this fails where nav2_msgs is not installed."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from nav2_msgs.action import FollowPath
from rclpy.action import ActionServer, CancelResponse
from rclpy.node import Node
from rclpy.task import Future

from imsg_ros.navigation.navigator import ActiveGoal, Navigator
from imsg_ros.planning.plan import Plan, Status
from imsg_ros.sensors.messages import MAX_PATH_POSES

PROGRESS = 0.25  # m


@dataclass
class _Job:
    handle: Any
    active_goal: ActiveGoal
    result: Future


class FollowPathServer:
    """Serves one goal at a time. A new one replaces it without a stop, as Nav2's tree expects."""

    def __init__(self, node: Node, navigator: Navigator) -> None:
        self._navigator = navigator
        self._job: _Job | None = None
        self._progress: tuple[float, tuple[float, ...] | None] | None = None  # when, and where
        self._server = ActionServer(
            node,
            FollowPath,
            "follow_path",
            self._execute,
            cancel_callback=self._cancel,
            result_timeout=10,  # Nav2 sends a goal every second, and each is kept for this long.
        )

    def update(self, plan: Plan) -> None:
        """After each step: give feedback, or end the goal."""
        job, navigator = self._job, self._navigator
        if job is None:
            self._progress = None
        elif job.handle.is_cancel_requested:
            self._end(job.handle.canceled)
        elif job.active_goal.arrived:
            self._end(job.handle.succeed)
        elif navigator.active_goal is not job.active_goal:
            self._end(job.handle.abort, "UNKNOWN", "cancelled, or replaced by goal_pose")
        elif self._is_stuck():
            blocked = plan.status in (Status.DRIVING, Status.WAITING)
            code = "FAILED_TO_MAKE_PROGRESS" if blocked else "NO_VALID_CONTROL"
            self._end(job.handle.abort, code, plan.reason or "the robot is not moving")
        elif navigator.robot is not None and navigator.path is not None:
            feedback = FollowPath.Feedback()
            fields = getattr(feedback, "tracking_feedback", feedback)  # moved after Kilted
            fields.distance_to_goal = _remaining(navigator.path, navigator.robot[:2])
            fields.speed = plan.linear
            job.handle.publish_feedback(feedback)

    def close(self) -> None:
        if self._job is not None:
            self._end(self._job.handle.abort, "UNKNOWN", "the planner is shutting down")

    async def _execute(self, handle: Any) -> Any:
        if self._job is not None:
            previous = self._job.handle
            end = previous.canceled if previous.is_cancel_requested else previous.abort
            self._end(end, "NONE", "replaced by a newer goal")
        path = handle.request.path
        if not 0 < len(path.poses) <= MAX_PATH_POSES:
            self._navigator.cancel()
            handle.abort()
            problem = f"the path has {len(path.poses)} poses, not 1 to {MAX_PATH_POSES}"
            return _result("INVALID_PATH", problem)
        self._job = job = _Job(handle, self._navigator.follow(path), Future())
        return await job.result

    def _cancel(self, handle: Any) -> Any:
        job = self._job
        if (
            job is not None
            and job.handle == handle
            and self._navigator.active_goal is job.active_goal
        ):
            self._navigator.cancel()
        return CancelResponse.ACCEPT

    def _is_stuck(self) -> bool:
        now, robot = self._navigator.time, self._navigator.robot
        here = None if robot is None else robot[:2]
        since, there = self._progress or (now, here)
        if now < since or (here and (there is None or math.dist(here, there) > PROGRESS)):
            since, there = now, here
        self._progress = (since, there)
        return now - since > self._navigator.settings.progress_timeout

    def _end(self, conclude: Any, code: str = "NONE", reason: str = "") -> None:
        assert self._job is not None
        job, self._job = self._job, None
        if self._navigator.active_goal is job.active_goal and not job.active_goal.arrived:
            self._navigator.cancel()
        conclude()
        job.result.set_result(_result(code, reason))


def _result(code: str, reason: str) -> Any:
    result = FollowPath.Result()
    if hasattr(result, "error_code"):  # Humble's result is empty.
        result.error_code = getattr(result, code, result.UNKNOWN)
    if hasattr(result, "error_msg"):
        result.error_msg = reason
    return result


def _remaining(path: np.ndarray, position: tuple[float, ...]) -> float:
    """The distance to the nearest pose, and from there along the path."""
    ahead = np.vstack([position, path[np.linalg.norm(path - position, axis=1).argmin() :]])
    length = float(np.linalg.norm(np.diff(ahead, axis=0), axis=1).sum())
    return length if length < 1e9 else math.inf  # The message's field is single precision.
