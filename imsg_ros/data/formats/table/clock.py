"""A table's times in seconds, from times, dates or frame numbers.

Times with no unit are read in whichever of s, ms, µs and ns puts a person's rows less than 5 s
apart. Whole numbers below 10⁹ are frames if a frame rate is given.
"""

import re

import numpy as np

from imsg_ros.data.cleaning import usual_step
from imsg_ros.data.formats.table import values
from imsg_ros.data.formats.table.cells import Table
from imsg_ros.data.formats.table.columns import Column
from imsg_ros.data.formats.table.layout import CLOCKS
from imsg_ros.support.errors import InputError

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
# The published ETH and UCY files have a row every 0.4 s, which is every 6th or 10th frame.
ROW_SECONDS = 0.4
ROW_FRAMES = {"ETH/UCY": (10,), "obsmat": (6, 10)}


def read_clock(
    table: Table, columns: dict[str, Column], who: np.ndarray, stated_fps: float | None
) -> np.ndarray:
    """Each row's time. `who` numbers the people, whose steps tell a unit that is not stated."""
    source = table.source
    role = next(role for role in CLOCKS if role in columns)
    if role == "date" and "frame" in columns and ":" not in table.cells(columns["date"])[0]:
        role = "frame"
    column = columns[role]
    cells, title, unit = table.cells(column), column.title, column.unit
    table.name_choice("frame" if role == "frame" else "time", column)
    if role != "frame" and sum(":" in cell for cell in cells[:9]) > len(cells[:9]) / 2:
        if role == "time" and "date" in columns and re.match(r"\d+:", cells[0]):
            cells = list(map(" ".join, zip(table.cells(columns["date"]), cells, strict=True)))
        return table.numbers(column, parse=values.moments, cells=cells)

    counts = table.numbers(column)
    if "nanoseconds" in columns:
        fractions = table.numbers(columns["nanoseconds"])
        if not (fractions >= 1e9).any():
            counts = np.floor(counts) + fractions * 1e-9
    if unit in SECONDS:
        return counts * SECONDS[unit]
    if np.isnan(counts).all():
        return counts
    step = usual_step(who, counts, counts[:, None])
    if step == np.inf:  # The ids may only count the rows.
        step = usual_step(np.zeros(len(counts)), counts, counts[:, None])
    if role == "frame" or unit == "frames":
        return counts / _frame_rate(table, stated_fps, step)
    whole = not (np.nan_to_num(counts) % 1).any()
    could_be_frames = whole and not (counts > 1e9).any() and "frame" not in columns
    if could_be_frames and (source.fps or stated_fps):
        fps = _frame_rate(table, stated_fps, step)
        source.note(f"{title!r} has no unit, and is read as frames at {fps:g} a second")
        return counts / fps
    middle = np.nanmedian(counts)
    if step < 1e-4 and 20_000 < middle < 80_000:
        source.note(f"{title!r} has no unit, and is read as a spreadsheet's days")
        return (counts - np.floor(np.nanmin(counts))) * 86_400
    # Rows come between 5 ms and 5 s apart, a range in which only one of these units can fall.
    # Closer rows, as of several topics in one table, still cannot be dated past the year 2286.
    fitting = (u for u in ("s", "ms", "us", "ns") if max(step / 5, middle / 1e10) * SECONDS[u] < 1)
    unit = next(fitting, "s")
    if unit != "s" or could_be_frames:
        advice = "; if it counts frames, give --fps" if could_be_frames else ""
        source.note(f"{title!r} has no unit, and is read as {unit}{advice}")
    return counts * SECONDS[unit]


def _frame_rate(table: Table, stated: float | None, step: float) -> float:
    source, layout = table.source, table.layout
    if fps := source.choose("fps", stated):
        return float(fps)
    if step in ROW_FRAMES.get(layout.known_as or "", ()):
        fps = step / ROW_SECONDS
        source.note(f"this format has a row every {ROW_SECONDS} s, so --fps is taken as {fps:g}")
        return fps
    has_unit = source.unit or layout.groups[0].columns["x"].unit or layout.header.unit
    unit = "" if has_unit else ", and --unit unless it is in metres"
    raise InputError(
        f"{source.name} does not say its frame rate. Give --fps, as in --fps 25{unit}; "
        "or, for one file or folder alone, PATH@25"
    )
