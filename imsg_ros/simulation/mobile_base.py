"""A simulated base. It shares no motion code with the planner, so that it can prove it wrong."""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from imsg_ros.interface.plan import RobotState
from imsg_ros.interface.settings import Settings

DT = 0.1
SAME_MOMENT = 1e-9  # s


class Twist(NamedTuple):
    linear: float = 0.0
    angular: float = 0.0
    lateral: float = 0.0


@dataclass(frozen=True)
class Faults:
    """How a base differs from what its settings say."""

    speed_cap: float = math.inf  # m/s
    turn_rate_cap: float = math.inf  # rad/s
    dead_band: float = 0.0  # m/s; a slower command counts as zero
    turn_dead_band: float = 0.0  # rad/s
    extra_delay: float = 0.0  # s
    lag: float = 0.0  # s, the time constant with which the twist follows a command
    zero_twist: bool = False  # the odometry reports the pose, and no velocity


NO_FAULTS = Faults()


class SimulatedBase:
    """Follows each command after the delay, as fast as the limits allow.

    Like a velocity smoother, it limits each axis of the twist in its own frame, and holds the
    twist between two updates. It is updated at each step, and whenever a command arrives.
    """

    def __init__(self, settings: Settings, start: RobotState, faults: Faults = NO_FAULTS) -> None:
        self.settings = settings
        self.faults = faults
        self.state = RobotState(*start)  # the truth, as are the two below
        self.turn_rate = 0.0
        self.lateral_speed = 0.0
        self._command = Twist(self.state.speed)
        self._in_flight: deque[tuple[float, Twist]] = deque()  # with the time of arrival
        self._clock = 0.0

    @property
    def velocity(self) -> tuple[float, float]:
        """In the world's frame."""
        return _turned(self.state.speed, self.lateral_speed, self.state.yaw)

    def odometry(self) -> tuple[RobotState, float, float]:
        """The state, the turn rate and the lateral speed, as the base reports them."""
        if self.faults.zero_twist:
            return self.state._replace(speed=0.0), 0.0, 0.0
        return self.state, self.turn_rate, self.lateral_speed

    def advance(
        self, linear: float, angular: float, lateral: float = 0.0, seconds: float = DT
    ) -> RobotState:
        """Send a command now, let `seconds` pass, and return the true state."""
        delay = self.settings.command_delay + self.faults.extra_delay
        self._in_flight.append((self._clock + delay, self._accepted(linear, angular, lateral)))
        done = 0.0
        while self._in_flight and self._in_flight[0][0] - self._clock < seconds - SAME_MOMENT:
            arrival, command = self._in_flight.popleft()
            if arrival - self._clock > done + SAME_MOMENT:
                self._move(arrival - self._clock - done)
                done = arrival - self._clock
            self._command = command
        self._move(seconds - done)
        self._clock += seconds
        return self.state

    def _accepted(self, linear: float, angular: float, lateral: float) -> Twist:
        limits, faults = self.settings, self.faults
        linear = _within(linear, 0.0, limits.max_speed)
        lateral = _within(lateral, 0.0, limits.max_lateral_speed)
        angular = _within(angular, 0.0, min(limits.max_turn_rate, faults.turn_rate_cap))
        speed = math.hypot(linear, lateral)
        top = min(max(limits.max_speed, limits.max_lateral_speed), faults.speed_cap)
        scale = 0.0 if speed < faults.dead_band else top / max(speed, top, 1e-12)
        turns = abs(angular) >= faults.turn_dead_band
        return Twist(linear * scale, angular if turns else 0.0, lateral * scale)

    def _move(self, seconds: float) -> None:
        x, y, yaw, speed = self.state
        wanted, lag = self._command, self.faults.lag
        if lag > 0:
            left = math.exp(-seconds / lag)
            pairs = zip(wanted, (speed, self.turn_rate, self.lateral_speed), strict=True)
            wanted = Twist(*(target + left * (now - target) for target, now in pairs))
        change = self.settings.max_acceleration * seconds
        turn_change = self.settings.max_turn_acceleration * seconds
        speed = _within(wanted.linear, speed, change)
        self.lateral_speed = _within(wanted.lateral, self.lateral_speed, change)
        self.turn_rate = _within(wanted.angular, self.turn_rate, turn_change)
        turn = self.turn_rate * seconds
        dx, dy = _turned(speed * seconds, self.lateral_speed * seconds, yaw + turn / 2)
        self.state = RobotState(x + dx, y + dy, math.remainder(yaw + turn, math.tau), speed)


def _within(value: float, centre: float, reach: float) -> float:
    return min(max(value, centre - reach), centre + reach)


def _turned(forward: float, left: float, yaw: float) -> tuple[float, float]:
    cos, sin = math.cos(yaw), math.sin(yaw)
    return forward * cos - left * sin, forward * sin + left * cos
