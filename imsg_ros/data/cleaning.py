"""From a file's rows, in any order, to clean tracks. Nothing is smoothed or interpolated."""

from collections.abc import Collection, Iterable, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from imsg_ros.data.recording import Recording, Track
from imsg_ros.support.errors import InputError

LONG_GAP = 1.0  # s
JUMP_SPEED = 4.0  # m/s
JUMP_DISTANCE = 0.25  # m; less than this is a tracker's noise, however short the step
WALKING_SPEEDS = (0.2, 3.0)  # m/s
STROLL = 0.5  # m/s
MAX_COORDINATE = 1e9  # m
SPEED_WARNING = "the median speed is"


class Summary(NamedTuple):
    people: int
    rows: int
    duration_s: float
    median_speed_mps: float | None  # None if nobody is seen twice


def build_recording(
    name: str,
    people: Iterable[str],
    times: np.ndarray,
    positions: np.ndarray,
    warnings: Sequence[str] = (),
    robots: Collection[str] = (),
) -> Recording:
    """Sort rows into tracks, keep the first of duplicates, and cut at long gaps and jumps."""
    if not len(times):
        raise InputError(f"{name} holds no positions")
    who, found = numbered(people)
    ranked = sorted(range(len(found)), key=lambda number: (len(found[number]), found[number]))
    who, names = np.argsort(ranked)[who], [found[number] for number in ranked]
    clashes = count_clashes(who, times, positions)
    order = np.lexsort((times, who))
    order = order[np.r_[True, (np.diff(who[order]) != 0) | (np.diff(times[order]) > 1e-6)]]
    duplicates = len(times) - len(order)
    who, times, positions = who[order], times[order], positions[order]

    same = np.diff(who) == 0
    seconds = np.where(same, np.diff(times), np.inf)
    steps = np.diff(positions, axis=0)
    usual_seconds = float(np.median(seconds[same])) if same.any() else 0.0
    is_robot = np.array([person in robots for person in names])[who]
    walked = same & ~is_robot[1:]
    speeds = np.hypot(*steps[walked].T) / seconds[walked]
    speed = float(np.median(speeds)) if len(speeds) else None
    gaps = same & (seconds > max(LONG_GAP, 1.5 * usual_seconds) + 1e-6)
    jumps = _jumps(steps, seconds, same & ~gaps, speed or 0.0)

    bounds = np.r_[0, np.flatnonzero(~same | gaps | jumps) + 1, len(times)]
    tracks = tuple(
        Track(
            names[who[start]], times[start:end], positions[start:end], None, bool(is_robot[start])
        )
        for start, end in pairwise(bounds)
    )
    warnings = list(warnings)
    # People who mostly stand still walk now and then, which a wrong unit or rate would hide.
    if speed is not None and (
        speed > WALKING_SPEEDS[1]
        or (speed < WALKING_SPEEDS[0] and np.percentile(speeds, 90) < STROLL)
    ):
        warnings.append(f"{SPEED_WARNING} {speed:.3g} m/s, {_speed_advice(speed)}")
    if duplicates > len(times) / 4 or clashes > len(times) / 100:
        warnings.append(
            f"{duplicates} rows repeat a person and a time, and are left out; check that the times "
            "are exact enough. If a table has a column for the trial, or a better one for the "
            "person, give --columns scene=TITLE or id=TITLE"
        )
    gaps, jumps = gaps & walked, jumps & walked
    repairs = {"gaps": int(gaps.sum()), "duplicates": duplicates, "jumps": int(jumps.sum())}
    return Recording(name, tracks, repairs, tuple(warnings))


def _speed_advice(speed: float) -> str:
    if speed < WALKING_SPEEDS[0]:
        return "which is right only if people mostly stand; check --fps and --unit"
    if speed < 20:
        return "which nobody walks at; check --fps and --unit, and leave out vehicles with --drop"
    unit = "cm" if speed < 300 else "mm"
    return f"which nobody walks at; check --fps, or give --unit {unit} if that is its unit"


def numbered(names: Iterable[str]) -> tuple[np.ndarray, list[str]]:
    """A number for each name, and the distinct names in the order in which they first come."""
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(name, len(numbers)) for name in names], int), list(numbers)


def count_clashes(who: np.ndarray, times: np.ndarray, positions: np.ndarray) -> int:
    """The rows that put a person in a second place at one time."""
    order = np.lexsort((times, who))
    repeats = (np.diff(who[order]) == 0) & (np.diff(times[order]) <= 1e-6)
    return int((repeats & (np.hypot(*np.diff(positions[order], axis=0).T) > JUMP_DISTANCE)).sum())


def _jumps(steps: np.ndarray, seconds: np.ndarray, joined: np.ndarray, usual: float) -> np.ndarray:
    """Steps too fast for a walker which, unlike a runner's, continue neither neighbouring step."""
    seconds = np.where(joined, seconds, 1.0)[:, None]
    velocities = np.pad(steps / seconds * joined[:, None], ((1, 1), (0, 0)))
    lengths = np.hypot(*steps.T)
    surprise = np.minimum(
        np.hypot(*(steps - velocities[:-2] * seconds).T),
        np.hypot(*(steps - velocities[2:] * seconds).T),
    )
    # A wrong unit is reported as a wrong speed, not as a jump at every step.
    fast = lengths > max(JUMP_SPEED, 3 * usual) * seconds[:, 0]
    return joined & fast & (surprise > np.maximum(JUMP_DISTANCE, lengths / 2))


def usual_step(who: np.ndarray, when: np.ndarray, values: np.ndarray) -> float:
    """The median change of (rows, n) values from one person's row to their next, or infinity."""
    order = np.lexsort((when, who))
    changes = np.linalg.norm(np.diff(values[order], axis=0), axis=1)
    changes = changes[(np.diff(who[order]) == 0) & (np.diff(when[order]) > 0) & (changes >= 0)]
    return float(np.median(changes)) if len(changes) else np.inf


def summarise(recordings: Sequence[Recording]) -> Summary:
    """The people's totals, and the median raw speed between each person's consecutive rows."""
    people, rows, duration, speeds = 0, 0, 0.0, [np.empty(0)]
    for recording in recordings:
        tracks = [track for track in recording.tracks if not track.is_robot]
        tracks.sort(key=lambda track: (track.person, track.times[0]))
        if not tracks:
            continue
        duration += max(t.times[-1] for t in tracks) - min(t.times[0] for t in tracks)
        for _, group in groupby(tracks, lambda track: track.person):
            walk = np.concatenate([np.c_[track.times, track.positions] for track in group])
            steps = np.diff(walk, axis=0)
            speeds.append(np.hypot(steps[:, 1], steps[:, 2]) / steps[:, 0])
            people, rows = people + 1, rows + len(walk)
    pooled = np.concatenate(speeds)
    return Summary(people, rows, float(duration), float(np.median(pooled)) if len(pooled) else None)
