"""`planner_node`: connects a `Navigator` to ROS.

One thread handles messages and plans. The main thread only watches it and the signals, so that it
can stop the base whatever the other is doing.
"""

import gc
import os
import time
import traceback
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

from nav_msgs.msg import Path
from rclpy.node import Node
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from imsg_ros.navigation.navigator import Navigator
from imsg_ros.navigation.settings import NodeSettings, choose_types
from imsg_ros.navigation.watchdog import CommandWatchdog
from imsg_ros.planning.plan import Plan, Status
from imsg_ros.planning.settings import Settings
from imsg_ros.ros import parameters
from imsg_ros.ros.harness.lockstep import Lockstep
from imsg_ros.ros.io import cmd_vel, subscriptions
from imsg_ros.ros.io.conversions import to_header, to_path
from imsg_ros.ros.io.diagnostics import Diagnostics
from imsg_ros.ros.io.markers import plan_markers
from imsg_ros.ros.process import Interruption, Spin
from imsg_ros.sensors import detections

if TYPE_CHECKING:
    from imsg_ros.planning.planner import Planner

PERIOD = 0.1  # s between steps
WATCH_PERIOD = 0.05
GRAPH_PERIOD = 0.2


class PlannerNode:
    def __init__(self, node: Node, planner: "Planner", settings: NodeSettings) -> None:
        self._node = node
        self._plan = Plan(0.0, 0.0, Status.NO_GOAL)
        self._step_seconds = 0.0
        self._failure = ""
        self._clock_moved = (self._ros_time(), time.monotonic())
        self._graph_read_at = 0.0
        self._diagnostics = Diagnostics(node)
        self._base = cmd_vel.CmdVelPublisher(node, settings.cmd_vel_type)
        self._watchdog = CommandWatchdog(self._send, settings.watchdog_timeout)
        self._plans = node.create_publisher(Path, "~/plan", 1)
        self._markers = node.create_publisher(MarkerArray, "~/markers", 1)

        tree = self._action = self._lockstep = None
        with suppress(ImportError):
            from imsg_ros.ros.io.tf import Tf2Tree

            tree = Tf2Tree(node)
        self._navigator = navigator = Navigator(planner, settings, self._time, tree)
        with suppress(ImportError):
            from imsg_ros.ros.io.follow_path import FollowPathServer

            self._action = FollowPathServer(node, navigator)
        if settings.lockstep:
            self._lockstep = Lockstep(navigator.receive, self._answer)
        else:
            self._timer = node.create_timer(PERIOD, self._step)

        receive = (self._lockstep or navigator).receive
        topics = {topic: [kind] for topic, kind in subscriptions.TYPES.items()}
        topics["people"] = choose_types("people_type", settings.people_type, detections.TYPES)
        self._feeds = {
            topic: subscriptions.AdaptiveSubscription(node, topic, types, receive, navigator.refuse)
            for topic, types in topics.items()
        }
        node.create_service(Trigger, "~/cancel", self._cancel)
        parameters.on_change(node, (Settings, NodeSettings), self._configure)

    def work(self, spin: Spin, interruption: Interruption) -> None:
        """The planning thread."""
        while not interruption.requested and not self._simulator_has_left():
            self._watchdog.heartbeat()
            if time.monotonic() - self._graph_read_at > GRAPH_PERIOD:
                self._adapt_to_graph()
            self._check_clock()
            spin(PERIOD)
        if self._action is not None:
            self._action.close()
            for _ in range(3):  # to send its result
                spin(0.01)

    def watch(self) -> None:
        """The main thread's check."""
        if self._lockstep is None and self._watchdog.check():
            self._report("failed", "the planning step has not returned, so the watchdog stops")

    def stop(self) -> None:
        self._watchdog.close()
        self._base.flush()

    def _step(self) -> None:
        navigator, started = self._navigator, time.perf_counter()
        try:
            self._plan, self._failure = navigator.step(), ""
        except Exception as error:
            if self._failure != repr(error):
                self._node.get_logger().error(traceback.format_exc())
            self._plan, self._failure = Plan(0.0, 0.0, Status.BAD_INPUT), repr(error)
            navigator.planner.reset()
        self._step_seconds = time.perf_counter() - started
        if self._lockstep is not None:
            self._draw()  # first, so that the simulator has the plan when the command comes
            self._send(self._plan.linear, self._plan.angular)
        else:
            if navigator.has_goal:
                self._watchdog.drive(self._plan.linear, self._plan.angular)
            else:
                self._watchdog.release()
            self._draw()
        if self._action is not None:
            self._action.update(self._plan)
        if self._failure:
            self._report("failed", f"the planning step raised {self._failure}")
        else:
            self._report(self._plan.status.value, self._plan.reason or self._base.problem)

    def _answer(self, is_new: bool) -> None:
        if is_new:
            self._step()
        else:
            self._send(self._plan.linear, self._plan.angular)

    def _send(self, linear: float, angular: float) -> None:
        frames = self._navigator.frames
        self._base.send(linear, angular, self._time(), frames.body if frames else "")

    def _draw(self) -> None:
        navigator = self._navigator
        if navigator.frames is None or navigator.robot is None:
            return
        header = to_header(navigator.time, navigator.frames.fixed)
        if self._plans.get_subscription_count():
            self._plans.publish(to_path(header, self._plan.trajectory))
        if self._markers.get_subscription_count():
            settings = navigator.planner.settings
            self._markers.publish(
                plan_markers(header, self._plan, navigator.robot, navigator.goal, settings)
            )

    def _report(self, status: str, reason: str) -> None:
        navigator = self._navigator
        values = {
            f"{topic}_age_s": f"{navigator.time - stream.heard_at:.2f}"
            if stream.started
            else "never"
            for topic, stream in navigator.streams.items()
        }
        values["step_time_ms"] = f"{1000 * self._step_seconds:.1f}"
        values["device"] = navigator.planner.device.platform
        values["ignored_classes"] = ", ".join(sorted(navigator.ignored_classes))
        self._diagnostics.report(status, reason, values)

    def _ros_time(self) -> float:
        return int(self._node.get_clock().now().nanoseconds) / 10**9

    def _time(self) -> float:
        return self._ros_time() if self._lockstep is None else self._lockstep.time or 0.0

    def _check_clock(self) -> None:
        """A clock that stands or is set back fires no timer, so the last command would last."""
        if self._lockstep is not None:
            return
        # rcl notices a jump of /clock, but not one of the system's clock, as NTP makes.
        if (self._timer.time_until_next_call() or 0) > 2e9 * PERIOD:
            self._timer.reset()
        now = self._ros_time()
        if now != self._clock_moved[0]:
            self._clock_moved = (now, time.monotonic())
        elif time.monotonic() - self._clock_moved[1] > self._watchdog.timeout:
            self._watchdog.release()
            self._report(
                Status.STALE_INPUT.value, "use_sim_time is true, but /clock is not running"
            )

    def _adapt_to_graph(self) -> None:
        self._graph_read_at = time.monotonic()
        self._base.adapt()
        for feed in self._feeds.values():
            feed.adapt()
        unreadable_topics = {
            topic: feed.problem for topic, feed in self._feeds.items() if feed.problem
        }
        if not self._feeds["people"].published:  # A tracker may be silent, but not absent.
            unreadable_topics["people"] = "nobody publishes this topic"
        self._navigator.unreadable_topics = unreadable_topics

    def _simulator_has_left(self) -> bool:
        started = self._lockstep is not None and self._lockstep.time is not None
        return started and not self._node.get_publishers_info_by_topic("odom")

    def _cancel(self, _: Any, response: Any) -> Any:
        response.success = True
        response.message = "cancelled" if self._navigator.has_goal else "there was no goal"
        self._navigator.cancel()
        self._watchdog.release()
        return response

    def _configure(self, values: dict[str, Any]) -> None:
        own = {name: values.pop(name) for name in values.keys() & asdict(self._navigator.settings)}
        self._navigator.planner.configure(**values)
        self._navigator.settings = replace(self._navigator.settings, **own)
        self._watchdog.timeout = self._navigator.settings.watchdog_timeout


