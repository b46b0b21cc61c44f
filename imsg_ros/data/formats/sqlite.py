"""SQLite files: the trajectories that JuPedSim writes, and what tells them from a ROS 2 bag."""

import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np

from imsg_ros.data.cleaning import MAX_COORDINATE, build_recording
from imsg_ros.data.formats.text import MAX_LINES
from imsg_ros.data.recording import Recording
from imsg_ros.data.source import METRES, Source, UnknownFormatError
from imsg_ros.support.errors import InputError

MARK = b"SQLite format 3\0"


def _connect(path: Path) -> "closing[sqlite3.Connection]":
    return closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True))


def table_names(path: Path) -> list[str]:
    """Empty if the file is too damaged to say."""
    try:
        with _connect(path) as database:
            rows = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
            return [name for (name,) in rows]
    except sqlite3.Error:
        return []


def read_jupedsim(source: Source) -> Recording:
    tables = table_names(source.path)
    if "trajectory_data" not in tables:
        raise UnknownFormatError(
            f"{source.name} is an SQLite file, but neither a ROS 2 bag nor JuPedSim's. "
            f"Its tables are {', '.join(tables[:20])}; export the one with the tracks as CSV"
        )
    try:
        with _connect(source.path) as database:
            if database.execute("SELECT count(*) FROM trajectory_data").fetchone()[0] > MAX_LINES:
                raise InputError(f"{source.name} is over the limit of {MAX_LINES:,} rows")
            rows = database.execute("SELECT id, frame, pos_x, pos_y FROM trajectory_data")
            table: np.ndarray = np.fromiter(rows, np.dtype((float, 4))).reshape(-1, 4)
            query = "SELECT value FROM metadata WHERE key = 'fps'"
            rate = database.execute(query).fetchone() if "metadata" in tables else None
            stated = float(rate[0]) if rate else 0.0
        if not (np.abs(table[:, 1:]) < MAX_COORDINATE).all():
            raise ValueError("a frame or a position is missing or out of range")
    except InputError:
        raise
    except (sqlite3.Error, TypeError, ValueError) as error:
        raise InputError(f"{source.name} cannot be read as JuPedSim's: {error}") from error
    fps = source.choose("fps", stated if 0.001 <= stated <= 1e9 else None)
    if fps is None:
        raise InputError(f"{source.name} does not say its frame rate; give --fps")
    people = [f"{person:.0f}" for person in table[:, 0].tolist()]
    positions = table[:, 2:] * METRES[source.choose("unit", "m")]
    return build_recording(source.name, people, table[:, 1] / fps, positions)
