"""The demonstrations that `imsg generate` writes: one JSON file a trial."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

from imsg_ros.data.recording import Recording, Track
from imsg_ros.support.errors import InputError
from imsg_ros.support.files import write_atomically

FORMAT = "imsg_ros demonstration"
VERSION = 1


class Demonstration(NamedTuple):
    seed: int
    dt: float
    noise: float  # m, the standard deviation already added to `positions`
    goals: np.ndarray  # (agents, 2)
    positions: np.ndarray  # (steps, agents, 2)


def write_demonstration(path: Path, demonstration: Demonstration) -> None:
    content = {"format": FORMAT, "version": VERSION, **demonstration._asdict()}
    content["goals"] = demonstration.goals.round(5).tolist()
    content["positions"] = demonstration.positions.round(5).tolist()
    write_atomically(path, json.dumps(content, separators=(",", ":")) + "\n")


def is_demonstration(head: bytes) -> bool:
    """Whether a file that begins with these bytes is one of ours, in UTF-8 or UTF-16."""
    return f'"{FORMAT}"'.encode() in head.replace(b"\0", b"")


def read_demonstration(path: Path) -> Recording:
    try:
        content = json.loads(path.read_bytes())
        version = content["version"]
        if version > VERSION:
            raise InputError(
                f"{path} is a demonstration of version {version}, and this imsg_ros reads up to "
                f"version {VERSION}. Upgrade imsg_ros, or run imsg generate again."
            )
        dt = float(content["dt"])
        goals, positions = (np.array(content[key], float) for key in ("goals", "positions"))
        if positions.ndim != 3 or positions.shape[2] != 2 or positions.shape[1:] != goals.shape:
            raise ValueError("positions must be (steps, agents, 2) and goals (agents, 2)")
        if not (0 < dt < np.inf and np.isfinite(goals).all() and np.isfinite(positions).all()):
            raise ValueError("its numbers must be finite, and dt above zero")
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, OverflowError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{path} is a damaged demonstration: {cause}") from error
    times = dt * np.arange(len(positions))
    tracks = (Track(str(i), times, positions[:, i], goal) for i, goal in enumerate(goals))
    return Recording(path.name, tuple(tracks))
