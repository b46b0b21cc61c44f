"""A recorded crowd, played back around the robot. Nobody in it can give way."""

import math
from collections.abc import Hashable

import numpy as np

from imsg_ros.data.recording import Recording
from imsg_ros.simulation.crowds.base import START_TO_GOAL_M, CrowdWorld, Tracker
from imsg_ros.simulation.robots import ROBOTS, Robot
from imsg_ros.simulation.world import DT
from imsg_ros.support.errors import InputError

# A track can begin anywhere, on top of the robot too, and no planner can answer that. Such a
# person joins the scene, for the tracker and the scores alike, once they are this far from it.
ROOM_FROM_ROBOT = 1.5  # m
ROOM_AT_GOAL = 0.8  # m

Frame = dict[Hashable, tuple[float, float]]


class ResampledRecording:
    """A recording as one frame a step."""

    def __init__(self, recording: Recording) -> None:
        self.name = recording.name
        began = min(track.times[0] for track in recording.tracks)
        ended = max(track.times[-1] for track in recording.tracks)
        clock = np.arange(0.0, ended - began + 1e-6, DT)
        self.frames: list[Frame] = [{} for _ in clock]
        for person, track in enumerate(recording.tracks):
            times = track.times - began
            steps = np.flatnonzero((clock > times[0] - 1e-6) & (clock < times[-1] + 1e-6))
            xs, ys = (np.interp(clock[steps], times, axis).tolist() for axis in track.positions.T)
            for step, x, y in zip(steps, xs, ys, strict=True):
                self.frames[step][person] = (x, y)
        places = np.concatenate([track.positions for track in recording.tracks])
        self.low, self.centre, self.high = np.percentile(places, [2, 50, 98], axis=0)


class _Frames(list[Frame]):
    """They never change, so the copies of a world share them."""

    def __deepcopy__(self, _: object) -> "_Frames":
        return self


class RecordedWorld(CrowdWorld):
    def __init__(
        self,
        recording: ResampledRecording,
        random: np.random.Generator,
        robot: Robot = ROBOTS["ideal"],
    ) -> None:
        start, goal, frames = _draw_start_and_goal(recording, round(self.time_limit / DT), random)
        self._frames = _Frames(frames)
        super().__init__(start, goal, Tracker(), random, robot=robot)
        self._present = self._frames[0]

    @property
    def people(self) -> Frame:
        return self._present

    def advance(self, linear: float, angular: float, lateral: float = 0.0) -> None:
        super().advance(linear, angular, lateral)
        frame = self._frames[min(round(self.time / DT), len(self._frames) - 1)]
        self._present = {
            person: place
            for person, place in frame.items()
            if person in self._present or math.dist(place, self.robot[:2]) >= ROOM_FROM_ROBOT
        }


def _draw_start_and_goal(
    recording: ResampledRecording, steps: int, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, list[Frame]]:
    """A line through the middle of the crowd with a clear start, and a goal that is mostly free."""
    for _ in range(10_000 if len(recording.frames) > steps else 0):
        angle, middle = random.uniform(0, math.tau), recording.centre + random.uniform(-1, 1, 2)
        half = START_TO_GOAL_M / 2 * np.array([math.cos(angle), math.sin(angle)])
        ends = np.array([middle - half, middle + half])
        if (ends < recording.low).any() or (ends > recording.high).any():
            continue
        first = random.integers(len(recording.frames) - steps)
        frames = recording.frames[first : first + steps + 1]
        if _is_taken(frames[0], ends[0], ROOM_FROM_ROBOT):
            continue
        if np.mean([_is_taken(frame, ends[1], ROOM_AT_GOAL) for frame in frames[::10]]) < 0.3:
            return ends[0], ends[1], frames
    raise InputError(
        f"{recording.name} has no room for a drive of {START_TO_GOAL_M} m and {steps * DT} s"
    )


def _is_taken(frame: Frame, place: np.ndarray, room: float) -> bool:
    return any(math.dist(other, place) < room for other in frame.values())
