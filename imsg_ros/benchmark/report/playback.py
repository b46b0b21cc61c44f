"""The player's list of trials, and which of them the page has room to play."""

import json
import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from imsg_ros.benchmark.report import encounters, glossary, packing
from imsg_ros.benchmark.trial import Trial

GAME_SHARE = 0.6  # of the room, at most
RIVAL = "MPC"  # the method that is shown beside the first, if it was run
WENT_WELL = 3  # as `outcome` ranks it

# Why a trial has no motion, and what would give it some: a sentence or two.
Excuse = Callable[[Trial], str]


def not_stored(trial: Trial) -> str:
    return "Only its scores were stored."


def outcome(trial: Trial) -> tuple[int, str]:
    """How badly the trial went, 0 being the worst, and a word for it."""
    if trial.scores.get("contact") == 1:
        return 0, "contact"
    if trial.scores.get("collision") == 1:
        return 1, "collision"
    if trial.scores.get("arrived") == 0:
        return 2, "no arrival"
    return WENT_WELL, "arrived" if trial.scores.get("arrived") == 1 else ""


def worst_first(trials: Iterable[Trial]) -> list[Trial]:
    """By outcome, then by how near anybody came."""

    def rank(trial: Trial) -> tuple[int, float]:
        nearest = trial.scores.get("min_distance", math.nan)
        return outcome(trial)[0], math.inf if math.isnan(nearest) else nearest

    return sorted(trials, key=rank)


def playlist(trials: Iterable[Trial], room: int, excuse: Excuse = not_stored) -> dict[str, Any]:
    """All that the player needs, in `room` characters of JSON. It lists every trial."""
    trials = list(trials)
    ordered, methods = worst_first(trials), dict.fromkeys(trial.method for trial in trials)
    content = {
        "index": packing.pack_json([_entry(trial, excuse) for trial in ordered]),
        "methods": [(method, glossary.method_meaning(method)) for method in methods],
        "terms": glossary.terms(trials),
        "rival": RIVAL,
    }
    motions = _motions(ordered, room - packing.size(content) - 32)
    games = [index for index in _worth_a_game(ordered) if "game" in motions.get(index, ())]
    return content | {"motions": motions, "first": games[0] if games else min(motions, default=0)}


def _entry(trial: Trial, excuse: Excuse) -> list[Any]:
    """A row of the list, as `page/trials.js` names its columns."""
    scores = {name: x for name, x in trial.scores.items() if math.isfinite(x)}
    nearest = round(scores["min_distance"], 2) if "min_distance" in scores else None
    # The time of a trial that does not arrive is a penalty, and not how long it plays.
    time = round(scores["time"], 1) if scores.get("arrived") and "time" in scores else None
    why = "" if len(trial.times) else excuse(trial)
    labels = trial.method, trial.scenario, str(trial.seed)
    return [*labels, outcome(trial)[1], scores.get("crossing"), nearest, time, why]


def _motions(ordered: Sequence[Trial], room: int) -> dict[int, dict[str, Any]]:
    """By index. An episode is taken for all its methods or for none, so that they can be compared.

    Those with a game come first. The rest of the room goes to each method's worst, in turn,
    and last to the episodes that only some methods have stored.
    """
    episodes: dict[str, list[int]] = {}
    for index, trial in enumerate(ordered):
        if len(trial.times):
            episodes.setdefault(episode(trial), []).append(index)
    motions: dict[int, dict[str, Any]] = {}
    used = 0

    def lacking(index: int) -> dict[int, dict[str, Any]]:
        same = (k for k in episodes[episode(ordered[index])] if k not in motions)
        return {k: packing.pack(ordered[k]) | {"moment": key_moment(ordered[k])} for k in same}

    for index in _worth_a_game(ordered):
        entries, game = lacking(index), packing.pack_game(ordered[index])
        size = sum(map(packing.size, [game, *entries.values()]))
        if used + size <= GAME_SHARE * room:
            motions |= entries
            motions[index]["game"] = game
            used += size
        elif motions:
            break
    stored = sorted(index for same in episodes.values() for index in same)
    turns = _in_turn(stored, lambda k: ordered[k].method)
    methods = {ordered[index].method for index in stored}
    partial = {episode(t) for t in ordered if t.method in methods and not len(t.times)}
    turns.sort(key=lambda k: (episode(ordered[k]) in partial, outcome(ordered[k])[0] == WENT_WELL))
    for index in turns:
        entries = lacking(index)
        if (used := used + sum(map(packing.size, entries.values()))) > room:
            break
        motions |= entries
    return motions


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
    """The step most worth seeing: the first contact, where the game matters most, the closest."""
    if contacts := encounters.contacts(trial):
        return contacts[0].first
    if (effect := game_effect(trial)[:: packing.GAME_STRIDE]).any():
        return packing.GAME_STRIDE * int(effect.argmax())
    closest = encounters.closest(trial)
    return closest.step if closest else 0


def showcase_first(trials: Iterable[Trial]) -> list[Trial]:
    """Arrivals with a game first, by how much the game mattered."""
    return sorted(trials, key=_showcase_rank)


def _showcase_rank(trial: Trial) -> tuple[bool, bool, float]:
    return not trial.has_strategies, outcome(trial)[0] < WENT_WELL, -game_effect(trial).max()


def episode(trial: Trial) -> str:
    """The same for each method that met the same people."""
    return json.dumps([trial.scenario, str(trial.seed), trial.scores.get("crossing")])


def _worth_a_game(trials: Sequence[Trial]) -> list[int]:
    """The best of each method and scenario, then the second best, and so on."""
    indices = [index for index, trial in enumerate(trials) if trial.has_strategies]
    indices.sort(key=lambda k: _showcase_rank(trials[k]))
    return _in_turn(indices, lambda k: (trials[k].method, trials[k].scenario))


def _in_turn(indices: Sequence[int], group: Callable[[int], Hashable]) -> list[int]:
    """The first of each group, then the second of each, and so on."""
    seen: Counter[Hashable] = Counter()
    turns = {}
    for index in indices:
        turns[index] = seen[group(index)]
        seen[group(index)] += 1
    return sorted(indices, key=turns.__getitem__)
