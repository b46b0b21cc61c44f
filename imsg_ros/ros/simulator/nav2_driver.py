"""Nav2, which takes its goal through `navigate_to_pose`. Importing this needs nav2_msgs.

Its controller, costmaps, smoother and trees keep their rates by the wall clock, so the simulated
clock cannot run faster than that. It runs slower while the controller is late, so that a busy
processor does not leave the robot with an old command.
"""

import math
import os
import time
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PoseStamped
from lifecycle_msgs.msg import State
from lifecycle_msgs.srv import GetState
from nav2_msgs.action import NavigateToPose
from nav2_msgs.srv import ClearEntireCostmap
from rclpy.action import ActionClient
from std_srvs.srv import Trigger

from imsg_ros.benchmark.trial import Trial
from imsg_ros.interface.plan import Plan
from imsg_ros.ros.io.conversions import to_header, to_pose
from imsg_ros.ros.simulator.driver import ASK_PERIOD, START_TIMEOUTS, Driver, subscribe_to_commands
from imsg_ros.ros.simulator.processor_time import processor_seconds
from imsg_ros.ros.simulator.robot import MAP, START
from imsg_ros.simulation.world import DT, World
from imsg_ros.support.errors import InputError

PLANNER = ("planner_node", "imsg")  # its name, and its namespace below the robot's
CONTROLLERS = {"planner_in_nav2": "planner_node", "nav2": "controller_server"}  # by driver
SETTLING = 1.5  # s; a global costmap is usually updated once a second
LONGEST_WAIT = 1.0  # s for a controller that answered the last step; it may have given up since
SMOOTHING = 0.055  # s for an answer to pass the velocity smoother
RETRY_DELAY = 1.0  # s until a goal that has ended short is sent again


class Nav2Driver(Driver):
    """The clock never jumps. Between episodes the robot is put at its start, and waits there."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        node = self._node
        self._now, self._is_ready = START, False
        self._answers: list[float] = []  # when the controller was heard in this step
        self._action = ActionClient(node, NavigateToPose, "navigate_to_pose")
        self._state = node.create_client(GetState, "bt_navigator/get_state")
        self._clearers = [
            node.create_client(ClearEntireCostmap, f"{name}/clear_entirely_{name}")
            for name in ("global_costmap", "local_costmap")
        ]

    def _begin(self, world: World, seed: int) -> None:
        self._robot.enter(world, seed)
        self._robot.publish(self._robot.surroundings(self._now))
        self._due = time.monotonic()
        if not self._is_ready:
            self._await_nav2()
        self._pass_time(lambda: False, SETTLING / 3)  # for the last world's scans to be read
        for client in self._clearers:
            self._ask(client, ClearEntireCostmap.Request())
        self._pass_time(lambda: False, SETTLING)
        if not self._is_ready:
            # Not before the planner has chosen its type of command, or it would choose ours.
            self._controller = subscribe_to_commands(
                self._node, "cmd_vel_nav", lambda *_: self._answers.append(time.monotonic())
            )
        self._command, self._is_ready = (math.inf, None), True

    def _set_off(self, world: World) -> None:
        self._started, self._goals_sent = time.monotonic(), 0
        self._spent_before = self._spent()
        self._send_goal(world)

    def _step(self, world: World) -> tuple[Plan, None]:
        was_answering, self._answers = bool(self._answers), []
        self._controller.adapt()
        self._tick(is_waiting=False)
        if was_answering and self._wait(lambda: bool(self._answers), self._due + LONGEST_WAIT):
            self._wait(lambda: False, self._answers[0] + SMOOTHING)
            self._due = max(self._due, self._answers[0] + SMOOTHING)
        elif was_answering:
            self._due = time.monotonic()
        if not self._action.server_is_ready():
            raise InputError("Nav2 has exited")
        if not self._has_ended():
            self._active_at = self._now
        elif self._now - self._active_at > RETRY_DELAY:
            self._send_goal(world)
        return self._answer(), None

    def _scores(self, trial: Trial) -> dict[str, float]:
        if not trial.commands.any():
            raise InputError("Nav2 sent no command on cmd_vel in a whole trial; its log says why")
        pace = trial.scores["time"] / (time.monotonic() - self._started)
        load = (self._spent() - self._spent_before) / trial.scores["time"]
        return {"goals_sent": float(self._goals_sent), "pace": pace, "processor": load}

    def _spent(self) -> float:
        return processor_seconds(CONTROLLERS[self._settings.driver], os.getppid())

    def _end(self) -> None:
        patience = self._settings.planner_timeout
        if self._pass_time(self._sent.done, patience) and not self._has_ended():
            self._sent.result().cancel_goal_async()
        if not self._pass_time(self._has_ended, patience):
            raise InputError(f"Nav2 has not cancelled its goal in {patience:g} s")

    def _pass_time(self, is_done: Callable[[], bool], seconds: float) -> bool:
        for _ in range(round(seconds / DT)):
            if is_done():
                break
            self._tick(is_waiting=True)
        return is_done()

    def _tick(self, is_waiting: bool) -> None:
        if self._node.count_publishers(self._robot.publishers["/clock"].topic_name) > 1:
            raise InputError("something else publishes /clock; give each run a domain of its own")
        self._now = round(self._now + DT, 6)
        self._robot.publish(self._robot.sense(self._now, is_waiting))
        self._keep_pace()

    def _await_nav2(self) -> None:
        node, patience = self._node, START_TIMEOUTS * self._settings.planner_timeout
        deadline, active = time.monotonic() + patience, State.PRIMARY_STATE_ACTIVE
        while self._ask(self._state, GetState.Request()).current_state.id != active:
            if time.monotonic() > deadline:
                raise InputError(f"Nav2 is not active after {patience:g} s; its log says why")
            self._pass_time(lambda: False, SETTLING)
        if self._settings.driver == "planner_in_nav2":
            # It holds a goal while it loads, and that time is not the trial's.
            name, below = PLANNER
            cancel = node.create_client(Trigger, f"{below}/{name}/cancel")
            while not self._pass_time(cancel.service_is_ready, patience):
                if name not in node.get_node_names():
                    raise InputError(f"there is no {below}/{name}")
        if not self._pass_time(self._action.server_is_ready, patience):
            raise InputError("Nav2 offers no action navigate_to_pose")
        laser = self._robot.publishers["scan"]
        if not self._pass_time(lambda: laser.get_subscription_count() > 0, ASK_PERIOD):
            raise InputError("nothing in Nav2 listens to scan")

    def _send_goal(self, world: World) -> None:
        (x, y), (to_x, to_y) = world.robot[:2], world.goal
        pose = to_pose(world.goal, math.atan2(to_y - y, to_x - x))
        goal = NavigateToPose.Goal(pose=PoseStamped(header=to_header(self._now, MAP), pose=pose))
        self._sent, self._result = self._action.send_goal_async(goal), None
        self._goals_sent += 1
        self._active_at = self._now

    def _has_ended(self) -> bool:
        if self._result is None and self._sent.done():
            if not self._sent.result().accepted:
                raise InputError("Nav2 refuses the goal, so it is no longer active")
            self._result = self._sent.result().get_result_async()
        return self._result is not None and bool(self._result.done())
