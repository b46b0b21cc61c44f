"""`simulator_node`: the paper's benchmark behind standard topics. It scores each trial."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, TransformStamped, TwistStamped
from nav_msgs import msg as nav
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from imsg_ros.benchmark.baselines.paper import GroundTruth
from imsg_ros.benchmark.recorder import Recorder
from imsg_ros.benchmark.runner import conclude, run_trial
from imsg_ros.benchmark.strategies import Strategies
from imsg_ros.benchmark.trial import Trial
from imsg_ros.interface.plan import Plan, Status
from imsg_ros.navigation.settings import SimulatorSettings
from imsg_ros.ros import parameters
from imsg_ros.ros.harness.summary import write_summary
from imsg_ros.ros.io.conversions import to_header, to_odometry, to_pose
from imsg_ros.ros.io.markers import people_markers
from imsg_ros.ros.process import Interruption, Spin
from imsg_ros.sensors.messages import path_points, seconds
from imsg_ros.sensors.transforms import IDENTITY
from imsg_ros.simulation.circle.world import CircleWorld
from imsg_ros.simulation.world import DT, Observation
from imsg_ros.support.errors import InputError
from imsg_ros.support.runtime import prepare_jax

FRAME, BODY = "odom", "base_link"
START_TIMEOUTS = 4  # for the planner to appear
REPEAT_PERIOD = 0.5  # s, in case a step was sent before discovery had finished
COMMAND_LIFE = 0.5  # s, like a base's own time-out
STRATEGIES = "planner_node/strategies"
GAMES_KEPT = 10  # trials; the game behind each plan is far larger than the rest


class Simulator:
    def __init__(
        self, node: Node, spin: Spin, interruption: Interruption, settings: SimulatorSettings
    ) -> None:
        self._node, self._spin, self._interruption = node, spin, interruption
        self._settings = settings
        self._command: TwistStamped | None = None
        self._plan = nav.Path()
        self._game: tuple[float, Strategies | None] = (math.inf, None)
        self._games: Any = node.create_subscription(String, STRATEGIES, self._take_game, 1)
        self._heard_at = time.monotonic()
        self._clock = node.create_publisher(Clock, "/clock", 1)
        self._odom = node.create_publisher(nav.Odometry, "odom", 10)
        self._people = node.create_publisher(MarkerArray, "people", 10)
        self._goal = node.create_publisher(PoseStamped, "goal_pose", 10)
        self._tf: Any = None
        with suppress(ImportError):  # Only RViz needs it, to follow the robot.
            from tf2_msgs.msg import TFMessage

            self._tf = node.create_publisher(TFMessage, "tf", 10)
        node.create_subscription(nav.Path, "planner_node/plan", self._take_plan, 1)
        node.create_subscription(TwistStamped, "cmd_vel", self._take_command, 10)

    def wait_for_planner(self) -> None:
        def is_connected() -> bool:
            sensors = (self._odom, self._people, self._goal)
            publishers = self._node.get_publishers_info_by_topic("cmd_vel")
            return all(sensor.get_subscription_count() for sensor in sensors) and any(
                publisher.topic_type.endswith("/TwistStamped") for publisher in publishers
            )

        patience = START_TIMEOUTS * self._settings.planner_timeout
        planner = ("planner_node", self._node.get_namespace())
        while not self._wait(is_connected, time.monotonic() + patience):
            # One that is there is compiling, which can take minutes on a small computer.
            if planner not in self._node.get_node_names_and_namespaces():
                raise InputError(f"there is no planner_node in the namespace {planner[1]}")
            self._node.get_logger().info("waiting for planner_node to connect")

    def stop_keeping_games(self) -> None:
        self._node.destroy_subscription(self._games)
        self._games = None

    def run(self, world: CircleWorld) -> Trial:
        recorder = Recorder("planner_node", "circle", world.seed, world.settings, world.walls)
        self._command, self._heard_at = None, time.monotonic()
        self._game = (math.inf, None)
        turn_rate, due = 0.0, time.monotonic()
        while not world.finished:
            observation = world.observe()
            self._publish(observation, turn_rate)
            _ = world.solution  # The agents think while the planner does.
            if self._settings.real_time:
                due = max(due + DT, time.monotonic())
                self._wait(lambda: False, due)
                self._check_planner()
            else:
                self._await_answer(observation, turn_rate)
            plan = self._answer(world.time)
            game = self._game[1] if abs(world.time - self._game[0]) < 1.5 * DT else None
            recorder.add(world.time, world.robot, world.people, world.goal, plan, strategies=game)
            yaw = world.robot.yaw
            world.advance(plan.linear, plan.angular)
            turn_rate = math.remainder(world.robot.yaw - yaw, math.tau) / DT
        trial = conclude(recorder, world)
        return replace(trial, statuses=("",) * len(trial.times))  # A command carries none.

    def _publish(self, observation: Observation, turn_rate: float) -> None:
        header = to_header(observation.time, FRAME)
        radius = CircleWorld.settings.person_radius
        odometry = to_odometry(header, BODY, observation.robot, turn_rate)
        self._odom.publish(odometry)
        if self._tf is not None:
            link, pose = TransformStamped(header=header, child_frame_id=BODY), odometry.pose.pose
            link.transform.translation.x = pose.position.x
            link.transform.translation.y = pose.position.y
            link.transform.rotation = pose.orientation
            self._tf.publish(self._tf.msg_type(transforms=[link]))
        self._people.publish(people_markers(header, observation.people or {}, radius))
        self._goal.publish(PoseStamped(header=header, pose=to_pose(observation.goal)))
        self._clock.publish(Clock(clock=header.stamp))  # last, since it fires the planner's timer

    def _await_answer(self, observation: Observation, turn_rate: float) -> None:
        needs_game = self._games is not None and self._node.count_publishers(self._games.topic_name)

        def is_answered() -> bool:
            has_game = not needs_game or abs(observation.time - self._game[0]) < DT / 2
            return has_game and self._age_of(self._command, observation.time) < DT / 2

        while not self._wait(is_answered, time.monotonic() + REPEAT_PERIOD):
            self._check_planner()
            self._publish(observation, turn_rate)

    def _answer(self, now: float) -> Plan:
        command = self._command
        if command is None or self._age_of(command, now) > COMMAND_LIFE:
            return Plan(0.0, 0.0, Status.STALE_INPUT)
        linear, angular = command.twist.linear.x, command.twist.angular.z
        if not math.isfinite(linear + angular):
            raise InputError("the planner sent a command that is not finite")
        points = np.empty((0, 2))
        if self._age_of(self._plan, now) < 1.5 * DT:
            points = path_points(self._plan, lambda *_: IDENTITY)
        return Plan(linear, angular, Status.DRIVING, trajectory=points)

    @staticmethod
    def _age_of(message: TwistStamped | nav.Path | None, now: float) -> float:
        return math.inf if message is None else abs(now - seconds(message.header.stamp))

    def _check_planner(self) -> None:
        if not self._node.get_publishers_info_by_topic("cmd_vel"):
            raise InputError("the planner has exited")
        if time.monotonic() - self._heard_at > self._settings.planner_timeout:
            needed = "use_sim_time" if self._settings.real_time else "lockstep"
            raise InputError(
                f"the planner has not answered for {self._settings.planner_timeout:g} s; "
                f"it has died, or its parameter {needed} is not true"
            )

    def _wait(self, is_done: Callable[[], bool], deadline: float) -> bool:
        while not is_done():
            if self._interruption.requested:
                raise KeyboardInterrupt
            remaining = deadline - time.monotonic()
            self._spin(min(max(remaining, 0.0), DT))
            if remaining <= 0:
                return is_done()
        return True

    def _take_command(self, command: TwistStamped) -> None:
        self._command = command
        if seconds(command.header.stamp) < 2 * CircleWorld.time_limit:  # else on the wall clock
            self._heard_at = time.monotonic()

    def _take_plan(self, plan: nav.Path) -> None:
        self._plan = plan

    def _take_game(self, message: String) -> None:
        self._game = Strategies.from_text(message.data)


def serve(node: Node, spin: Spin, interruption: Interruption) -> int:
    settings = parameters.declare(node, SimulatorSettings)
    parameters.warn_of_unknown_parameters(node)
    out = Path(settings.out).expanduser()
    out.mkdir(parents=True, exist_ok=True)
    prepare_jax()
    simulator = Simulator(node, spin, interruption, settings)
    _ = CircleWorld(settings.seed).solution  # compiles
    trials: list[Trial] = []
    beside: list[Trial] = []
    try:
        simulator.wait_for_planner()
        for seed in range(settings.seed, settings.seed + settings.trials):
            if len(trials) == GAMES_KEPT:
                simulator.stop_keeping_games()
            trials.append(simulator.run(CircleWorld(seed, settings.noise)))
            scores = trials[-1].scores
            outcome = "arrived" if scores["arrived"] else "timed out"
            node.get_logger().info(
                f"trial {len(trials)} of {settings.trials}: {outcome} after {scores['time']:.1f} s"
            )
        world = CircleWorld(settings.seed, settings.noise)
        beside.append(run_trial(world, GroundTruth(world), "GT", "circle", settings.seed))
    except KeyboardInterrupt:
        node.get_logger().info(f"interrupted after {len(trials)} of {settings.trials} trials")
        return 130
    finally:
        if trials:
            print(write_summary(out, trials, settings, beside), flush=True)
    return 0
