"""The episodes of the crowd benchmark, by name and seed."""

import zlib
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from imsg_ros.data.readers import read_recordings
from imsg_ros.simulation.crowdnav.world import CrowdNavWorld
from imsg_ros.simulation.crowds.base import CrowdWorld, Tracker
from imsg_ros.simulation.crowds.crowd import Random, Scene
from imsg_ros.simulation.crowds.encounters import ENCOUNTERS
from imsg_ros.simulation.crowds.layouts import (
    doorway,
    group,
    hall,
    slow_flow,
    square,
    standing_crowd,
)
from imsg_ros.simulation.crowds.lobby import lobby
from imsg_ros.simulation.crowds.recorded import RecordedWorld, ResampledRecording
from imsg_ros.simulation.crowds.simulated import SimulatedWorld
from imsg_ros.simulation.crowds.startled import LOOK_UP_LATE, STOP_DEAD, Reaction
from imsg_ros.simulation.robots import robot_named
from imsg_ros.simulation.rooms import RoomWorld, draw_rooms
from imsg_ros.simulation.walkers.families import HELD_OUT_FAMILY
from imsg_ros.support.errors import InputError


class Scenario(NamedTuple):
    draw_scene: Callable[[Random], Scene]
    family: str = "orca"
    tracker: Tracker = Tracker()
    crossings: int = 1
    reaction: Reaction | None = None  # of those who do not give way; without one they never look


def _square(people: int, attentive: float) -> Scenario:
    return Scenario(lambda _: square(people, attentive))


_OPEN = {
    "30-all": _square(30, 1.0),
    "30-half": _square(30, 0.5),
    "15-none": _square(15, 0.0),
    "30-none": _square(30, 0.0),
    "poor-tracker": _square(15, 0.5)._replace(tracker=Tracker(noise=0.1, dropouts=0.15)),
}
_LAYOUTS = {
    "corridor": Scenario(lambda _: hall(3.0, 10, 0.5)),
    "doorway": Scenario(doorway),
    "group": Scenario(group),
    "lobby": Scenario(lobby),
}
_DENSE = {
    "80-all": _square(80, 1.0),
    "busy-corridor": Scenario(lambda _: hall(4.0, 32, 1.0)),
    "with-flow": Scenario(slow_flow),
    "standing": Scenario(standing_crowd),
    "60-most": _square(60, 0.85),
}
_SQUARES = {name: (_OPEN | _DENSE)[name] for name in ("30-half", "15-none", "80-all")}


def _walked_by(family: str) -> dict[str, Scenario]:
    return {f"{family}-{name}": row._replace(family=family) for name, row in _SQUARES.items()}


def _startled(word: str, reaction: Reaction) -> dict[str, Scenario]:
    rows = {15: _OPEN["15-none"], 30: _OPEN["30-none"], 60: _DENSE["60-most"]}
    return {f"{people}-{word}": row._replace(reaction=reaction) for people, row in rows.items()}


_LATE = _startled("late", LOOK_UP_LATE)
_STOP = _startled("stop", STOP_DEAD)
_ENCOUNTERS = {name: Scenario(draw, reaction=LOOK_UP_LATE) for name, draw in ENCOUNTERS.items()}
_OTHER_WALKERS = _walked_by("ttc") | _walked_by("social")
_HELD_OUT = _walked_by(HELD_OUT_FAMILY)
_CROSSINGS = {
    f"crossings-{name}": (_OPEN | _DENSE)[name]._replace(crossings=10)
    for name in ("80-all", "60-most", "30-none")
}
SIMULATED = _OPEN | _LAYOUTS | _DENSE | _LATE | _STOP | _OTHER_WALKERS | _HELD_OUT | _CROSSINGS
SIMULATED |= _ENCOUNTERS
# Each reported recording, and the other one of the same place that stands in for it in tuning.
REPLAYS = {"crowds_zara02": "crowds_zara03", "students003": "students001"}

OPEN_CROWDS = (*_OPEN, *REPLAYS)
LAYOUTS = tuple(_LAYOUTS)
DENSE_CROWDS = tuple(_DENSE)
LATE = tuple(_LATE)
STOP = tuple(_STOP)
OTHER_WALKERS = tuple(_OTHER_WALKERS)
HELD_OUT = tuple(_HELD_OUT)
CROSSINGS = tuple(_CROSSINGS)
CROWDNAV = ("crowdnav",)
ROOMS = ("rooms",)
SCENARIOS = (
    *OPEN_CROWDS,
    *LAYOUTS,
    *DENSE_CROWDS,
    *LATE,
    *STOP,
    *ENCOUNTERS,
    *OTHER_WALKERS,
    *HELD_OUT,
    *CROSSINGS,
    *CROWDNAV,
    *ROOMS,
)


def make_world(
    scenario: str,
    seed: int,
    data: Path | None = None,
    tuning: bool = False,
    robot: str = "realistic",
) -> CrowdWorld | CrowdNavWorld | RoomWorld:
    """One episode. No episode for `tuning` is a reported one, whatever its seed."""
    if scenario not in SCENARIOS:
        raise InputError(f"{scenario!r} is not a scenario: {', '.join(SCENARIOS)}")
    if tuning and scenario in (*HELD_OUT, *CROWDNAV):
        raise InputError(f"{scenario} is held out of all tuning, so it has no tuning episodes")
    if scenario in CROWDNAV:
        if robot_named(robot).settings.finds_people:
            raise InputError(f"{scenario} has a sensor of its own, so it takes no {robot} robot")
        return CrowdNavWorld(seed, robot_named(robot).settings)
    random = np.random.default_rng([zlib.crc32(scenario.encode()), int(tuning), seed])
    if scenario in ROOMS:
        return draw_rooms(random, robot_named(robot).settings)[0]
    if scenario in SIMULATED:
        draw_scene, family, tracker, crossings, reaction = SIMULATED[scenario]
        scene = replace(draw_scene(random), family=family)
        return SimulatedWorld(scene, tracker, random, robot_named(robot), crossings, reaction)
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
