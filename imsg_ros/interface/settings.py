"""The planner's settings: one definition for Python, the ROS parameters and the docs."""

import difflib
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from imsg_ros.interface.footprint import Body, body_of, footprint_text, parse_footprint
from imsg_ros.support.errors import InputError


@dataclass(frozen=True)
class Spec:
    """What a setting means and which values it takes."""

    description: str
    unit: str = ""
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    live: bool = True  # whether it can change while the planner runs

    def __str__(self) -> str:
        if self.limits is None:
            return self.description
        span = f"From {self.limits[0]:.10g} to {self.limits[1]:.10g} {self.unit}".rstrip()
        return f"{self.description} {span}."

    def check(self, name: str, value: object, kind: type) -> Any:
        """The value as a `kind`, or an error that names the setting."""
        if self.limits is None:
            if isinstance(value, kind) and (not self.choices or value in self.choices):
                return value
            wanted = "true or false" if kind is bool else " or ".join(self.choices) or "text"
        else:
            low, high = self.limits
            number: Any = value
            numeric = isinstance(value, Integral if kind is int else Real)
            if numeric and not isinstance(value, bool) and low <= number <= high:
                return kind(number)
            noun = "a whole number" if kind is int else "a number"
            wanted = f"{noun} from {low:.10g} to {high:.10g} {self.unit}".rstrip()
        raise InputError(f"{name} must be {wanted}, not {value!r}")


def setting(default: Any, description: str, *spec: Any, **named: Any) -> Any:
    """A dataclass field that carries its `Spec` in `metadata["spec"]`."""
    return field(default=default, metadata={"spec": Spec(description, *spec, **named)})


@dataclass(frozen=True)
class Settings:
    """What the planner is told of the robot and of how to drive it. Units are SI.

    Pass any of these to `Planner.load` or `Planner.configure`, or read them from
    `Planner.settings`. The settings are listed below.

    Raises:
        ValueError: a value is of the wrong type or out of range. The message names the setting.
    """

    robot_radius: float = setting(0.3, "Radius of a disc that covers the robot.", "m", (0.01, 2))
    person_radius: float = setting(0.25, "Radius of a person.", "m", (0.01, 2))
    max_speed: float = setting(1.0, "Top speed.", "m/s", (0.01, 3))
    max_acceleration: float = setting(
        1.5, "What the base achieves, speeding up and braking.", "m/s²", (0.05, 20)
    )
    max_turn_rate: float = setting(2.0, "Fastest turn.", "rad/s", (0.05, 10))
    goal_tolerance: float = setting(0.3, "How near the goal counts as arrived.", "m", (0.02, 5))
    caution: float = setting(1.0, "Higher keeps more distance and takes longer.", "", (0.05, 20))
    people_timeout: float = setting(
        0.35, "Stop when the tracker has been silent for this long.", "s", (0.05, 60)
    )
    silent_when_empty: bool = setting(
        False, "The tracker sends nothing while it sees nobody, so silence is no reason to stop."
    )
    game: bool = setting(True, "Solve the game. Off, people keep their nominal strategies.")
    samples: int = setting(
        200, "Samples an agent. With more than four people, a fifth of this.", "", (16, 1000),
        live=False,
    )  # fmt: skip
    seed: int = setting(0, "Seed of the samples.", "", (0, 2**31 - 1), live=False)
    device: str = setting(
        "auto", "Where the step runs; auto times the CPU and any GPU, and takes the faster.",
        choices=("auto", "cpu", "gpu"), live=False,
    )  # fmt: skip
    max_turn_acceleration: float = setting(
        3.2, "How fast the base changes its turn rate.", "rad/s²", (0.1, 1000)
    )
    command_delay: float = setting(0.1, "From a command to its first effect.", "s", (0, 1))
    max_lateral_speed: float = setting(
        0.0, "Top speed sideways; 0 is a differential drive.", "m/s", (0, 3)
    )
    footprint: str = setting(
        "", "The robot's outline as [[x, y], ...], x forwards. It replaces robot_radius."
    )
    yaw_tolerance: float = setting(
        0.25, "How near a goal's heading counts as arrived.", "rad", (0.01, 3.2)
    )
    people_fov: float = setting(
        math.tau, "The angle that the tracker sees, centred straight ahead.", "rad", (0.05, 6.3)
    )
    people_min_range: float = setting(0.0, "The tracker sees nobody nearer.", "m", (0, 10))
    obstacle_fov: float = setting(
        math.tau, "The same for obstacles. The node reads it from a LaserScan.", "rad", (0.05, 6.3)
    )
    obstacle_min_range: float = setting(0.0, "No nearer obstacle is seen.", "m", (0, 10))
    watch_base: bool = setting(
        True, "Notice where the base falls short of these settings, and plan with what it does."
    )
    attentiveness: float = setting(
        0.5, "The share of people expected to give way, before any are watched.", "", (0, 1)
    )
    tuning_file: str = setting(
        "", "The weights.json that imsg tune wrote; empty for the shipped weights."
    )
    method: str = setting(
        "default", "published is the paper's method and nothing else: it knows no walls.",
        choices=("default", "published"), live=False,
    )  # fmt: skip
    printed_update: bool = setting(
        False, "With the published method, update the weights as the paper prints it."
    )
    max_reverse_speed: float = setting(
        0.0, "Top speed when it backs out of a tight place; 0 never reverses.", "m/s", (0, 3)
    )
    passing_side: str = setting(
        "right", "The side that it keeps to when it meets somebody.",
        choices=("right", "left", "none"),
    )  # fmt: skip
    occupied_goal_tolerance: float = setting(
        0.0, "How near counts as arrived if somebody stands on the goal; 0 waits.", "m", (0, 5)
    )
    people_source: str = setting(
        "tracker", "scan finds people in the lasers, and needs no tracker; both needs both.",
        choices=("tracker", "scan", "both"),
    )  # fmt: skip

    def __post_init__(self) -> None:
        if isinstance(self.tuning_file, os.PathLike):
            object.__setattr__(self, "tuning_file", os.fspath(self.tuning_file))
        if isinstance(self.footprint, list | tuple | np.ndarray):
            object.__setattr__(self, "footprint", footprint_text(self.footprint))
        for entry in fields(self):
            value = getattr(self, entry.name)
            checked = entry.metadata["spec"].check(entry.name, value, type(entry.default))
            object.__setattr__(self, entry.name, checked)
        parse_footprint(self.footprint)

    @property
    def body(self) -> Body:
        """The robot's shape: its `footprint`, or else a disc of `robot_radius`."""
        return body_of(self.footprint, self.robot_radius)

    @property
    def is_published(self) -> bool:
        """Whether `method` is the paper's own."""
        return self.method == "published"

    @property
    def finds_people(self) -> bool:
        """Whether `people_source` includes the scans."""
        return self.people_source != "tracker"

    @property
    def needs_tracker(self) -> bool:
        """Whether `people_source` includes a tracker."""
        return self.people_source != "scan"

    def changed(self, values: Mapping[str, Any]) -> "Settings":
        """A copy with these values. A wrong name or value raises `ValueError`."""
        names = [entry.name for entry in fields(self)]
        for name in values:
            if name not in names:
                near = difflib.get_close_matches(name, names, n=1)
                hint = f"did you mean {near[0]}?" if near else f"there are {', '.join(names)}"
                raise InputError(f"{name} is not a setting; {hint}")
        return replace(self, **values)


Settings.__doc__ = f"{Settings.__doc__ or ''}\n" + "".join(
    f"    {entry.name}: {entry.metadata['spec']}\n" for entry in fields(Settings)
)
