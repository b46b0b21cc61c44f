"""Any mix of files and folders to recordings. A file's format is recognised from its content."""

import sys
import zipfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from imsg_ros.data import trials
from imsg_ros.data.recording import Recording
from imsg_ros.data.source import Source
from imsg_ros.data.tracks import build_recording


def read_recordings(
    paths: Iterable[str | Path], fps: float | None = None, unit: str | None = None
) -> list[Recording]:
    files: dict[Path, Source] = {}
    for path in paths:
        source = Source(Path(path), fps, unit).with_own_options()
        files[source.path] = source
    recordings = []
    for source in files.values():
        recordings += _read(source)
    for recording in recordings:
        for warning in recording.warnings:
            print(f"warning: {recording.name}: {warning}", file=sys.stderr)
    return recordings


def _read(source: Source) -> list[Recording]:
    path = source.path
    if (path / trials.STATES).exists():
        return [trials.read_trial(path)]
    if path.is_dir():
        return [r for p in sorted(path.iterdir()) for r in _read(Source(p, source.fps))]
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            return trials.read_zipped_trials(path, archive)
    rows = np.loadtxt(path)
    if rows.shape[1] == 8:
        rows = rows[:, [0, 1, 2, 4]]
    fps = source.fps or np.diff(np.unique(rows[:, 0])).min() / 0.4
    people = [str(int(person)) for person in rows[:, 1]]
    return [build_recording(str(path), people, rows[:, 0] / fps, rows[:, 2:4])]
