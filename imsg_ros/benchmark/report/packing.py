"""A trial's motion as compact text for the page. `page/unpack.js` is the other half."""

import base64
import json
import math
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from imsg_ros.benchmark.report import encounters
from imsg_ros.benchmark.trial import Trial
from imsg_ros.interface.footprint import parse_footprint

RESOLUTION = 0.01  # of metres, seconds and radians alike
LARGEST = 2**28  # in those units; the difference of two such numbers still packs into 32 bits
GAME_RESOLUTION = 0.025  # of metres, and of weights in which the nominal one is 1
COST_RESOLUTION = 0.001
GAME_STRIDE = 2  # steps between the games that are shown


def as_json(content: Any) -> str:
    """Safe inside a script element."""
    return json.dumps(content, separators=(",", ":")).replace("<", "\\u003c")


def size(content: Any) -> int:
    """The characters that it takes in the page, with its key."""
    return len(as_json(content)) + 16


def pack_json(content: Any) -> str:
    return _compress(json.dumps(content, separators=(",", ":")).encode())


def pack(
    trial: Trial,
    more_series: Mapping[str, np.ndarray] | None = None,
    more_places: Mapping[str, np.ndarray] | None = None,
) -> dict[str, Any]:
    """All of a trial but its game, compressed until somebody plays it."""
    known = trial.robot[np.isfinite(trial.robot[:, :2]).all(axis=1), :2]
    origin = known[0] if len(known) else np.zeros(2)
    places = {name: getattr(trial, name) for name in ("goals", "people", "plans", "walls")}
    series = {
        "times": trial.times - trial.times[0],
        "robot": trial.robot - (*origin, 0, 0),
        "commands": trial.commands,
        "beliefs": trial.gives_way,
        **{name: values - origin for name, values in {**places, **(more_places or {})}.items()},
        **(more_series or {}),
    }
    tables = {
        name: values.reshape(len(values), math.prod(values.shape[1:]))
        for name, values in series.items()
    }
    closest = encounters.closest(trial)
    text = {
        "layout": [(name, *table.shape) for name, table in tables.items()],
        "names": trial.names,
        "statuses": trial.statuses,
        "scores": {name: round(x, 3) for name, x in trial.scores.items() if math.isfinite(x)},
        "contacts": [contact._asdict() for contact in encounters.contacts(trial)],
        "closest": closest and closest._asdict(),
        "hasTrueSizes": encounters.has_true_sizes(trial),
        "robotRadius": trial.robot_radius,
        "footprint": parse_footprint(trial.footprint).tolist(),
        "personRadius": trial.person_radius,
    }
    return {
        "resolution": RESOLUTION,
        "text": pack_json(text),
        "numbers": _compress(_encode(np.concatenate([t.T.ravel() for t in tables.values()]))),
    }


def pack_game(trial: Trial) -> dict[str, Any]:
    """Trajectories have their points last, since neighbours along them differ least."""
    arrays = {
        "players": (trial.players, 1),
        "samples": (trial.samples.swapaxes(-1, -2), GAME_RESOLUTION),
        "sampleWeights": (trial.sample_weights, GAME_RESOLUTION),
        "means": (trial.means.swapaxes(-1, -2), RESOLUTION),
        "candidates": (trial.candidates.swapaxes(-1, -2), GAME_RESOLUTION),
        "candidateWeights": (trial.candidate_weights, GAME_RESOLUTION),
        "costs": (trial.costs, COST_RESOLUTION),
    }
    tensors = {}
    for name, (array, resolution) in arrays.items():
        shown = array[::GAME_STRIDE].astype(float)
        numbers = _compress(_encode(shown.ravel(), resolution))
        tensors[name] = {"shape": shown.shape, "resolution": resolution, "numbers": numbers}
    return {"stride": GAME_STRIDE, "costNames": trial.cost_names, "tensors": tensors}


def _encode(values: np.ndarray, resolution: float = RESOLUTION) -> bytes:
    """Smooth motion as bytes that compress well: small differences, their low bytes together."""
    known = np.isfinite(values)
    rounded = np.rint(np.where(known, values, 0) / resolution).clip(-LARGEST, LARGEST)
    marked = (2 * rounded.astype(np.int32) + 1) * known  # odd if known
    steps = np.diff(marked, prepend=np.int32(0))
    unsigned = ((steps << 1) ^ (steps >> 31)).astype("<u4")
    return unsigned.view(np.uint8).reshape(-1, 4).T.tobytes()


def _compress(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content)).decode()
