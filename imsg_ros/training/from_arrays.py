"""`imsg_ros.train`: from tracks in memory to a model."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from imsg_ros.data.cleaning import MAX_COORDINATE
from imsg_ros.data.recording import Recording, Track
from imsg_ros.model.architectures import new_settings
from imsg_ros.model.model import Model
from imsg_ros.model.scene import checked_goals, checked_robots, numbers
from imsg_ros.model.settings import ModelSettings
from imsg_ros.support.errors import InputError
from imsg_ros.support.runtime import prepare_jax, single_precision
from imsg_ros.training.config import OPTIONS, usual_architecture, usual_config
from imsg_ros.training.train import train_on_recordings

SHAPE = ("dt", "history", "horizon", "architecture")


@single_precision()
def train(
    scenes: Sequence[ArrayLike] | np.ndarray,
    goals: Sequence[ArrayLike] | np.ndarray | None = None,
    robots: Sequence[ArrayLike] | np.ndarray | None = None,
    *,
    start: Model | str | os.PathLike[str] | None = None,
    keep_nominal: bool = False,
    **options: Any,
) -> Model:
    """Fit a model: first the CVAE, then the cost. It writes no file, and needs the extra `tools`.

    Args:
        scenes: each is (people, rows, 2) in metres, with rows `dt` apart. NaN marks a row in which
            somebody was not seen. A tenth is held out for validation.
        goals: for each scene (people, 2), NaN where unknown.
        robots: for each scene (people,) bool. A robot plays, but what it did is not learned.
        start: a model, a bundled one's name or a file, to fine-tune.
        keep_nominal: keep the CVAE of `start`, and learn only the cost.
        **options: those of `imsg train`, with underscores, such as `dt=0.4`, `cost_steps=100` or
            `cost_loss="paper"`.

    Returns:
        The model. `Model.save` stores it.

    Raises:
        ValueError: an argument or an option is wrong, or there is too little data.
    """
    known = (*SHAPE, *OPTIONS, "cost_loss")
    if unknown := [name for name in options if name not in known]:
        raise InputError(f"{unknown[0]} is not an option; there are {', '.join(known)}")
    if keep_nominal and (start is None or options.setdefault("steps", 0)):
        raise InputError("keep_nominal needs a model to start from, and takes no steps")
    prepare_jax()
    first = start if start is None or isinstance(start, Model) else Model.load(start)
    shape = {name: options.pop(name) for name in SHAPE if name in options}
    for name, value in shape.items():
        if first and value != (own := getattr(first.settings, name)):
            raise InputError(f"{name} is {value}, but that of start is {own}, and cannot change")
    dt = first.settings.dt if first else ModelSettings(**shape).dt
    columns = [
        _for_each("goals", goals, len(scenes)),
        _for_each("robots", robots, len(scenes)),
    ]
    recordings = [
        _recording(f"scenes[{index}]", dt, *given)
        for index, given in enumerate(zip(scenes, *columns, strict=True))
    ]
    shape.setdefault("architecture", usual_architecture(recordings))
    settings = first.settings if first else new_settings(**shape)
    config = usual_config(settings.architecture, recordings, first is not None, options)
    return train_on_recordings(recordings, settings, config, None, first)


def _for_each(name: str, values: Any, scenes: int) -> Any:
    if values is not None and len(values) != scenes:
        raise InputError(f"{name} must have one entry for each of the {scenes} scenes")
    return [None] * scenes if values is None else values


def _recording(name: str, dt: float, scene: ArrayLike, goals: Any, robots: Any) -> Recording:
    """A gap ends a track, and the rows after it start another."""
    paths = numbers(name, scene)
    if paths.ndim != 3 or paths.shape[2] != 2:
        raise InputError(f"{name} must have the shape (people, rows, 2), not {paths.shape}")
    if (np.abs(paths) > MAX_COORDINATE).any():
        raise InputError(f"{name} has a position past {MAX_COORDINATE:g} m")
    targets, flags = checked_goals(goals, len(paths)), checked_robots(robots, len(paths))
    tracks = []
    for person, path in enumerate(paths):
        seen = np.flatnonzero(np.isfinite(path).all(axis=1))
        goal = targets[person] if np.isfinite(targets[person]).all() else None
        for rows in np.split(seen, np.flatnonzero(np.diff(seen) > 1) + 1):
            if len(rows):
                tracks.append(Track(str(person), dt * rows, path[rows], goal, bool(flags[person])))
    return Recording(name, tuple(tracks))
