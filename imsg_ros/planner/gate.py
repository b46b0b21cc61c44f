"""The gate: whether the sensors can be trusted at a step. No stage checks an input again."""

import math
from typing import Any

from imsg_ros.interface.checked_inputs import CheckedInputs
from imsg_ros.interface.limits import MAX_DELAY
from imsg_ros.interface.plan import RobotState, Status, StopError
from imsg_ros.interface.settings import Settings
from imsg_ros.perception.world_model import SENSOR_TIMEOUT
from imsg_ros.planner.inputs import read_obstacles


class Gate:
    """When the tracker was last heard, and what was wrong with each sensor's last message."""

    def __init__(self) -> None:
        self.time = -math.inf  # of the last step
        self._scan_faults: dict[str, tuple[StopError, float | None]] = {}  # with its first step
        self.forget_people()

    def forget_people(self) -> None:
        self._heard: float | None = None  # the time of the first step after the last message
        self._fault: StopError | None = None
        self._dropped = 0

    def hear_people(self) -> None:
        """A message has come, whatever it holds."""
        self._heard = None

    def accept_people(self, dropped: int) -> None:
        self._fault, self._dropped = None, dropped

    def refuse_people(self, fault: StopError) -> None:
        self._fault = fault.with_traceback(None)

    def accept_scan(self, sensor: str) -> None:
        self._scan_faults.pop(sensor, None)

    def refuse_scan(self, sensor: str, fault: StopError) -> None:
        self._scan_faults[sensor] = (fault.with_traceback(None), None)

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
        assert self._heard is not None
        is_silent = self.time - self._heard > settings.people_timeout
        if self._fault is not None:
            raise StopError(self._fault.status, self._fault.reason)
        if not settings.silent_when_empty:
            _require_fresh(people_stamp, self._heard, is_silent)
        self._require_scans()
        return CheckedInputs(
            time=self.time,
            robot=robot,
            obstacles=None if obstacles is None else read_obstacles(obstacles),
            costmap=read_obstacles(costmap),
            sees_nobody=is_silent,
            note=f"dropped {self._dropped} people with no finite position" if self._dropped else "",
        )

    def _require_scans(self) -> None:
        self._scan_faults = {
            name: (fault, self.time if since is None else since)
            for name, (fault, since) in self._scan_faults.items()
            if since is None or 0 <= self.time - since < SENSOR_TIMEOUT
        }
        for fault, _ in self._scan_faults.values():
            raise StopError(fault.status, fault.reason)


def _require_fresh(stamp: float | None, heard: float, is_silent: bool) -> None:
    if stamp is None:
        raise StopError(Status.STALE_INPUT, "no people message has come from the tracker yet")
    if is_silent:
        raise StopError(Status.STALE_INPUT, "the people tracker has fallen silent")
    if abs(heard - stamp) > MAX_DELAY:
        raise StopError(Status.STALE_INPUT, f"the people's stamps are {heard - stamp:.1f} s old")
