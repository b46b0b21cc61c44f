"""One scene in several files, such as a file for each person.

A folder's files of one walker each that overlap in time are joined if their ids differ or their
clocks count from 1970, unless the walkers coincide as lone trials of one course do.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, islice, pairwise
from pathlib import Path

import numpy as np

from imsg_ros.data.cleaning import SPEED_WARNING, build_recording
from imsg_ros.data.formats.table.reader import LONE_WALKER
from imsg_ros.data.recording import Recording, Track
from imsg_ros.data.source import Source

SAME_PLACE = 0.3  # m; two people in one scene neither start nor stay this close
CALENDAR = 1e9  # s; a clock that reads more than this counts from 1970, so files share it


def join_files(folder: Source, recordings: list[Recording]) -> list[Recording]:
    """Join the recordings of a folder's files, where the user or the files say that they belong."""
    if folder.join is False or len(recordings) < 2:
        return recordings
    if folder.join:
        return [_joined(folder.name, recordings)]
    parts = [each for each in recordings if len({track.person for track in each.tracks}) == 1]
    changed: dict[int, Recording | None] = {}
    overlaps = _overlapping(parts)
    for files in overlaps:
        names = [each.tracks[0].person for each in files]
        distinct = len(set(names)) == len(names) and LONE_WALKER not in names
        if (distinct or _span(files[0])[0] > CALENDAR) and not _collide(files):
            folder.note(
                f"{len(files)} files of one walker each overlap in time, and are read as one "
                "scene; --no-join keeps them apart"
            )
            name = (
                folder.name if len(overlaps) == 1 else f"{files[0].name} and {len(files) - 1} more"
            )
            changed |= dict.fromkeys(map(id, files)) | {id(files[0]): _joined(name, files)}
        else:
            warning = (
                f"it is one of {len(files)} files of one walker each, which are read apart, so "
                "nobody in them meets anybody. If they are one scene, give --join"
            )
            changed[id(files[0])] = replace(files[0], warnings=(*files[0].warnings, warning))
    apart = [each for each in recordings if id(each) not in changed and _span(each)[0] > CALENDAR]
    for files in _overlapping(apart):
        if sum(any(track.is_robot for track in each.tracks) for each in files) < 2:
            warning = (
                f"it was recorded at the same time as {files[1].name}, and is read apart. "
                "If they are one scene, give --join"
            )
            changed[id(files[0])] = replace(files[0], warnings=(*files[0].warnings, warning))
    return list(filter(None, (changed.get(id(each), each) for each in recordings)))


def _span(recording: Recording) -> tuple[float, float]:
    tracks = recording.tracks
    return min(track.times[0] for track in tracks), max(track.times[-1] for track in tracks)


def _overlapping(recordings: Sequence[Recording]) -> list[list[Recording]]:
    groups: list[list[Recording]] = []
    end = -np.inf
    for recording in sorted(recordings, key=lambda each: _span(each)[0]):
        if _span(recording)[0] >= end:
            groups.append([])
        groups[-1].append(recording)
        end = max(end, _span(recording)[1])
    return [group for group in groups if len(group) > 1]


def _collide(recordings: Sequence[Recording]) -> bool:
    """Lone trials on one course coincide when they are laid over one another."""
    longest = [max(each.tracks, key=lambda track: len(track.times)) for each in recordings]
    pairs = list(islice(combinations(longest, 2), 200))
    return sum(_meet(*pair) for pair in pairs) > len(pairs) / 4


def _meet(first: Track, second: Track) -> bool:
    some = slice(None, None, len(first.times) // 500 + 1)
    times, positions = first.times[some], first.positions[some]
    other = [np.interp(times, second.times, axis, np.nan, np.nan) for axis in second.positions.T]
    gaps = np.hypot(*(positions.T - other))
    close = gaps[np.isfinite(gaps)] < SAME_PLACE
    return bool(len(close) and (close[0] or close.mean() > 0.25))


def _joined(name: str, recordings: Sequence[Recording]) -> Recording:
    spans: dict[str, list[tuple[float, float]]] = {}
    for recording in recordings:
        for track in recording.tracks:
            spans.setdefault(track.person, []).append((track.times[0], track.times[-1]))
    # One id in files that follow one another is one person, but at one time it is several.
    shared = {
        person
        for person, each in spans.items()
        if any(later[0] < earlier[1] for earlier, later in pairwise(sorted(each)))
    }
    tracks, people, robots = [], list[str](), set()
    for recording in recordings:
        for track in recording.tracks:
            apart = track.person in shared and not track.is_robot
            person = f"{Path(recording.name).name}: {track.person}" if apart else track.person
            people += [person] * len(track.times)
            robots |= {person} if track.is_robot else set()
            tracks.append(track)
    warnings = [
        f"{Path(each.name).name}: {warning}"
        for each in recordings
        for warning in each.warnings
        if not warning.startswith(SPEED_WARNING)
    ]
    times = np.concatenate([track.times for track in tracks])
    positions = np.concatenate([track.positions for track in tracks])
    joined = build_recording(name, people, times, positions, warnings, robots)
    joined.repairs["duplicates"] += sum(each.repairs.get("duplicates", 0) for each in recordings)
    return joined
