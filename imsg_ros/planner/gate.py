"""The gate: whether the sensors can be trusted at a step. No stage checks an input again.

After a silence the robot may be anywhere within reach at `FASTEST`, except standing at the frame's
origin, which is taken for a driver's restart.
"""

import math
from typing import Any

import numpy as np

from imsg_ros.interface.checked_inputs import CheckedInputs
from imsg_ros.interface.limits import FASTEST, MAX_DELAY
from imsg_ros.interface.plan import RobotState, Status, StopError
from imsg_ros.interface.settings import Settings
from imsg_ros.perception.world_model import SENSOR_TIMEOUT
from imsg_ros.planner.inputs import is_blinded, read_obstacles

CORRECTION = 0.5  # m or rad by which a localiser may move the pose, or the goal, at once


class Gate:
    """When the tracker was last heard, and what was wrong with each sensor's last message."""

    def __init__(self) -> None:
        self.time = -math.inf  # of the last step
        self._scan_faults: dict[str, tuple[StopError, float | None]] = {}  # with its first step
        self._pose: tuple[float, RobotState] | None = None  # the last, and when it was new
        self.forget_people()

    def forget_people(self) -> None:
        self._heard: float | None = None  # when the last message came, or else the next step
        self._fault: StopError | None = None
        self._dropped = 0

    def hear_people(self, time: float | None) -> None:
        """A message has come, whatever it holds."""
        self._heard = time

    def accept_people(self, dropped: int) -> None:
        self._fault, self._dropped = None, dropped

    def refuse_people(self, fault: StopError) -> None:
        self._fault = fault.with_traceback(None)

    def accept_scan(self, sensor: str) -> None:
        self._scan_faults.pop(sensor, None)

    def refuse_scan(self, sensor: str, fault: StopError) -> None:
        self._scan_faults[sensor] = (fault.with_traceback(None), None)

    def jumped_from(self, time: float, pose: RobotState, settings: Settings) -> RobotState | None:
        """Take a step's pose. Gives the one before, if the odometry has jumped between them."""
        since, before = self._pose or (time, pose)
        if pose != before or not pose.speed or self._pose is None or time < since:
            self._pose = time, pose  # The same pose of a robot that moves is an old message.
        jumped = time >= since and has_jumped(before, pose, time - since, settings)
        return before if jumped else None

    def begin_step(self, time: float) -> None:
        self.time = time
        if self._heard is None:
            self._heard = time

    def admit(
        self,
        robot: RobotState,
        people_stamp: float | None,
        obstacles: Any,
        costmap: Any,
        settings: Settings,
    ) -> CheckedInputs:
        """What the sensors say at this step. Raises `StopError` if one is silent or at fault."""
        if self._fault is not None and settings.needs_tracker:
            raise StopError(self._fault.status, self._fault.reason)
        is_silent = self.require_people(self.time, people_stamp, settings)
        self._require_scans()
        return CheckedInputs(
            time=self.time,
            robot=robot,
            obstacles=None if obstacles is None else read_obstacles(obstacles),
            costmap=read_obstacles(costmap),
            sees_nobody=is_silent,
            note=f"dropped {self._dropped} people with no finite position" if self._dropped else "",
            is_blinded=obstacles is not None and is_blinded(obstacles),
        )

    def require_people(self, time: float, stamp: float | None, settings: Settings) -> bool:
        """Whether the tracker is silent. Raises `StopError` if it must not be, or if it is late."""
        if not settings.needs_tracker:
            return True
        heard = time if self._heard is None else self._heard
        is_silent = time - heard > settings.people_timeout + 1e-6
        if not settings.silent_when_empty and (is_silent or stamp is None):
            since = f"for {time - heard:.1f} s; the tracker has fallen silent"
            since = "yet from the tracker" if stamp is None else since
            raise StopError(Status.STALE_INPUT, f"people: no usable message {since}")
        # A late tracker's next message may only be on its way, so its silence must last longer.
        is_over = is_silent and time - heard > MAX_DELAY
        if stamp is not None and abs(heard - stamp) > MAX_DELAY and not is_over:
            raise StopError(
                Status.STALE_INPUT, f"the people's stamps are {heard - stamp:.1f} s old"
            )
        return is_silent

    def _require_scans(self) -> None:
        self._scan_faults = {
            name: (fault, self.time if since is None else since)
            for name, (fault, since) in self._scan_faults.items()
            if since is None or 0 <= self.time - since < SENSOR_TIMEOUT
        }
        for fault, _ in self._scan_faults.values():
            raise StopError(fault.status, fault.reason)


def has_jumped(before: RobotState, after: RobotState, seconds: float, settings: Settings) -> bool:
    """Whether no base could have come from one pose to the other, even with a small correction."""
    speed, turn_rate = FASTEST, 1.5 * max(settings.max_turn_rate, 2.0)
    # Any place can be reached in a long silence, but a driver that has restarted begins at zero.
    if math.hypot(after.x, after.y, math.remainder(after.yaw, math.tau)) < CORRECTION / 2:
        speed = min(abs(after.speed), FASTEST)
    return (
        math.dist(before[:2], after[:2]) > CORRECTION + speed * seconds
        or abs(math.remainder(after.yaw - before.yaw, math.tau)) > CORRECTION + turn_rate * seconds
    )


class GoalGuard:
    """A goal from before a jump of the odometry is in a frame that no longer exists."""

    def __init__(self) -> None:
        self.goal: np.ndarray | None = None  # the last that passed
        self.jump: tuple[RobotState, RobotState] | None = None  # from where to where, since then

    def admit(self, goal: np.ndarray) -> None:
        if self.jump and self.goal is not None and math.dist(goal[:2], self.goal[:2]) < CORRECTION:
            before, after = self.jump
            turn = abs(math.remainder(after.yaw - before.yaw, math.tau))
            raise StopError(
                Status.BAD_INPUT,
                f"the odometry jumped by {math.dist(before[:2], after[:2]):.1f} m and "
                f"{turn:.1f} rad, so the goal is no longer where it was; give a new one",
            )
        self.goal, self.jump = goal, None
