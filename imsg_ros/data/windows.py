"""Recordings as windows: one person's past and future around one moment, at a fixed step.

Nothing after "now" reaches a past. Moments are times at which rows were really recorded, and a
past is resampled from the rows up to its moment alone.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from imsg_ros.data.recording import Recording, Track
from imsg_ros.support.errors import InputError

MAX_WINDOW_ROWS = 200_000_000  # about 2 GB


class Windows(NamedTuple):
    """In order of scene. Positions are relative to their recording's first row."""

    paths: np.ndarray  # (windows, history + horizon, 2); a row not seen repeats its neighbour
    seen: np.ndarray  # (windows, history + horizon) bool
    goals: np.ndarray  # (windows, 2), NaN where the recording states none
    ends: np.ndarray  # (windows, 2), where the track ends: hindsight, for training only
    recordings: np.ndarray  # (windows,), an index
    times: np.ndarray  # (windows,), seconds from the recording's start to now
    scenes: np.ndarray  # (windows,), equal for people who share a moment
    is_robot: np.ndarray  # (windows,) bool: a player in the game, but no person to learn from

    def take(self, which: np.ndarray) -> "Windows":
        return Windows(*(column[which] for column in self))

    def by_scene(self) -> list[np.ndarray]:
        """The indices of each scene's windows."""
        return np.split(np.arange(len(self.scenes)), np.flatnonzero(np.diff(self.scenes)) + 1)


def cut_windows(recordings: Sequence[Recording], dt: float, history: int, horizon: int) -> Windows:
    """A window for everybody present at each moment, however little of them was seen."""
    tracks = [track for recording in recordings for track in recording.tracks]
    if not tracks:
        raise InputError("there are no tracks to read")
    count = sum(min(len(track.times), int(np.ptp(track.times) / dt) + 1) for track in tracks)
    if count * (history + horizon) > MAX_WINDOW_ROWS:
        raise InputError(
            f"these recordings make {count} windows of {history + horizon} rows, and the limit is "
            f"{MAX_WINDOW_ROWS} rows in all. Use fewer recordings or a larger --dt."
        )
    parts, scenes = [], 0
    for index, recording in enumerate(recordings):
        if not recording.tracks:
            continue
        first = min(recording.tracks, key=lambda track: track.times[0])
        start, origin = first.times[0], first.positions[0]
        stamps = np.unique(np.concatenate([track.times for track in recording.tracks])) - start
        moments = stamps[np.unique(np.floor(stamps / dt + 1e-3), return_index=True)[1]]
        for track in recording.tracks:
            moved = Track(track.person, track.times - start, track.positions - origin)
            present, paths, seen = _resample(moved, moments, dt, history, horizon)
            goal = np.full(2, np.nan) if track.goal is None else track.goal - origin
            each = np.ones((len(present), 1), np.float32)
            goals, ends = each * np.float32(goal), each * np.float32(moved.positions[-1])
            owner = np.full(len(present), index)
            robot = np.full(len(present), track.is_robot)
            now, scene = moments[present], scenes + present
            parts.append((paths, seen, goals, ends, owner, now, scene, robot))
        scenes += len(moments)
    windows = Windows(*(np.concatenate(column) for column in zip(*parts, strict=True)))
    return windows.take(np.argsort(windows.scenes, kind="stable"))


def _resample(
    track: Track, moments: np.ndarray, dt: float, history: int, horizon: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The moments at which a track has a row under one step old, and its path around each."""
    times, positions, slack = track.times, track.positions, dt * 1e-3
    present = np.arange(*np.searchsorted(moments, [times[0] - slack, times[-1] + dt]))
    latest = np.searchsorted(times, moments[present] + slack, side="right") - 1
    fresh = moments[present] - times[latest] < dt - slack
    present, latest = present[fresh], latest[fresh]

    wanted = moments[present, None] + np.arange(1 - history, horizon + 1) * dt
    seen = (wanted >= times[0] - slack) & (wanted <= times[-1] + slack)
    seen[:, history - 1] = True
    capped = wanted.copy()
    capped[:, :history] = np.minimum(wanted[:, :history], times[latest, None])
    paths = _interpolate(track, capped)

    # Between the latest row and now, carry on as in the step before that row.
    velocity = (positions[latest] - _interpolate(track, times[latest] - dt)) / dt
    paths += (wanted - capped)[..., None] * velocity[:, None]
    return present, paths.astype(np.float32), seen


def _interpolate(track: Track, times: np.ndarray) -> np.ndarray:
    return np.stack([np.interp(times, track.times, axis) for axis in track.positions.T], axis=-1)
