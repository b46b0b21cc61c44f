"""Velocities from the odometry: from its twist where that can be trusted, else from its poses."""

import math
from collections.abc import Sequence

import numpy as np

from imsg_ros.robot.fit import Trace

NOISIER = 2.0  # the poses give way to the twist if they are this much rougher
RECENT = 0.3  # s, the time constant of the smoothed velocity
TWIST_MEMORY = 1.5  # s
# Distances, as seconds at the axis' resolution:
MOTION = 5  # neither noise nor drift
CLEAR_MOTION = 12
JUMP = 10  # a pose that is this much further than the base can go has been corrected


class AxisOdometry:
    """What the odometry says of one axis."""

    def __init__(self, resolution: float) -> None:
        self._resolution = resolution
        self.twist_is_zero = False
        self._by_poses = self._by_twist = 0.0
        self.restart(None)

    def restart(self, twist: float | None) -> None:
        self.twist = None if self.twist_is_zero else twist  # where it is trusted
        self.latest = self.smoothed = self.twist or 0.0
        self.travel = 0.0

    @property
    def velocity(self) -> float:
        return self.smoothed if self.twist is None else self.twist

    def update(
        self, dt: float, moved: float, twist: float | None, command: float, limit: float
    ) -> None:
        if abs(moved) > 1.5 * max(limit, abs(twist or 0)) * dt + JUMP * self._resolution:
            moved = self.velocity * dt
        self.travel += moved
        if twist is not None:
            # How far each source says that the base has lately gone the way it was told.
            direction, fading = (command > 0) - (command < 0), math.exp(-dt / TWIST_MEMORY)
            self._by_poses = fading * self._by_poses + direction * moved
            self._by_twist = fading * self._by_twist + direction * twist * dt
            if self._by_poses > max(CLEAR_MOTION * self._resolution, 5 * abs(self._by_twist)):
                self.twist_is_zero = True
            elif self._by_twist > max(MOTION * self._resolution, self._by_poses / 2):
                self.twist_is_zero = False
        self.twist = None if self.twist_is_zero else twist
        self.latest = moved / dt if self.twist is None else self.twist
        self.smoothed += dt / (RECENT + dt) * (self.latest - self.smoothed)


def displacement(before: Sequence[float], after: Sequence[float]) -> tuple[float, float, float]:
    """From one x, y and yaw to the next: how far forwards, turned, and to the left."""
    turn = math.remainder(after[2] - before[2], math.tau)
    cos, sin = math.cos(before[2] + turn / 2), math.sin(before[2] + turn / 2)
    dx, dy = after[0] - before[0], after[1] - before[1]
    return dx * cos + dy * sin, turn, dy * cos - dx * sin


def velocities(
    edges: np.ndarray, times: np.ndarray, travel: np.ndarray, twists: np.ndarray | None
) -> np.ndarray:
    """The velocity between each two `edges`, from an axis' total `travel` and its `twists`.

    The poses are preferred, since drivers often filter the twist, which makes it late.
    """
    from_poses = np.diff(np.interp(edges, times, travel)) / np.diff(edges)
    if twists is None or len(from_poses) < 3:
        return from_poses
    reported = np.interp(edges[1:], times, twists)
    rough, also_rough = np.abs(np.diff([from_poses, reported], 2)).sum(axis=1)
    return reported if rough > NOISIER * also_rough else from_poses


def trace_of(
    edges: np.ndarray, sent: np.ndarray, commands: np.ndarray, measured: np.ndarray, initial: float
) -> Trace:
    """Each step between even `edges` gets the command that stood at its middle."""
    dt = float(edges[1] - edges[0])
    standing = np.searchsorted(sent, edges[:-1] + dt / 2) - 1
    return Trace(dt, commands[standing.clip(0)], measured, initial)
