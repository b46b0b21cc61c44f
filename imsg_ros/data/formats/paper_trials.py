"""The iLQGames trials that the paper's authors published: a folder of NumPy arrays each."""

from dataclasses import replace

import numpy as np

from imsg_ros.data.cleaning import build_recording
from imsg_ros.data.formats.text import check_size
from imsg_ros.data.recording import Recording
from imsg_ros.data.source import Source
from imsg_ros.support.errors import InputError

STATES, GOALS = "x_traj.npy", "goal.npy"
DT = 0.1


def read_trial(folder: Source) -> Recording:
    states = _positions(folder.inside(folder.path / STATES), ("agents", "steps", "4"))
    agents, steps, _ = states.shape
    people = [str(agent) for agent in range(agents) for _ in range(steps)]
    times = np.tile(np.arange(steps) * DT, agents)
    recording = build_recording(folder.name, people, times, states.reshape(-1, 2))
    if not (folder.path / GOALS).exists():
        return recording
    goals = _positions(folder.inside(folder.path / GOALS), ("agents", "4"))
    if len(goals) != agents:
        raise InputError(f"{folder.name} has {agents} agents but {len(goals)} goals")
    tracks = tuple(replace(track, goal=goals[int(track.person)]) for track in recording.tracks)
    return replace(recording, tracks=tracks)


def _positions(source: Source, axes: tuple[str, ...]) -> np.ndarray:
    check_size(source)
    try:
        with source.path.open("rb") as stream:
            array = np.lib.format.read_array(stream, allow_pickle=False)
    except Exception as error:  # NumPy parses the header as Python, which fails in many ways.
        raise InputError(f"{source.name} is not a plain NumPy array: {error}") from error
    shaped = array.ndim == len(axes) and array.shape[-1] >= 2 and array.size
    if not shaped or array.dtype.kind not in "fiu" or not np.isfinite(array).all():
        raise InputError(f"{source.name} must hold finite numbers of shape ({', '.join(axes)})")
    return array[..., :2].astype(np.float64)
