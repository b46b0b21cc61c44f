"""`planner_node`: connects a `Navigator` to ROS.

One thread handles messages and plans, and another answers `follow_path`. The main thread only
watches them and the signals, so that it can stop the base whatever they are doing.
"""

import gc
import os
import sys
import time
import traceback
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from geometry_msgs.msg import PoseArray
from nav_msgs.msg import Path
from rclpy.node import Node
from std_msgs.msg import String
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from imsg_ros.benchmark.strategies import Strategies
from imsg_ros.interface.plan import Plan, RobotState, Status
from imsg_ros.interface.settings import Settings
from imsg_ros.navigation.navigator import Navigator
from imsg_ros.navigation.settings import NodeSettings, choose_types
from imsg_ros.navigation.watchdog import CommandWatchdog
from imsg_ros.ros import parameters
from imsg_ros.ros.harness.lockstep import Lockstep, topics_for
from imsg_ros.ros.io import cmd_vel
from imsg_ros.ros.io.conversions import to_header, to_path, to_pose
from imsg_ros.ros.io.diagnostics import Diagnostics, StartupReport, cost_shares
from imsg_ros.ros.io.markers import plan_markers
from imsg_ros.ros.io.subscriptions import Inputs
from imsg_ros.ros.nav2.follower import PathFollower
from imsg_ros.ros.nav2.goals import Goals
from imsg_ros.ros.nav2.smoother import SmootherCheck
from imsg_ros.ros.process import Interruption, Spin

if TYPE_CHECKING:
    from imsg_ros.planner.planner import Planner

PERIOD = 0.1  # s between steps
WATCH_PERIOD = 0.05
GRAPH_PERIOD = 0.2
SWITCH_INTERVAL = 0.001  # s; at Python's 0.005, a few waits for the step use up Nav2's 20 ms
PUBLISHED_WARNING = (
    "method is published: it knows no walls, and ignores scans, costmaps and keep-out zones. "
    "Only its model's learned cost keeps it from people"
)


class PlannerNode:
    def __init__(
        self,
        node: Node,
        planner: "Planner",
        settings: NodeSettings,
        inputs: Inputs,
        goals: Goals,
        diagnostics: Diagnostics,
    ) -> None:
        self._node, self._inputs, self._diagnostics = node, inputs, diagnostics
        self._plan = Plan(0.0, 0.0, Status.NO_GOAL)
        self._step_seconds = 0.0
        self._failure, self._has_warned = "", False
        self._values: dict[str, str] = {}
        self._last_seen: tuple[str, RobotState] | None = None
        self._clock_moved = (self._ros_time(), time.monotonic())
        self._graph_read_at = 0.0
        self._base = cmd_vel.CmdVelPublisher(node, settings.cmd_vel_type)
        self._smoother = SmootherCheck(node)
        self._watchdog = CommandWatchdog(self._send, settings.watchdog_timeout)
        self._plans = node.create_publisher(Path, "~/plan", 1)
        self._people = node.create_publisher(PoseArray, "~/people", 1)
        self._markers = node.create_publisher(MarkerArray, "~/markers", 1)
        self._strategies = node.create_publisher(String, "~/strategies", 1)

        self._tree = self._lockstep = None
        with suppress(ImportError):
            from imsg_ros.ros.io.tf import Tf2Tree

            self._tree = Tf2Tree(node)
        self._navigator = navigator = Navigator(planner, settings, self._time, self._tree)
        self._follower = PathFollower(goals, navigator)
        goals.stop = self._watchdog.halt
        if settings.lockstep:
            topics = topics_for(planner.settings, settings.require_scan)
            self._lockstep = Lockstep(navigator.receive, self._answer, topics)
        else:
            self._timer = node.create_timer(PERIOD, self._step)
        inputs.connect((self._lockstep or navigator).receive, navigator.refuse)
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

    def watch(self) -> None:
        """The main thread's check."""
        if self._lockstep is None and self._watchdog.check():
            self._report("failed", "the planning step has not returned, so the watchdog stops")

    def stop(self) -> None:
        self._watchdog.close()
        self._base.flush()

    def _step(self) -> None:
        navigator, started = self._navigator, time.perf_counter()
        if self._watchdog.begin_step():  # The planner would take that for the base's own fault.
            navigator.planner.excuse_base()
        self._follower.before_step()
        try:
            self._plan, self._failure = navigator.step(), ""
        except Exception as error:
            if self._failure != repr(error):
                self._node.get_logger().error(traceback.format_exc())
            self._failure = repr(error)
            self._plan = Plan(0.0, 0.0, Status.BAD_INPUT, f"the planning step raised {error!r}")
            navigator.planner.reset()
        self._step_seconds = time.perf_counter() - started
        plan = self._plan
        status = "failed" if self._failure else plan.status.value
        if self._lockstep is not None:
            self._draw(status)  # first, so that the simulator has the plan when the command comes
            self._send(plan.linear, plan.angular, plan.lateral)
        else:
            if navigator.has_goal:
                self._watchdog.drive(plan.linear, plan.angular, plan.lateral)
            else:
                self._watchdog.release()
            self._draw(status)
        self._follower.after_step(plan)
        if navigator.warning and navigator.has_goal and not self._has_warned:
            self._has_warned = True
            self._diagnostics.warn(f"{navigator.warning}; require_scan would stop the robot")
        self._values = self._measurements()
        self._report(status, plan.reason or self._base.problem or self._smoother.problem)

    def _answer(self, is_new: bool) -> None:
        if is_new:
            self._step()
        else:
            self._draw(self._plan.status.value)
            self._send(self._plan.linear, self._plan.angular, self._plan.lateral)

    def _send(self, linear: float, angular: float, lateral: float) -> None:
        frames = self._navigator.frames
        self._base.send(linear, angular, lateral, self._time(), frames.body if frames else "")

    def _draw(self, status: str) -> None:
        navigator = self._navigator
        if navigator.frames is not None and navigator.robot is not None:
            self._last_seen = (navigator.frames.fixed, navigator.robot)
        if self._last_seen is None:
            return
        frame, robot = self._last_seen  # Without odometry, the status still has to be shown.
        header = to_header(max(navigator.time, 0.0), frame)
        if self._plans.get_subscription_count():
            self._plans.publish(to_path(header, self._plan.trajectory))
        people = navigator.planner.people.values()
        if self._people.get_subscription_count():
            self._people.publish(PoseArray(header=header, poses=[to_pose(at) for at in people]))
        if self._strategies.get_subscription_count():
            text = Strategies.of(self._plan, robot[:2]).to_text(navigator.time)
            self._strategies.publish(String(data=text))
        if self._markers.get_subscription_count():
            settings = navigator.planner.settings
            self._markers.publish(
                plan_markers(header, self._plan, robot, navigator.goal, settings, status, people)
            )

    def _measurements(self) -> dict[str, str]:
        values = self._navigator.diagnostics()
        values["step_time_ms"] = f"{1000 * self._step_seconds:.1f}"
        values["warning"] = self._navigator.warning
        values["device"] = self._navigator.planner.device.platform
        values["velocity_smoother"] = self._smoother.problem
        return values | cost_shares(self._plan.costs)

    def _report(self, status: str, reason: str) -> None:
        self._diagnostics.report(status, reason, self._values)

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
            reason = "use_sim_time is true, but /clock is not running"
            if self._plan.reason != reason:  # RViz's clock stands too, so no marker would expire.
                self._plan = Plan(0.0, 0.0, Status.STALE_INPUT, reason)
                self._draw(self._plan.status.value)
            self._report(self._plan.status.value, reason)

    def _adapt_to_graph(self) -> None:
        self._graph_read_at = time.monotonic()
        self._base.adapt()
        self._smoother.adapt(self._navigator.limits)
        if self._tree is not None:
            self._tree.adapt()
        self._navigator.unreadable_topics = self._inputs.adapt()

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
        self._navigator.configure(**values)
        self._watchdog.timeout = self._navigator.settings.watchdog_timeout


