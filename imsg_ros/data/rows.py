"""A table's positions before they are tracks: finding the scenes and the people among them."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from imsg_ros.data.cleaning import JUMP_SPEED, build_recording, count_clashes, numbered
from imsg_ros.data.linking import GATE, Linker
from imsg_ros.data.recording import Recording
from imsg_ros.data.source import listed
from imsg_ros.sensors.trackers import MAX_DETECTIONS
from imsg_ros.support.errors import InputError

TRIAL_ROWS = 1000  # on which following by position is tried before the ids are given up
SHORTEST_SCENE = 5  # rows, on average; a clock that turns back more often is merely unsorted


class Rows(NamedTuple):
    numbers: np.ndarray  # of the table's row that each position is from
    names: np.ndarray  # of strings
    times: np.ndarray
    positions: np.ndarray
    is_robot: np.ndarray

    def take(self, which: np.ndarray | slice) -> "Rows":
        return Rows(*(column[which] for column in self))

    def split(self, parts: np.ndarray) -> list["Rows"]:
        """The rows of each part, where parts are numbered from zero."""
        if not parts.any():
            return [self]
        order = np.argsort(parts, kind="stable")
        return list(map(self.take, np.split(order, np.flatnonzero(np.diff(parts[order])) + 1)))

    def clashes(self) -> int:
        people = self.take(~self.is_robot)
        return count_clashes(numbered(people.names)[0], people.times, people.positions)

    def linked(self, source_name: str) -> "Rows":
        """With people's names made anew, by following their positions."""
        order = np.flatnonzero(~self.is_robot)
        order = order[np.argsort(self.times[order], kind="stable")]
        names, linker = self.names.copy(), Linker()
        for moment in np.split(order, np.flatnonzero(np.diff(self.times[order])) + 1):
            if len(moment) > MAX_DETECTIONS:
                raise InputError(
                    f"{source_name} has no usable ids, and over {MAX_DETECTIONS} rows at one time"
                )
            if len(moment):
                names[moment] = linker.names(self.times[moment[0]], self.positions[moment])
        return self._replace(names=names)

    def to_recording(self, name: str, warnings: Sequence[str]) -> Recording:
        names, kept = self.names.copy(), ~self.is_robot
        people, robots = set(names[kept]), np.flatnonzero(self.is_robot)
        names[robots] = [f"robot {each}" if each in people else each for each in names[robots]]
        # A long table repeats its robot beside each person, which is no fault to report.
        keys = numbered(names[robots])[0] + 1j * self.times[robots]
        kept[robots[np.unique(keys, return_index=True)[1]]] = True
        times, positions = self.times[kept], self.positions[kept]
        return build_recording(name, names[kept], times, positions, warnings, set(names[robots]))


def split_at_restarts(rows: Rows, lines: Sequence[int], warnings: list[str]) -> list[Rows]:
    """Trials that follow one another in a file, each with the clock and the ids started anew."""
    bounds = np.r_[0, np.flatnonzero(np.diff(rows.times) < 0) + 1, len(rows.times)]
    if not 2 < len(bounds) <= len(rows.times) / SHORTEST_SCENE + 1:
        return [rows]
    runs = [rows.take(slice(start, end)) for start, end in pairwise(bounds)]
    clashes = rows.clashes()
    if clashes <= len(rows.times) / 100:
        crowded = [run for run in runs if _is_crowded(run)]
        starts = [
            later
            for earlier, later in pairwise(crowded)
            if earlier.times[-1] - later.times[0] > np.ptp(later.times) / 2
            and set(earlier.names[~earlier.is_robot]).isdisjoint(later.names)
        ]
        if starts:
            warnings.append(
                f"the clock starts again at line {lines[starts[0].numbers[0]]}, with other people, "
                "and all are read as one scene. If they are several, give --columns scene=TITLE "
                "for a column that numbers them; scene=none says that they are one"
            )
        return [rows]

    starts_at, seen = [0], set[tuple[str, float]]()
    for start, run in zip(bounds, runs, strict=False):
        keys = set(zip(run.names[~run.is_robot], run.times[~run.is_robot].tolist(), strict=True))
        if len(keys & seen) > 1:
            starts_at.append(start)
            seen.clear()
        seen |= keys
    scenes = [rows.take(slice(*span)) for span in pairwise([*starts_at, len(rows.times)])]
    if sum(scene.clashes() for scene in scenes) > clashes / 10:
        return [rows]
    warnings.append(
        f"the clock and the ids start again at line {lines[scenes[1].numbers[0]]}, so the file is "
        f"read as {len(scenes)} recordings. If it is one scene, another column tells people "
        "apart: give --columns id=TITLE"
    )
    return scenes


def _is_crowded(run: Rows) -> bool:
    """Unlike a run of a file that is sorted by person, it has several people at a time."""
    times = run.times[~run.is_robot]
    return 2 < len(np.unique(times)) < 0.75 * len(times)


def with_lasting_ids(rows: Rows, source_name: str, warnings: list[str]) -> Rows:
    """Follow people by position where the ids only count a file's rows, or each time's."""
    people = rows.take(~rows.is_robot)
    count = len(people.names)
    advice = "so people are followed by their positions; --columns id=TITLE names a better column"
    if len(set(people.names)) == count and len(np.unique(people.times)) > 2:
        warnings.append(f"no id comes twice, {advice}")
        return rows.linked(source_name)
    leaps = _steps(people)[2]
    if leaps.sum() > max(2, count / 10) and people.clashes() <= count / 100:
        first = people.take(np.argsort(people.times, kind="stable")[:TRIAL_ROWS])
        # With a wrong unit every step is a leap too, but then following positions fails.
        extra = len(set(first.linked(source_name).names)) - len(set(first.names))
        if extra < _steps(first)[2].sum() / 4 - 1:
            warnings.append(f"the ids leap from one person to another, {advice}")
            return rows.linked(source_name)
    _warn_of_vehicles(people, warnings)
    return rows


def _steps(rows: Rows) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each step between a person's rows: whose it is, its speed, and whether it is a leap."""
    who = numbered(rows.names)[0]
    order = np.lexsort((rows.times, who))
    seconds = np.diff(rows.times[order])
    real = (np.diff(who[order]) == 0) & (seconds > 1e-6)
    lengths, seconds = np.hypot(*np.diff(rows.positions[order], axis=0)[real].T), seconds[real]
    return who[order][1:][real], lengths / seconds, lengths > GATE + JUMP_SPEED * seconds


def _warn_of_vehicles(people: Rows, warnings: list[str]) -> None:
    who, speeds, _ = _steps(people)
    if not len(speeds):
        return
    limit = max(JUMP_SPEED, 2.5 * float(np.median(speeds)))
    steps, fast = np.bincount(who), np.bincount(who, speeds > limit)
    vehicles = np.flatnonzero((steps >= 10) & (fast > 0.6 * steps))
    if len(vehicles) and limit < 10:  # Beyond that, the warning about the median speed says more.
        names = numbered(people.names)[1]
        warnings.append(
            f"{listed(names[number] for number in vehicles)} mostly move at over {limit:.1f} m/s, "
            "as vehicles do; --drop leaves ids out, and --columns class=TITLE names their classes"
        )
