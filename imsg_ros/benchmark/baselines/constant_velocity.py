"""What the predict-then-plan baselines share: the base's delay, and a way round obstacles."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from imsg_ros.benchmark.baselines.velocity_filter import VelocityFilter
from imsg_ros.interface.plan import Plan, RobotState, Status
from imsg_ros.interface.settings import Settings
from imsg_ros.routing.grid_search import find_detour
from imsg_ros.simulation.mobile_base import Twist
from imsg_ros.simulation.world import DT
from imsg_ros.support import polyline

STANDING_SPEED = 0.2  # m/s
REPLAN = 1.0  # s
LOOKAHEAD = 1.0  # m along a detour
ROUTE_MARGIN = 0.05  # m

People = Mapping[Hashable, tuple[float, float]]


class PredictivePlanner(ABC):
    """A baseline with `Planner`'s step, for people with ids. It gets our planner's detours.

    It plans from where the commands in flight will have taken the base, and the people by then.
    """

    def __init__(self, settings: Settings, tuning: Any) -> None:
        self.settings = settings
        self.tuning = tuning
        self.reset()

    def configure(self, **settings: Any) -> None:
        self.settings = self.settings.changed(settings)

    def reset(self) -> None:
        self._filter = VelocityFilter(self.tuning.process_noise, self.tuning.memory)
        self._sent: deque[Twist] = deque(maxlen=100)  # one a step
        self._detour: np.ndarray | None = None
        self._detour_time = -math.inf

    def observe(self, time: float, people: People) -> None:
        self._filter.process_noise = self.tuning.process_noise
        self._filter.memory = self.tuning.memory
        self._filter.update(time, people)

    def step(
        self,
        time: float,
        robot: RobotState,
        people: People | None,
        goal: tuple[float, float],
        obstacles: np.ndarray | None = None,
        *,
        turn_rate: float | None = None,
        lateral_speed: float | None = None,
    ) -> Plan:
        if people is not None:
            self.observe(time, people)
        if math.dist(robot[:2], goal) <= self.settings.goal_tolerance:
            self._sent.append(Twist())
            return Plan(0.0, 0.0, Status.ARRIVED)
        last = self._sent[-1] if self._sent else Twist()
        measured = Twist(
            robot.speed,
            last.angular if turn_rate is None else turn_rate,
            last.lateral if lateral_speed is None else lateral_speed,
        )
        here, yaw, twist = self._after_delay(robot, measured)
        crowd = self._filter.forecast(time + self.settings.command_delay)
        crowd[:, :2] -= here
        walls = np.empty((0, 2)) if obstacles is None else obstacles - here
        aim = self._aim(time, here, np.subtract(goal, here), crowd, walls)
        command, trajectory = self.choose(yaw, twist, aim, crowd[:, :4], walls)
        self._sent.append(command)
        return Plan(
            *command[:2], Status.DRIVING, trajectory=trajectory + here, lateral=command.lateral
        )

    def overrule(self, sent: Plan) -> None:
        """This went to the base in place of the last step's command."""
        self._sent[-1] = Twist(sent.linear, sent.angular, sent.lateral)

    @abstractmethod
    def choose(
        self, yaw: float, twist: Twist, aim: np.ndarray, people: np.ndarray, walls: np.ndarray
    ) -> tuple[Twist, np.ndarray]:
        """The command and the trajectory that it begins. Places are relative to the robot."""

    def _after_delay(self, robot: RobotState, twist: Twist) -> tuple[np.ndarray, float, Twist]:
        """The base's position, yaw and twist when the next command takes effect."""
        settings, (x, y, yaw, _) = self.settings, robot
        limits = settings.max_acceleration, settings.max_turn_acceleration
        for age in range(math.ceil(settings.command_delay / DT - 1e-6), 0, -1):
            dt = min(DT, settings.command_delay - (age - 1) * DT)
            wanted = self._sent[-age] if age <= len(self._sent) else twist
            rows = zip(twist, wanted, (*limits, limits[0]), strict=True)
            twist = Twist(*(now + clip(to - now, most * dt) for now, to, most in rows))
            heading = yaw + twist.angular * dt / 2
            x += dt * (twist.linear * math.cos(heading) - twist.lateral * math.sin(heading))
            y += dt * (twist.linear * math.sin(heading) + twist.lateral * math.cos(heading))
            yaw += twist.angular * dt
        return np.array([x, y]), yaw, twist

    def _aim(
        self, time: float, here: np.ndarray, goal: np.ndarray, crowd: np.ndarray, walls: np.ndarray
    ) -> np.ndarray:
        """The goal; on a detour, a point in its direction that is as far as the way is long."""
        if time - self._detour_time >= REPLAN:
            stands = np.hypot(*crowd[:, 2:4].T) < STANDING_SPEED
            standing = crowd[stands & (crowd[:, 4] < 0.5), :2]  # a newcomer's speed is unknown
            reach = self.settings.robot_radius + ROUTE_MARGIN
            obstacles = [(walls, reach), (standing, reach + self.settings.person_radius)]
            line = polyline.evenly(np.stack([np.zeros(2), goal]), 0.1, 20.0)
            blocked = any((cdist(line, points) < radius).any() for points, radius in obstacles)
            self._detour = find_detour(goal, obstacles)[0] + here if blocked else None
            self._detour_time = time
        if self._detour is None:
            return goal
        way = polyline.after(self._detour, polyline.project(self._detour, here, 0.0, math.inf))
        ahead = polyline.at_lengths(way, np.array([LOOKAHEAD]))[0] - here
        return ahead * max(polyline.arc_lengths(way)[-1] / max(np.hypot(*ahead), 1e-6), 1.0)


def clip(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