def serve(node: Node, spin: Spin, interruption: Interruption) -> int:
    limits, settings = parameters.declare(node, Settings), parameters.declare(node, NodeSettings)
    parameters.warn_of_unknown_parameters(node)
    # A mistake in these should not have to wait for the model to compile.
    choose_types("people_type", settings.people_type, detections.TYPES)
    choose_types("cmd_vel_type", settings.cmd_vel_type, cmd_vel.TYPES)
    started: list[PlannerNode] = []

    def work() -> None:
        from imsg_ros.planning.planner import Planner

        node.get_logger().info(f"loading the model {settings.model}")
        planner = Planner.load(settings.model, **asdict(limits))
        gc.freeze()  # or a full collection would walk all of JAX's objects in the middle of a step
        started.append(PlannerNode(node, planner, settings))
        chosen = f"device is {limits.device}, so it plans on the {planner.device.platform.upper()}"
        # ROS silently ignores a parameter file that names another node or namespace.
        body = f"robot_radius is {limits.robot_radius:g} m and max_speed {limits.max_speed:g} m/s"
        node.get_logger().info(f"ready; {body}; {chosen}")
        started[0].work(spin, interruption)

    worker = ThreadPoolExecutor(1).submit(work)
    try:
        while not interruption.requested and not wait([worker], WATCH_PERIOD).done:
            if started:
                started[0].watch()
    finally:
        interruption.request()
        if started:
            started[0].stop()
    if not wait([worker], 1.0).done:
        os._exit(0)  # A thread that compiles or hangs cannot be interrupted.
    worker.result()
    return 0
