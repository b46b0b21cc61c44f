"""Whoever drives the simulated robot, from the simulator's side."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from rclpy.node import Node

from imsg_ros.benchmark.recorder import Recorder
from imsg_ros.benchmark.runner import conclude
from imsg_ros.benchmark.strategies import Strategies
from imsg_ros.benchmark.trial import Trial
from imsg_ros.interface.plan import Plan, Status
from imsg_ros.navigation.settings import SimulatorSettings
from imsg_ros.ros.io.cmd_vel import PLAIN, STAMPED
from imsg_ros.ros.io.subscriptions import AdaptiveSubscription, Receive
from imsg_ros.ros.process import Interruption, Spin
from imsg_ros.ros.simulator.robot import SimulatedRobot
from imsg_ros.sensors.messages import seconds
from imsg_ros.simulation.world import DT, World
from imsg_ros.support.errors import InputError

START_TIMEOUTS = 4  # times `planner_timeout`, for the driver to appear
COMMAND_LIFE = 0.5  # s, like a base's own time-out
ASK_PERIOD = 3.0  # s; a service's answer can overtake discovery, and be lost
WALL_CLOCK = 1e8  # s, which no simulated clock reaches


class Driver(ABC):
    """Sends the robot's messages, and takes its commands from `cmd_vel`."""

    def __init__(
        self, node: Node, spin: Spin, interruption: Interruption, settings: SimulatorSettings
    ) -> None:
        self._node, self._spin, self._interruption = node, spin, interruption
        self._settings, self._robot = settings, SimulatedRobot(node, settings)
        self._now = 0.0  # on /clock
        self._command: tuple[float, Any] = (math.inf, None)  # its time, and its twist
        self._heard_at = self._due = time.monotonic()
        # In lockstep, a command's stamp tells which step it answers.
        only_stamped = settings.is_circle or not settings.real_time
        self._commands = subscribe_to_commands(node, "cmd_vel", self._take_command, only_stamped)

    def drive(self, world: World, scenario: str, seed: int) -> list[Trial]:
        """One episode: a trial for each of its goals."""
        self._begin(world, seed)
        trials = [self._trial(world, scenario, seed)]
        while world.next_goal():
            trials.append(self._trial(world, scenario, seed))
        self._end()
        return trials

    def _trial(self, world: World, scenario: str, seed: int) -> Trial:
        recorder = Recorder(self._settings.label, scenario, seed, world.settings, world.walls)
        self._set_off(world)
        while not world.finished:
            plan, game = self._step(world)
            recorder.add(world.time, world.robot, world.people, world.goal, plan, strategies=game)
            world.advance(plan.linear, plan.angular)
        trial = conclude(recorder, world)
        statuses = ("",) * len(trial.times)  # A command carries none.
        return replace(trial, statuses=statuses, scores=trial.scores | self._scores(trial))

    @abstractmethod
    def _begin(self, world: World, seed: int) -> None:
        """Put the robot in a new world, and wait until its driver is ready."""

    @abstractmethod
    def _set_off(self, world: World) -> None:
        """The world has a new goal."""

    @abstractmethod
    def _step(self, world: World) -> tuple[Plan, Strategies | None]:
        """Send what the robot senses now, and give the answer."""

    @abstractmethod
    def _scores(self, trial: Trial) -> dict[str, float]:
        """Its own, of the trial that has just ended."""

    @abstractmethod
    def _end(self) -> None:
        """The episode is over."""

    def _answer(self) -> Plan:
        sent_at, twist = self._command
        if abs(self._now - sent_at) > COMMAND_LIFE:
            return Plan(0.0, 0.0, Status.STALE_INPUT)
        if not math.isfinite(twist.linear.x + twist.angular.z):
            raise InputError("the planner sent a command that is not finite")
        return Plan(twist.linear.x, twist.angular.z, Status.DRIVING)

    def _keep_pace(self) -> None:
        """Let the rest of a step pass on the wall clock."""
        self._commands.adapt()
        self._due = max(self._due + DT, time.monotonic())
        self._wait(lambda: False, self._due)

    def _wait(self, is_done: Callable[[], bool], deadline: float) -> bool:
        while not is_done():
            if self._interruption.requested:
                raise KeyboardInterrupt
            remaining = deadline - time.monotonic()
            self._spin(min(max(remaining, 0.0), DT))
            if remaining <= 0:
                return is_done()
        return True

    def _pass_time(self, is_done: Callable[[], bool], seconds: float) -> bool:
        """Wait between two trials."""
        return self._wait(is_done, time.monotonic() + seconds)

    def _ask(self, client: Any, request: Any) -> Any:
        deadline = time.monotonic() + START_TIMEOUTS * self._settings.planner_timeout
        while time.monotonic() < deadline:
            if self._pass_time(client.service_is_ready, ASK_PERIOD):
                answer = client.call_async(request)
                if self._pass_time(answer.done, ASK_PERIOD):
                    return answer.result()
        raise InputError(f"the service {client.srv_name} does not answer")

    def _take_command(self, _: str, message: Any, kind: str) -> None:
        stamp = seconds(message.header.stamp) if kind == STAMPED else 0.0
        sent_at = (stamp or self._now) if self._settings.real_time else stamp
        self._command = (sent_at, message.twist if kind == STAMPED else message)
        if stamp < WALL_CLOCK:
            self._heard_at = time.monotonic()


def subscribe_to_commands(
    node: Node, topic: str, receive: Receive, only_stamped: bool = False
) -> AdaptiveSubscription:
    def refuse(_: str, error: InputError) -> None:
        raise InputError(f"{topic}: {error}")

    types = (STAMPED,) if only_stamped else (STAMPED, PLAIN)
    return AdaptiveSubscription(node, topic, topic, types, receive, refuse)
