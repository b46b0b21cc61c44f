"""Say what was read from recordings: people, rows, duration, median speed and repairs.

It takes ROS 1 and ROS 2 bags; tables as CSV, TSV or .xlsx, with a row or a group of columns for
each person; ETH/UCY, obsmat, TrajNet++, PeTrack, ATC and JuPedSim files; the output of imsg
generate; the paper's published trials; and folders, archives and compressed files of these.
"""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from imsg_ros.cli.options import add_reader_options, read_from
from imsg_ros.data.cleaning import summarise
from imsg_ros.data.plot import check_picture_path, write_plot
from imsg_ros.data.recording import Recording
from imsg_ros.data.source import PATH_HELP, to_stderr
from imsg_ros.support.console import table

LISTED = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="FILE", help=PATH_HELP)
    add_reader_options(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw the tracks to a .png, .svg or .pdf"
    )


def run(arguments: argparse.Namespace) -> int:
    said: list[str] = []

    def say(line: str) -> None:
        said.append(line)
        to_stderr(line)

    if arguments.plot:
        check_picture_path(arguments.plot)
    recordings = read_from(arguments.paths, arguments, say)
    if arguments.plot:
        write_plot(arguments.plot, recordings)
    total = _figures(recordings)
    each = [{"name": recording.name, **_figures([recording])} for recording in recordings]
    if arguments.json:
        print(json.dumps({**total, "recordings": each, "messages": said}, indent=2))
        return 0
    rows = [list(figures.values()) for figures in each[:LISTED]]
    if len(each) > 1:
        rows.append([f"all {len(each)}", *total.values()])
    titles = ["recording", *total]
    shown = slice(None if total["robots"] else -1)
    print(table(titles[shown], [[_text(cell) for cell in row[shown]] for row in rows]))
    return 0


def _figures(recordings: Sequence[Recording]) -> dict[str, Any]:
    figures = {
        name: round(value, 6) if isinstance(value, float) else value
        for name, value in summarise(recordings)._asdict().items()
    }
    for repair in ("gaps", "duplicates", "jumps"):
        figures[repair] = sum(recording.repairs.get(repair, 0) for recording in recordings)
    figures["robots"] = sum(
        len({track.person for track in each.tracks if track.is_robot}) for each in recordings
    )
    return figures


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.2f}"
    # A file's name need not be valid text.
    return "-" if cell is None else str(cell).encode(errors="replace").decode()
