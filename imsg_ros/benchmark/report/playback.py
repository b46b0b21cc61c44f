"""Trials as the report's player takes them. `page/unpack.js` is the other half."""

import base64
import json
import math
import zlib
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from imsg_ros.benchmark.trial import Trial
from imsg_ros.interface.footprint import parse_footprint

RESOLUTION = 0.01  # of metres, seconds and radians alike
LARGEST = 2**28  # in those units; the difference of two such numbers still packs into 32 bits
GAME_RESOLUTION = 0.025  # of metres, and of weights in which the nominal one is 1
COST_RESOLUTION = 0.001
GAME_STRIDE = 2  # steps between the games that are shown
GAME_SHARE = 0.6  # of the room, at most
RIVAL = "MPC"  # the method that is shown beside the first, if it was run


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


def playlist(trials: Iterable[Trial], room: int) -> dict[str, Any]:
    """All that the player needs, in `room` characters of JSON.

    Trials with a game come first, beside the other methods' runs of the same episodes. The rest
    of the room goes to the worst.
    """
    ordered = worst_first(trials)
    episodes = list(map(episode, ordered))
    packed: dict[int, dict[str, Any]] = {}
    games, used = [], 0
    for index in _worth_a_game(ordered):
        same = [k for k, own in enumerate(episodes) if own == episodes[index] and k not in packed]
        entries, game = {k: pack(ordered[k]) for k in same}, _pack_game(ordered[index])
        size = _size([game, *entries.values()])
        if used + size <= GAME_SHARE * room:
            packed |= entries
            packed[index]["game"] = game
            games.append(index)
            used += size
        elif games:
            break
    for index, trial in enumerate(ordered):
        if index not in packed:
            entry = pack(trial)
            if (used := used + _size(entry)) > room:
                break
            packed[index] = entry
    kept = sorted(packed)
    return {
        "trials": [packed[index] for index in kept],
        "omitted": len(ordered) - len(kept),
        "first": kept.index(games[0]) if games else 0,
        "rival": RIVAL,
    }


def game_effect(trial: Trial) -> np.ndarray:
    """At each step, how far the game moves the people's mean trajectories, in all.

    It counts less for people far from the robot, and for those just seen, who might go anywhere.
    """
    if not trial.has_strategies:
        return np.zeros(len(trial.times))
    nominal, settled = np.moveaxis(trial.means[:, :, :, -1].astype(float), 2, 0)
    offsets = np.nan_to_num(trial.samples[:, :, :, -1] - nominal[:, :, None])
    variance = (offsets**2).sum(axis=(2, 3)) / max(offsets.shape[2], 1)
    distance = np.linalg.norm(trial.means[:, :, 0, 0].astype(float), axis=-1)
    shift = np.linalg.norm(settled - nominal, axis=-1)
    return np.nansum(shift / (1 + variance) / (1 + distance), axis=1)


def key_moment(trial: Trial) -> int:
    """The step most worth seeing: where the game matters most, or else the nearest approach."""
    effect = game_effect(trial)
    if effect.any() and trial.scores.get("contact") != 1:
        return GAME_STRIDE * int(effect[::GAME_STRIDE].argmax())
    distances = np.linalg.norm(trial.people - trial.robot[:, None, :2], axis=-1)
    nearest = np.nan_to_num(distances, nan=np.inf).min(axis=1, initial=np.inf)
    return int(nearest.argmin())


def showcase_first(trials: Iterable[Trial]) -> list[Trial]:
    """Arrivals with a game first, by how much the game mattered."""
    return sorted(trials, key=_showcase_rank)


def _showcase_rank(trial: Trial) -> tuple[bool, bool, float]:
    return not trial.has_strategies, outcome(trial)[0] < 3, -game_effect(trial).max()


def episode(trial: Trial) -> str:
    """The same for each method that met the same people."""
    return json.dumps([trial.scenario, str(trial.seed), trial.scores.get("crossing")])


def _worth_a_game(trials: Sequence[Trial]) -> list[int]:
    """The best of each method and scenario, then the second best, and so on."""
    indices = [index for index, trial in enumerate(trials) if trial.has_strategies]
    indices.sort(key=lambda k: _showcase_rank(trials[k]))
    seen: Counter[tuple[str, str]] = Counter()
    turns = {}
    for index in indices:
        row = trials[index].method, trials[index].scenario
        turns[index], seen[row] = seen[row], seen[row] + 1
    return sorted(indices, key=turns.__getitem__)


def _size(content: Any) -> int:
    return len(as_json(content)) + 16


def as_json(content: Any) -> str:
    """Safe inside a script element."""
    return json.dumps(content, separators=(",", ":")).replace("<", "\\u003c")


def _pack_game(trial: Trial) -> dict[str, Any]:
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
        "episode": episode(trial),
        "moment": key_moment(trial),
        "outcome": outcome(trial)[1],
        "scores": {name: round(x, 3) for name, x in trial.scores.items() if math.isfinite(x)},
        "robotRadius": trial.robot_radius,
        "footprint": parse_footprint(trial.footprint).tolist(),
        "personRadius": trial.person_radius,
        "resolution": RESOLUTION,
        "text": _compress(json.dumps(text).encode()),
        "numbers": _compress(_encode(np.concatenate([t.T.ravel() for t in tables.values()]))),
    }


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
