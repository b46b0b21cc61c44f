"""Nav2's `follow_path` action. Importing this fails where nav2_msgs is not installed."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import rclpy
from nav2_msgs.action import FollowPath
from nav_msgs.msg import Path
from rclpy.action import ActionServer, CancelResponse
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.task import Future

from imsg_ros.ros.io.conversions import to_header, to_pose
from imsg_ros.ros.nav2.follower import Feedback
from imsg_ros.ros.nav2.goals import UNCLAIMED, Goal, Goals, Outcome
from imsg_ros.sensors.messages import MAX_PATH_POSES

NAV2_TIMEOUT = 0.02  # s that Nav2 waits for an acknowledgement, unless it is told otherwise
RESULT_TIMEOUT = 10  # s that an ended goal is kept; Nav2 sends one every second
CHECK_PERIOD = 0.1
PARTING = 0.1  # s to send the last result


class _Server(ActionServer):
    """Also tells when it began to read the last goal, and which results are asked for."""

    on_claim: Callable[[bytes], None]
    reading_since = 0.0

    def take_data(self) -> Any:
        self.reading_since = time.monotonic()
        taken = super().take_data()
        if "result" in taken:
            self.on_claim(_key(taken["result"][1]))
        return taken


class _Job(NamedTuple):
    goal: Goal
    outcome: Future
    clients: set[bytes]  # those that there were when the goal was claimed


class FollowPathServer:
    """Has a node and a thread of its own, so that it answers while the planner loads or steps."""

    def __init__(self, planner_node: Node, goals: Goals) -> None:
        self._goals, self._log = goals, planner_node.get_logger()
        self._jobs: dict[bytes, _Job] = {}
        self._name = planner_node.resolve_topic_name("follow_path")
        self._node = rclpy.create_node(
            f"{planner_node.get_name()}_actions",
            namespace=planner_node.get_namespace(),
            use_global_arguments=False,  # They would give it the planner's own name.
            start_parameter_services=False,
            enable_rosout=False,
        )
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self._node)
        self._server = _Server(
            self._node,
            FollowPath,
            self._name,
            self._execute,
            handle_accepted_callback=self._accept,
            cancel_callback=self._cancel,
            result_timeout=RESULT_TIMEOUT,
        )
        self._server.on_claim = self._claim

    def serve(self, is_over: Callable[[], bool]) -> None:
        """The action's thread."""
        checked_at = 0.0
        try:
            while not is_over():
                self._executor.spin_once(CHECK_PERIOD)
                if time.monotonic() - checked_at > CHECK_PERIOD:
                    checked_at = time.monotonic()
                    self._goals.check()
                    self._check_clients()
        finally:
            self._goals.end_all(Outcome(code="UNKNOWN", reason="the planner is shutting down"))
        deadline = time.monotonic() + (PARTING if self._jobs else 0)
        while time.monotonic() < deadline:
            self._executor.spin_once(PARTING / 10)
        self._executor.shutdown()
        self._server.destroy()
        self._node.destroy_node()

    def _accept(self, handle: Any) -> None:
        was_late = time.monotonic() - self._server.reading_since > NAV2_TIMEOUT
        from_nav2 = any(_is_navigator(client.node_name) for client in self._clients())
        # rclpy keeps the request until the result expires, and a path is large.
        path, handle.request.path = handle.request.path, Path()
        outcome = Future(executor=self._executor)
        ends, reports = partial(self._end, outcome), partial(_report, handle)
        goal = Goal(path, ends, reports, needs_claim=from_nav2 or was_late, from_nav2=from_nav2)
        self._jobs[_key(handle)] = _Job(goal, outcome, set())
        handle.execute()
        if 0 < len(path.poses) <= MAX_PATH_POSES:
            self._goals.accept(goal)
        else:
            problem = f"the path has {len(path.poses)} poses, not 1 to {MAX_PATH_POSES}"
            self._goals.end_all(Outcome(reason="replaced by an invalid goal"))
            goal.on_end(Outcome(code="INVALID_PATH", reason=problem))

    def _claim(self, key: bytes) -> None:
        if job := self._jobs.get(key):
            job.clients.update(bytes(client.endpoint_gid) for client in self._clients())
            self._goals.claim(job.goal)

    def _cancel(self, handle: Any) -> Any:
        if job := self._jobs.get(_key(handle)):
            self._goals.cancel(job.goal)
        return CancelResponse.ACCEPT

    def _end(self, future: Future, outcome: Outcome) -> None:
        future.set_result(outcome)
        self._executor.wake()  # Up to Kilted, a finished future does not.

    async def _execute(self, handle: Any) -> Any:
        outcome = await self._jobs[_key(handle)].outcome
        del self._jobs[_key(handle)]
        if outcome is UNCLAIMED:
            self._log.warning(f"follow_path: a goal was not driven for: {outcome.reason}")
        # The goal must end in the same turn as this returns. Humble counts `result_timeout` from
        # a goal's acceptance, and would otherwise drop an old goal before it has its result.
        if handle.is_cancel_requested:
            handle.canceled()
        elif outcome.succeeded:
            handle.succeed()
        else:
            handle.abort()
        result = FollowPath.Result()
        if hasattr(result, "error_code"):  # Humble's result is empty.
            result.error_code = getattr(result, outcome.code, result.UNKNOWN)
        if hasattr(result, "error_msg"):
            result.error_msg = outcome.reason
        return result

    def _clients(self) -> list[Any]:
        return list(self._node.get_subscriptions_info_by_topic(f"{self._name}/_action/feedback"))

    def _check_clients(self) -> None:
        """A client that waited for a result and has gone can no longer cancel."""
        for job in list(self._jobs.values()):
            if job.clients and job.clients.isdisjoint(
                bytes(client.endpoint_gid) for client in self._clients()
            ):
                self._log.warning("follow_path: the goal's client has gone, so the robot stops")
                self._goals.end(job.goal, Outcome(code="UNKNOWN", reason="its client has gone"))
                job.clients.clear()


def _key(goal: Any) -> bytes:
    return bytes(goal.goal_id.uuid)


def _is_navigator(node_name: str) -> bool:
    """Nav2's trees run in nodes such as bt_navigator_navigate_to_pose_rclcpp_node."""
    return node_name.startswith("bt_navigator") or node_name.endswith("_rclcpp_node")


def _report(handle: Any, progress: Feedback) -> None:
    feedback = FollowPath.Feedback()
    if hasattr(feedback, "tracking_feedback"):  # from Lyrical on
        tracking = feedback.tracking_feedback
        tracking.header = tracking.robot_pose.header = to_header(progress.time, progress.frame)
        tracking.robot_pose.pose = to_pose(progress.robot[:2], progress.robot.yaw)
        tracking.position_tracking_error = progress.offset
        tracking.heading_tracking_error = progress.heading_error
        tracking.current_path_index = progress.segment
        tracking.distance_to_goal = progress.distance
        tracking.remaining_path_length = progress.remaining
        tracking.speed = progress.speed
    else:
        feedback.distance_to_goal, feedback.speed = progress.remaining, progress.speed
    if handle.is_active:
        handle.publish_feedback(feedback)
