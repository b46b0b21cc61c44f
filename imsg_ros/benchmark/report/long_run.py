"""One long run, which the player shows on one clock, with a list of its notable moments."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from imsg_ros.benchmark.report import glossary, packing
from imsg_ros.benchmark.trial import Trial


@dataclass(frozen=True)
class Part(Trial):
    """A stretch of the run. It is never stored."""

    objects: tuple[str, ...] = ()  # those of `names` that move, but are not people
    # (steps, people), whom the planner reckons with though no sensor has just reported them
    unseen: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    kinds: tuple[str, ...] = ()  # (steps,), of what slows the robot; empty text where nothing does
    # (steps, 2), the place of that cause; NaN where there is none
    causes: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))


class Moment(NamedTuple):
    """Something that went on from the step `first` to `last`, and is best seen at `step`."""

    step: int
    first: int
    last: int
    kind: str  # by which the list is filtered
    title: str
    facts: str


def clock(parts: Sequence[Trial]) -> np.ndarray:
    """The seconds since the run began, at each of its steps."""
    times = np.concatenate([part.times for part in parts])
    return times - times[0]


def playlist(parts: Sequence[Part], moments: Sequence[Moment], room: int) -> dict[str, Any]:
    """All that the player needs, in `room` characters of JSON. Games get what the motion leaves."""
    firsts = np.cumsum([0, *(len(part.times) for part in parts)])[:-1].tolist()
    index = {
        "times": clock(parts).round(2).tolist(),
        "firsts": firsts,
        "opening": _opening(parts, moments),
        "moments": [moment._asdict() for moment in moments],
    }
    motions: dict[int, dict[str, Any]] = {}
    content = {"index": packing.pack_json(index), "terms": glossary.terms(parts)}
    room -= packing.size(content)
    for number, part in enumerate(parts):
        motion = packing.pack(part, {"unseen": part.unseen}, {"causes": part.causes})
        motion["objects"] = part.objects
        if (size := packing.size(motion)) > room:
            break
        motions[number], room = motion, room - size
    for number, motion in motions.items():
        if parts[number].has_strategies:
            game = packing.pack_game(parts[number])
            if (room := room - packing.size(game)) < 0:
                break
            motion["game"] = game
    return content | {"motions": motions}


def _opening(parts: Sequence[Part], moments: Sequence[Moment]) -> int:
    """The step of the longest moment, preferring those that somebody in sight causes."""
    apart = (np.linalg.norm(part.people - part.causes[:, None], axis=-1) for part in parts)
    placed = np.concatenate([(each < parts[0].person_radius).any(axis=1) for each in apart])
    ranked = sorted(moments, key=lambda each: (not placed[each.step], each.first - each.last))
    return ranked[0].step if ranked else 0
