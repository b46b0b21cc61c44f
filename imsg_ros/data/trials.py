"""The iLQGames trials that the paper's authors published: a zip, or the folders that it holds."""

import io
import math
import zipfile
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np

from imsg_ros.data.recording import Recording
from imsg_ros.data.tracks import build_recording
from imsg_ros.support.errors import InputError

STATES, GOALS = "x_traj.npy", "goal.npy"
DT = 0.1
MAX_ARRAY_BYTES = 16_000_000


def read_zipped_trials(path: Path, archive: zipfile.ZipFile) -> list[Recording]:
    names = set(archive.namelist())

    def content(name: PurePosixPath) -> bytes | None:
        if str(name) not in names:
            return None
        with archive.open(str(name)) as stream:
            return stream.read(MAX_ARRAY_BYTES + 1)

    return [
        _trial(f"{path}/{name.parent}", content(name) or b"", content(name.with_name(GOALS)))
        for name in map(PurePosixPath, sorted(names))
        if name.name == STATES
    ]


def read_trial(folder: Path) -> Recording:
    def content(name: str) -> bytes:
        with (folder / name).open("rb") as stream:
            return stream.read(MAX_ARRAY_BYTES + 1)

    goals = content(GOALS) if (folder / GOALS).exists() else None
    return _trial(str(folder), content(STATES), goals)


def _trial(name: str, states_file: bytes, goals_file: bytes | None) -> Recording:
    states = _positions(f"{name}/{STATES}", states_file, "agents, steps, 4")
    agents, steps, _ = states.shape
    people = [str(agent) for agent in range(agents) for _ in range(steps)]
    times = np.tile(np.arange(steps) * DT, agents)
    recording = build_recording(name, people, times, states.reshape(-1, 2))
    if goals_file is None:
        return recording
    goals = _positions(f"{name}/{GOALS}", goals_file, "agents, 4")
    if len(goals) != agents:
        raise InputError(f"{name} has {agents} agents but {len(goals)} goals")
    tracks = tuple(replace(track, goal=goals[int(track.person)]) for track in recording.tracks)
    return replace(recording, tracks=tracks)


def _positions(name: str, content: bytes, axes: str) -> np.ndarray:
    if len(content) > MAX_ARRAY_BYTES:
        raise InputError(f"{name} is over the limit of {MAX_ARRAY_BYTES / 1e6:.0f} MB for a trial")
    try:
        array = np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)
    except (ValueError, EOFError, MemoryError, OverflowError) as error:
        raise InputError(f"{name} is not a plain NumPy array: {error}") from error
    shaped = array.ndim == axes.count(",") + 1 and array.shape[-1] >= 2 and math.prod(array.shape)
    if not shaped or array.dtype.kind not in "fiu" or not np.isfinite(array).all():
        raise InputError(f"{name} must hold finite numbers of shape ({axes}), not {array.shape}")
    return array[..., :2].astype(np.float64)