def serve(node: Node, spin: Spin, interruption: Interruption) -> int:
    limits, settings = parameters.declare(node, Settings), parameters.declare(node, NodeSettings)
    parameters.warn_of_unknown_parameters(node)
    # A mistake in these should not have to wait for the model to compile.
    choose_types("cmd_vel_type", settings.cmd_vel_type, cmd_vel.TYPES)
    inputs = Inputs(node, settings)
    goals, diagnostics = Goals(), Diagnostics(node)
    startup = StartupReport(diagnostics, f"loading the model {settings.model}")
    started: list[PlannerNode] = []

    def work() -> None:
        from imsg_ros.planner.planner import Planner
        from imsg_ros.support.runtime import keep_off_gpus

        if limits.device == "cpu":
            keep_off_gpus()
        with startup.listening():
            planner = Planner.load(settings.model, **asdict(limits))
        gc.freeze()  # or a full collection would walk all of JAX's objects in the middle of a step
        started.append(PlannerNode(node, planner, settings, inputs, goals, diagnostics))
        chosen = f"device is {limits.device}, so it plans on the {planner.device.platform.upper()}"
        # ROS silently ignores a parameter file that names another node or namespace.
        body = f"robot_radius is {limits.robot_radius:g} m"
        body = f"footprint is {limits.footprint}" if limits.body.is_polygon else body
        node.get_logger().info(f"ready; {body} and max_speed {limits.max_speed:g} m/s; {chosen}")
        if limits.is_published:
            node.get_logger().warning(PUBLISHED_WARNING)
        started[0].work(spin, interruption)

    sys.setswitchinterval(SWITCH_INTERVAL)
    threads, workers = ThreadPoolExecutor(2), []
    # The action comes first: Nav2 gives up its own start if it has to wait for that.
    with suppress(ImportError):
        from imsg_ros.ros.nav2.follow_path import FollowPathServer

        server = FollowPathServer(node, goals)
        workers.append(threads.submit(server.serve, lambda: interruption.requested))
    startup.report()
    workers.append(threads.submit(work))
    try:
        while not interruption.requested and not wait(workers, WATCH_PERIOD, FIRST_COMPLETED).done:
            if started:
                started[0].watch()
            else:
                startup.report()
    finally:
        interruption.request()
        if started:
            started[0].stop()
    ended = wait(workers, 1.0)
    if ended.not_done:  # A thread that compiles or hangs cannot be interrupted.
        errors = [error for worker in ended.done if (error := worker.exception())]
        for error in errors:
            traceback.print_exception(error)
        os._exit(len(errors))
    for worker in workers:
        worker.result()
    return 0
