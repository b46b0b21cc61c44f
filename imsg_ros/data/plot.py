"""A picture of what was read, in which a wrong axis, unit or frame is seen at a glance."""

import io
import math
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from imsg_ros.data.cleaning import summarise
from imsg_ros.data.recording import Recording, Track
from imsg_ros.support.errors import InputError, require
from imsg_ros.support.files import write_atomically

MAX_PANELS = 12
MAX_POINTS = 200_000  # in one panel; beyond that, rows are skipped
SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def check_picture_path(path: Path) -> None:
    """Fail before a long read, and never write a picture over a recording."""
    if path.suffix.lower() not in SUFFIXES or path.is_dir():
        raise InputError(f"--plot names the picture to write, a .png, .svg or .pdf; not {path}")
    require("matplotlib", "tools")


def write_plot(path: Path, recordings: Sequence[Recording]) -> None:
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # A name may be in any script.
        draw(recordings).savefig(content, format=path.suffix[1:].lower(), dpi=110)
    write_atomically(path, content.getvalue())


def draw(recordings: Sequence[Recording]) -> Any:
    """A figure with a panel for each recording, or for some spread evenly over them."""
    count = min(len(recordings), MAX_PANELS)
    shown = np.linspace(0, len(recordings) - 1, count).round().astype(int)
    columns = math.ceil(math.sqrt(count))
    rows, inches = math.ceil(count / columns), 7.0 if count == 1 else 4.5
    figure = require("matplotlib.figure", "tools").Figure(
        (inches * columns, 0.85 * inches * rows + 0.3), layout="constrained"
    )
    for panel, number in enumerate(shown, 1):
        _draw_recording(figure.add_subplot(rows, columns, panel), recordings[number])
    some = f"{count} of {len(recordings)} recordings. " if count < len(recordings) else ""
    legend = "A colour is a person, a dot is where a track starts, and a robot is dashed and black."
    figure.supxlabel(some + legend, fontsize=9)
    return figure


def _draw_recording(axes: Any, recording: Recording) -> None:
    lines = require("matplotlib.collections", "tools").LineCollection
    step = sum(len(track.times) for track in recording.tracks) // MAX_POINTS + 1

    def path(track: Track) -> np.ndarray:
        return np.r_[track.positions[::step], track.positions[-1:]]

    people = [track for track in recording.tracks if not track.is_robot]
    numbers: dict[str, int] = {}
    colours = [f"C{numbers.setdefault(track.person, len(numbers)) % 10}" for track in people]
    width = 1.2 if len(people) < 50 else 0.6
    axes.add_collection(lines(list(map(path, people)), colors=colours, linewidths=width))
    axes.scatter(*np.array([track.positions[0] for track in people]).T, s=12 * width, c=colours)
    robots = [path(track) for track in recording.tracks if track.is_robot]
    if robots:
        axes.add_collection(lines(robots, colors="black", linestyles="--", linewidths=1.2))
        axes.scatter(*np.array([each[0] for each in robots]).T, s=20, c="black", marker="s")
    axes.autoscale()
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.grid(alpha=0.25)

    count, _, seconds, speed = summarise([recording])
    name = "".join(letter if letter.isprintable() else "?" for letter in recording.name)
    figures = f"{count} {'person' if count == 1 else 'people'}, {seconds:.1f} s"
    figures += "" if speed is None else f", median {speed:.2f} m/s"
    title = f"{name if len(name) <= 46 else '…' + name[-45:]}\n{figures}"
    axes.set_title(title, fontsize=9, parse_math=False)
