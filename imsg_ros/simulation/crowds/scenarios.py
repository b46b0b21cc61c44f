"""The episodes of the crowd benchmark, by name and seed."""

import math
import zlib
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from imsg_ros.data.readers import read_recordings
from imsg_ros.simulation.crowds.base import CrowdWorld, Tracker
from imsg_ros.simulation.crowds.orca_crowd import ABREAST, OrcaCrowdWorld, Scene
from imsg_ros.simulation.crowds.recorded import RecordedWorld, ResampledRecording
from imsg_ros.simulation.robots import robot_named
from imsg_ros.simulation.walls import distance_to_segments
from imsg_ros.support.errors import InputError

Random = np.random.Generator

SQUARE_RADIUS = 7.0
EXIT_SPREAD = 0.8  # rad to either side of straight across
CORRIDOR_WIDTH = 3.0
DOOR_WIDTH = 1.4


def _on_circle(angles: np.ndarray, radius: float) -> np.ndarray:
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


def _across_square(random: Random) -> np.ndarray:
    turns = np.array([0.0, math.pi + random.uniform(-EXIT_SPREAD, EXIT_SPREAD)])
    return _on_circle(random.uniform(0, math.tau) + turns, SQUARE_RADIUS)


def square(people: int, attentive: float) -> Scene:
    return Scene(_across_square, (1,) * people, attentive)


def corridor(_: Random) -> Scene:
    """People walk both ways, so some overtake the robot."""
    side = CORRIDOR_WIDTH / 2

    def along(random: Random) -> np.ndarray:
        ends = random.permutation([-9.0, 9.0])
        return np.column_stack([ends, random.uniform(0.4 - side, side - 0.4, 2)])

    walls = np.array([[(-10, y), (10, y)] for y in (-side, side)])
    return Scene(along, (1,) * 10, 0.5, walls)


def doorway(layout: Random) -> Scene:
    """A wall across the robot's line, with one door 2 to 3 m aside that everybody uses."""
    door = layout.choice([-1, 1]) * layout.uniform(2, 3)

    def through(random: Random) -> np.ndarray:
        way, (entrance, leaving) = random.choice([-1, 1]), random.uniform(-5, 5, 2)
        lane = door - way * DOOR_WIDTH / 4  # they keep to the right
        return np.array([(-7 * way, entrance), (-way, lane), (way, lane), (7 * way, leaving)])

    walls = np.array([[(0, door + side * DOOR_WIDTH / 2), (0, side * 9)] for side in (-1, 1)])
    return Scene(through, (1,) * 4, 0.5, walls)


def group(layout: Random) -> Scene:
    """A row and a ring of standing people on the robot's line, and parties who walk abreast."""
    row_x, ring_x = layout.permutation([-2.0, 2.0])
    slant = math.pi / 2 + layout.uniform(-0.4, 0.4)
    row = np.outer(np.arange(-2, 3), (math.cos(slant), math.sin(slant))) * 0.8
    ring = _on_circle(layout.uniform(0, math.tau) + np.arange(4) * math.tau / 4, 0.6)
    row_y, ring_y = layout.uniform(-0.8, 0.8, 2)
    standing = np.vstack([np.add(row, (row_x, row_y)), np.add(ring, (ring_x, ring_y))])

    def past_them(random: Random) -> np.ndarray:
        # RVO2 finds no way round a row, so its walkers are sent past it.
        while True:
            route = _across_square(random)
            if distance_to_segments(standing, *route).min() > ABREAST + 0.5:
                return route

    return Scene(past_them, (2, 3, 1, 2, 3, 1), 0.5, standing=standing)


SCENES: dict[str, Callable[[Random], Scene]] = {
    "30-all": lambda _: square(30, 1.0),
    "30-half": lambda _: square(30, 0.5),
    "15-none": lambda _: square(15, 0.0),
    "30-none": lambda _: square(30, 0.0),
    "poor-tracker": lambda _: replace(square(15, 0.5), tracker=Tracker(noise=0.1, dropouts=0.15)),
    "corridor": corridor,
    "doorway": doorway,
    "group": group,
}
# Each reported recording, and the other one of the same place that stands in for it in tuning.
REPLAYS = {"crowds_zara02": "crowds_zara03", "students003": "students001"}
LAYOUTS = ("corridor", "doorway", "group")
OPEN_CROWDS = (*(name for name in SCENES if name not in LAYOUTS), *REPLAYS)
SCENARIOS = (*OPEN_CROWDS, *LAYOUTS)


def make_world(
    scenario: str,
    seed: int,
    data: Path | None = None,
    tuning: bool = False,
    robot: str = "realistic",
) -> CrowdWorld:
    """One episode. No episode for `tuning` is a reported one, whatever its seed."""
    random = np.random.default_rng([zlib.crc32(scenario.encode()), int(tuning), seed])
    if scenario in SCENES:
        return OrcaCrowdWorld(SCENES[scenario](random), random, robot_named(robot))
    if scenario not in REPLAYS:
        raise InputError(f"{scenario!r} is not a scenario: {', '.join(SCENARIOS)}")
    path = find_recording(scenario, data, tuning)
    if path is None:
        raise InputError(f"{scenario} needs its recording: name its folder by --data or IMSG_DATA")
    return RecordedWorld(_resampled(path), random, robot_named(robot))


def recording_file(scenario: str, tuning: bool) -> str:
    return f"{REPLAYS[scenario] if tuning else scenario}.txt"


@cache
def find_recording(scenario: str, data: Path | None, tuning: bool = False) -> Path | None:
    name = recording_file(scenario, tuning)
    return None if data is None else min(Path(data).rglob(name), default=None)


@cache
def _resampled(path: Path) -> ResampledRecording:
    return ResampledRecording(read_recordings([path], fps=25)[0])
