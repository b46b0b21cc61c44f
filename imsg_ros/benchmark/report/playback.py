"""Trials as the report's player takes them. `page/unpack.js` is the other half."""

import base64
import json
import math
import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from imsg_ros.benchmark.trial import Trial

RESOLUTION = 0.01  # of metres, seconds and radians alike
LARGEST = 2**28  # in those units; the difference of two such numbers still packs into 32 bits


def outcome(trial: Trial) -> tuple[int, str]:
    """How badly the trial went, 0 being the worst, and a word for it."""
    if trial.scores.get("contact") == 1:
        return 0, "contact"
    if trial.scores.get("collision") == 1:
        return 1, "collision"
    if trial.scores.get("arrived") == 0:
        return 2, "no arrival"
    return 3, "arrived" if trial.scores.get("arrived") == 1 else ""


def worst_first(trials: Iterable[Trial]) -> list[Trial]:
    """By outcome, then by how near anybody came. A trial without a step has nothing to play."""

    def rank(trial: Trial) -> tuple[int, float]:
        nearest = trial.scores.get("min_distance", math.nan)
        return outcome(trial)[0], math.inf if math.isnan(nearest) else nearest

    return sorted((trial for trial in trials if len(trial.times)), key=rank)


def pack(trial: Trial) -> dict[str, Any]:
    """What the list of trials shows, and the rest compressed until somebody plays it."""
    known = trial.robot[np.isfinite(trial.robot[:, :2]).all(axis=1), :2]
    origin = known[0] if len(known) else np.zeros(2)
    series = {
        "times": trial.times - trial.times[0],
        "robot": trial.robot - (*origin, 0, 0),
        "commands": trial.commands,
        "goals": trial.goals - origin,
        "people": trial.people - origin,
        "beliefs": trial.gives_way,
        "plans": trial.plans - origin,
        "walls": trial.walls - origin,
    }
    tables = {
        name: values.reshape(len(values), math.prod(values.shape[1:]))
        for name, values in series.items()
    }
    layout = [(name, *table.shape) for name, table in tables.items()]
    text = {"names": trial.names, "statuses": trial.statuses, "layout": layout}
    return {
        "method": trial.method,
        "scenario": trial.scenario,
        "seed": str(trial.seed),
        "outcome": outcome(trial)[1],
        "scores": {name: round(x, 3) for name, x in trial.scores.items() if math.isfinite(x)},
        "robotRadius": trial.robot_radius,
        "personRadius": trial.person_radius,
        "resolution": RESOLUTION,
        "text": _compress(json.dumps(text).encode()),
        "numbers": _compress(_encode(np.concatenate([t.T.ravel() for t in tables.values()]))),
    }


def _encode(values: np.ndarray) -> bytes:
    """Smooth motion as bytes that compress well: small differences, their low bytes together."""
    known = np.isfinite(values)
    rounded = np.rint(np.where(known, values, 0) / RESOLUTION).clip(-LARGEST, LARGEST)
    marked = (2 * rounded.astype(np.int32) + 1) * known  # odd if known
    steps = np.diff(marked, prepend=np.int32(0))
    unsigned = ((steps << 1) ^ (steps >> 31)).astype("<u4")
    return unsigned.view(np.uint8).reshape(-1, 4).T.tobytes()


def _compress(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content)).decode()
