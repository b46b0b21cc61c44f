"""A planner that takes its goal from `goal_pose`: ours, or in real time any other."""

import math
import time
from dataclasses import replace
from typing import Any

from nav_msgs.msg import Path
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.parameter import Parameter
from std_msgs.msg import String

from imsg_ros.benchmark.strategies import Strategies
from imsg_ros.benchmark.trial import Trial
from imsg_ros.interface.plan import Plan, Status
from imsg_ros.ros.simulator.driver import START_TIMEOUTS, Driver
from imsg_ros.ros.simulator.robot import START, Messages
from imsg_ros.sensors.messages import path_points, seconds
from imsg_ros.sensors.transforms import IDENTITY
from imsg_ros.simulation.circle.world import CircleWorld
from imsg_ros.simulation.world import DT, World
from imsg_ros.support.errors import InputError

PLANNER = "planner_node"
REPEAT_PERIOD = 0.5  # s, in case a step was sent before discovery had finished
GAMES_KEPT = 10  # trials; the game behind each plan is far larger than the rest
MAP_STEPS = (0, 10)  # at which the map is sent; RViz drops the first when the clock jumps back
BODY = (
    "robot_radius", "footprint", "person_radius", "max_speed", "max_acceleration", "max_turn_rate",
    "max_turn_acceleration", "command_delay", "goal_tolerance",
)  # fmt: skip


class TopicDriver(Driver):
    """The clock starts again with each episode, so that our planner forgets the last."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        node = self._node
        self._start = 0.0 if self._settings.is_circle else START
        self._trials = 0
        self._plan = Path()
        self._game: tuple[float, Strategies | None] = (math.inf, None)
        self._games: Any = node.create_subscription(
            String, f"{PLANNER}/strategies", self._take_game, 1
        )
        self._plans = node.create_subscription(Path, f"{PLANNER}/plan", self._take_plan, 1)
        service = f"{PLANNER}/set_parameters_atomically"
        self._configure = node.create_client(SetParametersAtomically, service)

    def _begin(self, world: World, seed: int) -> None:
        if not self._trials:
            self._connect()
        if not self._settings.is_circle and self._is_ours():
            self._describe_body(world)
        self._robot.enter(world, seed)
        self._command = self._game = (math.inf, None)
        self._heard_at = self._due = time.monotonic()

    def _set_off(self, world: World) -> None:
        if self._trials == GAMES_KEPT:
            self._node.destroy_subscription(self._games)
            self._games = None
        self._trials += 1

    def _step(self, world: World) -> tuple[Plan, Strategies | None]:
        self._now = now = round(self._start + world.time, 9)
        messages = self._robot.sense(now)
        self._robot.publish(messages)
        if isinstance(world, CircleWorld):
            _ = world.solution  # The agents think while the planner does.
        elif round(world.time / DT) in MAP_STEPS:
            self._robot.publish(self._robot.surroundings(now))
        if self._settings.real_time:
            self._keep_pace()
            self._check_planner()
        else:
            self._await_answer(messages)
        plan = self._answer()
        if plan.status is Status.DRIVING and abs(now - seconds(self._plan.header.stamp)) < 1.5 * DT:
            plan = replace(plan, trajectory=path_points(self._plan, lambda *_: IDENTITY))
        return plan, self._game[1] if abs(now - self._game[0]) < 1.5 * DT else None

    def _scores(self, trial: Trial) -> dict[str, float]:
        return {}

    def _end(self) -> None:
        pass

    def _is_ours(self) -> bool:
        return (PLANNER, self._node.get_namespace()) in self._node.get_node_names_and_namespaces()

    def _connect(self) -> None:
        def is_connected() -> bool:
            self._commands.adapt()
            topics = ("odom", "people", "goal_pose") if self._settings.is_circle else ("goal_pose",)
            heard = all(self._robot.publishers[name].get_subscription_count() for name in topics)
            return heard and self._commands.published and not self._commands.problem

        while not self._pass_time(is_connected, START_TIMEOUTS * self._settings.planner_timeout):
            # One that is there is compiling, which can take minutes on a small computer.
            if not self._is_ours():
                raise InputError(
                    f"there is no {PLANNER} in the namespace {self._node.get_namespace()}, and "
                    "no other planner there listens to goal_pose and publishes cmd_vel"
                )
            self._node.get_logger().info(f"waiting for {PLANNER} to connect")

    def _describe_body(self, world: World) -> None:
        """Some rows have a robot of their own, or another in each episode."""
        values = [Parameter(name, value=getattr(world.settings, name)) for name in BODY]
        request = SetParametersAtomically.Request(parameters=[v.to_parameter_msg() for v in values])
        result = self._ask(self._configure, request).result
        if not result.successful:
            raise InputError(f"{PLANNER} refuses the simulated robot's body: {result.reason}")

    def _await_answer(self, messages: Messages) -> None:
        needs_game = self._games is not None and self._node.count_publishers(self._games.topic_name)
        needs_plan = self._node.count_publishers(self._plans.topic_name)

        def is_answered() -> bool:
            stamps = [self._command[0]]
            stamps += [self._game[0]] if needs_game else []
            stamps += [seconds(self._plan.header.stamp)] if needs_plan else []
            return all(abs(self._now - stamp) < DT / 2 for stamp in stamps)

        while not self._wait(is_answered, time.monotonic() + REPEAT_PERIOD):
            self._check_planner()
            self._robot.publish(messages)

    def _check_planner(self) -> None:
        if not self._node.get_publishers_info_by_topic("cmd_vel"):
            raise InputError("the planner has exited")
        if time.monotonic() - self._heard_at > self._settings.planner_timeout:
            needed = "use_sim_time" if self._settings.real_time else "lockstep"
            raise InputError(
                f"the planner has not answered for {self._settings.planner_timeout:g} s; "
                f"it has died, or its parameter {needed} is not true"
            )

    def _take_plan(self, plan: Path) -> None:
        self._plan = plan

    def _take_game(self, message: String) -> None:
        self._game = Strategies.from_text(message.data)
