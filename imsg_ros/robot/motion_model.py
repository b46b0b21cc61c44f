"""How the base moves. The same functions serve the compiled step and plain Python."""

import math
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from imsg_ros.interface.settings import Settings

STEP = 0.1  # s
STEPS = 30
TIMES = STEP * np.arange(1, STEPS + 1)  # from the moment when a new command takes effect
BRAKING_SHARE = 0.8  # of each acceleration limit, so that some is in reserve
SETTLING_TIME = 0.25  # s that a stop is begun early, for a lag that the settings do not know
STEERING_GAIN = 4.0  # 1/s

# The arithmetic for single numbers. `numpy` serves for arrays, and `jit.fast_trig` in the step.
SCALARS = SimpleNamespace(minimum=min, maximum=max, sqrt=math.sqrt, sin=math.sin, cos=math.cos)


class KinematicLimits(NamedTuple):
    speed: Any
    acceleration: Any
    turn_rate: Any
    turn_acceleration: Any
    lateral_speed: Any
    reverse_speed: Any = 0.0

    @classmethod
    def of(cls, settings: Settings) -> "KinematicLimits":
        return cls(
            settings.max_speed,
            settings.max_acceleration,
            settings.max_turn_rate,
            settings.max_turn_acceleration,
            settings.max_lateral_speed,
            min(settings.max_reverse_speed, settings.max_speed),  # so that a speed limit holds
        )


class Twist(NamedTuple):
    """A velocity in the robot's own frame, commanded or achieved."""

    speed: Any = 0.0
    turn_rate: Any = 0.0
    lateral: Any = 0.0


class BaseState(NamedTuple):
    """One state, or an array of them in each field. A trajectory's fields are (STEPS, ...)."""

    x: Any
    y: Any
    yaw: Any
    twist: Twist


def reachable(
    twist: Twist, command: Twist, limits: KinematicLimits, dt: Any = STEP, xp: Any = SCALARS
) -> Twist:
    """The velocity nearest to `command` that the base can have `dt` later."""

    def approach(now: Any, wanted: Any, low: Any, high: Any, change: Any) -> Any:
        wanted = xp.minimum(xp.maximum(wanted, low), high)
        return xp.minimum(xp.maximum(wanted, now - change), now + change)

    change, turn_change = limits.acceleration * dt, limits.turn_acceleration * dt
    turn, side = limits.turn_rate, limits.lateral_speed
    return Twist(
        approach(twist.speed, command.speed, 0.0 - limits.reverse_speed, limits.speed, change),
        approach(twist.turn_rate, command.turn_rate, -turn, turn, turn_change),
        approach(twist.lateral, command.lateral, -side, side, change),
    )


def advance(
    state: BaseState, command: Twist, limits: KinematicLimits, dt: Any = STEP, xp: Any = SCALARS
) -> BaseState:
    """The state after a command has acted for `dt`."""
    twist = reachable(state.twist, command, limits, dt, xp)
    heading = state.yaw + dt * twist.turn_rate / 2
    dx, dy = world_velocity(twist, heading, xp)
    return BaseState(state.x + dt * dx, state.y + dt * dy, state.yaw + dt * twist.turn_rate, twist)


def world_velocity(twist: Twist, yaw: Any, xp: Any = SCALARS) -> tuple[Any, Any]:
    cos, sin = xp.cos(yaw), xp.sin(yaw)
    return twist.speed * cos - twist.lateral * sin, twist.speed * sin + twist.lateral * cos


def stopping_speed(distance: Any, braking: Any, reaction: Any, xp: Any = SCALARS) -> Any:
    """The speed from which it stops within `distance`, if it brakes after `reaction` seconds."""
    lost = braking * reaction
    return xp.sqrt(lost**2 + 2 * braking * distance) - lost


def turn_rate_towards(error: Any, limits: KinematicLimits, xp: Any = SCALARS) -> Any:
    """The turn rate that closes a heading `error` soon, and can still be stopped in time."""
    braking = BRAKING_SHARE * limits.turn_acceleration
    early = braking / STEERING_GAIN
    stoppable = xp.sqrt(early**2 / 4 + 2 * braking * abs(error)) - early / 2
    bound = xp.minimum(stoppable, limits.turn_rate)
    return xp.minimum(xp.maximum(STEERING_GAIN * error, -bound), bound)
