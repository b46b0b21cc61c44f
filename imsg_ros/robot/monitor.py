"""Notices where the base falls short of its settings, and makes up for it.

It never assumes more than the settings say. Casters and uneven floors turn a base a little as it
rolls, so its turning then counts as faulty only once it has been 0.5 rad/s off what was expected.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from imsg_ros.interface.settings import Settings
from imsg_ros.robot.axis import AxisMonitor
from imsg_ros.robot.fit import Scale
from imsg_ros.robot.odometry import displacement

LONGEST_GAP = 0.6  # s between steps, after which the base has probably stopped by itself
ROLLING = 0.1  # m/s, from which the base may drift off its heading
SHORTEST_STEP = 1e-3  # s


class Axis(NamedTuple):
    verb: str
    unit: str  # of distance
    limit: str  # the names of its settings
    acceleration: str
    scale: Scale


AXES = (
    Axis("move", "m", "max_speed", "max_acceleration", Scale(0.02, 0.4)),
    Axis(
        "turn",
        "rad",
        "max_turn_rate",
        "max_turn_acceleration",
        Scale(0.04, 0.8, slips=True, drift=0.5),
    ),
    Axis("move sideways", "m", "max_lateral_speed", "max_acceleration", Scale(0.02, 0.4)),
)


class BaseMonitor:
    """At each step `configure`, `observe` the odometry, plan within `limits`, and `send` the plan.

    Velocities are in the order of `AXES`: forwards, turning, to the left.
    """

    _settings: Any
    limits: Settings  # the settings, lowered to what the base does
    note: str  # how the two differ, for the user

    def __init__(self) -> None:
        self._axes = [AxisMonitor(axis.scale) for axis in AXES]
        self._time, self._dt = -math.inf, 0.0
        self._pose: Sequence[float] = ()
        self._settings = None

    def configure(self, settings: Settings) -> None:
        if settings is self._settings:
            return
        self._settings = settings
        self._watched = self._axes[: 3 if settings.max_lateral_speed else 2]
        for axis, monitor in zip(AXES, self._watched, strict=False):
            limit, acceleration = (getattr(settings, x) for x in (axis.limit, axis.acceleration))
            back = min(settings.max_reverse_speed, limit) if axis is AXES[0] else limit
            monitor.configure(limit, acceleration, settings.command_delay, lowest=0.0 - back)
            if not settings.watch_base:
                monitor.forget()
        if len(self._watched) == 2:
            self._axes[2].restart()
        self._findings: list[tuple] = []
        self._conclude()

    def halt(self) -> None:
        """The planner has let go of the base. What has been found is kept."""
        self._time = -math.inf

    def observe(
        self, time: float, pose: Sequence[float], twist: Sequence[float | None]
    ) -> tuple[float, ...]:
        """Take x, y and yaw, and the twist's known parts. Gives the three measured velocities."""
        self._dt = time - self._time
        if not 0 <= self._dt <= LONGEST_GAP:
            self._dt, self._pose = 0.0, pose
            for monitor in self._axes:
                monitor.restart()
        elif self._dt < SHORTEST_STEP:
            return self._velocities()
        moved = displacement(self._pose, pose)
        for monitor, distance, reported in zip(self._watched, moved, twist, strict=False):
            monitor.observe(time, self._dt, distance, reported)
        self._time, self._pose = time, pose
        if self._settings.watch_base:
            self._learn(time)
            self._conclude()
        return self._velocities()

    def send(self, planned: Sequence[float]) -> tuple[float, ...]:
        """The three commands to send for those planned."""
        pairs = zip(self._watched, planned, strict=False)
        return (*(monitor.send(self._time, self._dt, value) for monitor, value in pairs), 0.0)[:3]

    def _learn(self, time: float) -> None:
        standing = all(monitor.at_rest for monitor in self._watched)
        # What holds one axis, such as an emergency stop, probably holds them all.
        held = [m for m in self._watched if standing and m.is_held(time)]
        rolls = any(abs(monitor.velocity) > ROLLING for monitor in self._watched[::2])
        for monitor in self._watched:
            if held and monitor is not held[0]:
                monitor.excuse(time)
            monitor.learn(time, self._dt, rolls)

    def _velocities(self) -> tuple[float, ...]:
        return (*(monitor.velocity for monitor in self._watched), 0.0)[:3]

    def _conclude(self) -> None:
        findings = [
            (m.found, m.is_stalled(self._time), m.odometry.twist_is_zero) for m in self._watched
        ]
        if findings == self._findings:
            return
        self._findings = findings
        settings, notes = self._settings, []
        lowered: dict[str, float] = {}
        for axis, (found, stalled, _) in zip(AXES, findings, strict=False):
            if stalled:
                notes.append(f"the base does not {axis.verb} when told to")
            elif found.dead_band:
                notes.append(
                    f"the base has a dead band, and is told to {axis.verb} "
                    f"at {found.dead_band:.2g} {axis.unit}/s or more"
                )
            cap = found.cap
            if found.gain < 1:
                cap = min(cap, found.gain * getattr(settings, axis.limit))
                notes.append(f"the base {axis.verb}s at {found.gain:.0%} of its commands")
            for name, value in ((axis.limit, cap), (axis.acceleration, min(found[1:3]))):
                if value < lowered.get(name, math.inf):
                    lowered[name] = within_range(name, value)
        if delay := max(found.delay for found, _, _ in findings):
            lowered["command_delay"] = within_range("command_delay", delay)
        for name, value in lowered.items():
            notes.append(
                f"{name} is {getattr(settings, name):g}, "
                f"but the base shows {value:.2g} {_spec(name).unit}"
            )
        if len(findings) == 3 and findings[2][1]:
            lowered["max_lateral_speed"] = 0.0
            notes.append("max_lateral_speed may have to be 0")
        if settings.watch_base and any(twist_is_zero for _, _, twist_is_zero in findings):
            notes.append("the odometry's twist stays zero, so velocities are taken from its poses")
        self.limits = settings.changed(lowered) if lowered else settings
        self.note = "; ".join(notes)


def _spec(name: str) -> Any:
    return Settings.__dataclass_fields__[name].metadata["spec"]


def within_range(name: str, value: float) -> float:
    """The nearest value that the setting takes."""
    low, high = _spec(name).limits
    return min(max(value, low), high)
