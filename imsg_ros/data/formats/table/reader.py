"""Tables: CSV and TSV with named columns, PeTrack, ETH/UCY and obsmat."""

import csv
import re
import sys
from array import array
from collections.abc import Callable, Sequence
from functools import cache
from itertools import islice

import numpy as np

from imsg_ros.data.cleaning import MAX_COORDINATE, build_recording, usual_step
from imsg_ros.data.formats import text
from imsg_ros.data.formats.table import values
from imsg_ros.data.formats.table.columns import Column
from imsg_ros.data.formats.table.layout import Layout, find_layout, split_rows
from imsg_ros.data.recording import Recording
from imsg_ros.data.source import METRES, Source
from imsg_ros.support.errors import InputError

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
TOTALS = {"total", "totals", "grand total", "sum", "average", "mean"}
# The published ETH and UCY files have a row every 0.4 s, which is every 6th or 10th frame.
ROW_SECONDS = 0.4
ROW_FRAMES = {"ETH/UCY": (10,), "obsmat": (6, 10)}


class _Table:
    """The cells of the columns that matter, and the line of each row."""

    def __init__(self, source: Source, layout: Layout) -> None:
        self.source, self.columns = source, dict(layout.columns)
        self.lines = array("l")
        self.cells: dict[str, list[str]] = {role: [] for role in layout.columns}
        wanted = [(column.number, self.cells[role]) for role, column in layout.columns.items()]
        width, last = len(layout.titles), max(number for number, _ in wanted)
        # With no delimiter to mark an empty cell, only a full row shows which is missing.
        least = width if layout.known_as else last + 1
        lines = islice(text.all_lines(source), layout.start, None)
        line = layout.start
        try:
            for number, cells in split_rows(lines, layout.delimiter):
                line = layout.start + number
                if cells == layout.titles:
                    continue
                if cells[0].lower().rstrip(":") in TOTALS:
                    source.note(f"line {line}, {cells[0]!r}, is left out")
                    continue
                # A comma too many, as in 1,5 or Smith, J, would shift every later cell.
                if len(cells) < least or (layout.delimiter != " " and any(cells[width:])):
                    raise source.bad_line(line, f"it has {len(cells)} cells, not {width}")
                self.lines.append(line)
                for column, kept in wanted:
                    kept.append(sys.intern(cells[column]))
        except csv.Error as error:
            raise source.bad_line(line + 1, f"it cannot be split into cells ({error})") from error
        if not self.lines:
            raise InputError(f"{source.name} has a header but no rows")

    def read(
        self, role: str, parse: Callable[[Sequence[str]], np.ndarray] = values.numbers
    ) -> np.ndarray:
        column = self.columns[role]
        self.name_choice(column)
        try:
            parsed = parse(self.cells[role])
            limit = 1000 * MAX_COORDINATE if role in ("x", "y") else 1e20
            for row in np.flatnonzero(np.abs(parsed) > limit):
                raise values.BadCellError(
                    int(row), f"{self.cells[role][row][:40]!r} is out of range"
                )
        except values.BadCellError as error:
            line = self.lines[error.row]
            raise self.source.bad_line(line, f"in column {column.title!r}, {error}") from None
        return parsed

    def name_choice(self, column: Column) -> None:
        if column.rivals:
            rivals = " or ".join(map(repr, column.rivals))
            self.source.note(f"using the column {column.title!r}, not {rivals}")

    def people(self) -> list[str]:
        return list(map(cache(_plain_id), self.cells["id"]))


def _plain_id(cell: str) -> str:
    """1, 1.0 and 1.000e+00 are one person."""
    if re.fullmatch(r"\d{1,15}[.,](0+|\d+[eE]\+0\d)", cell):
        return f"{float(cell.replace(',', '.')):.15g}"
    return cell


def read_table(source: Source, first_lines: list[str]) -> Recording:
    layout = find_layout(source, first_lines)
    table = _Table(source, layout)
    _stack_groups(table)
    positions = np.c_[table.read("x"), table.read("y")]
    if layout.known_as:
        layout = _with_columns_in_order(table, layout, positions)
    table.name_choice(table.columns["id"])
    people = table.people()
    times = _times(table, layout, people)
    positions *= _metres(table, layout)

    seen = np.isfinite(positions).all(axis=1)
    for row in np.flatnonzero(seen):
        if not people[row] or np.isnan(times[row]):
            raise source.bad_line(table.lines[row], f"it has no {'time' if people[row] else 'id'}")
    warnings = []
    if not seen.all():
        first = table.lines[int(seen.argmin())]
        warnings.append(f"rows with no position are left out: {(~seen).sum()}, from line {first}")
    people = [people[row] for row in np.flatnonzero(seen)]
    return build_recording(source.name, people, times[seen], positions[seen], warnings, ["robot"])


def _stack_groups(table: _Table) -> None:
    """Turn each further pair of position columns into rows of its own."""
    cells, count = table.cells, len(table.lines)
    names = [role[2:] for role in cells if role.startswith("x ") and f"y {role[2:]}" in cells]
    if "id" not in cells and "x" in cells:
        clock = next(cells[role] for role in ("time", "frame", "date") if role in cells)
        if len(set(clock)) < count:
            raise InputError(f"{table.source.name} has no column named id")
    for role in ("id", "x", "y"):
        cells.setdefault(role, ["1"] * count if cells.get("x") else [])
        table.columns.setdefault(role, table.columns.get(f"{role} 1", Column(0, role)))
    copies = len(names) + bool(cells["x"])
    for role in cells.keys() & {"time", "date", "frame", "nanoseconds"}:
        cells[role] *= copies
    table.lines *= copies
    for name in names:
        cells["id"] += [name] * count
        for axis in "xy":
            cells[axis] += cells[f"{axis} {name}"]


def _with_columns_in_order(table: _Table, layout: Layout, positions: np.ndarray) -> Layout:
    """With no header, the id is whichever of the first two columns makes people move less."""
    ids, frames = table.read("id"), table.read("frame")
    titles = list(layout.titles)
    if usual_step(frames, ids, positions) < usual_step(ids, frames, positions) / 2:
        table.cells["id"], table.cells["frame"] = table.cells["frame"], table.cells["id"]
        titles[:2] = titles[1::-1]
        layout = layout._replace(known_as=None)
    known_as = f" ({layout.known_as})" if layout.known_as else ""
    table.source.note(f"it has no header, and is read as {' '.join(titles)}{known_as}")
    return layout


def _times(table: _Table, layout: Layout, people: list[str]) -> np.ndarray:
    role = next(role for role in ("time", "date", "frame") if role in table.cells)
    if role == "date" and "frame" in table.cells and ":" not in table.cells["date"][0]:
        role = "frame"
    cells, (_, title, unit, _) = table.cells[role], table.columns[role]
    if role != "frame" and sum(":" in cell for cell in cells[:9]) > len(cells[:9]) / 2:
        if role == "time" and "date" in table.cells and re.match(r"\d+:", cells[0]):
            table.cells[role] = list(map(" ".join, zip(table.cells["date"], cells, strict=True)))
        return table.read(role, values.moments)

    counts = table.read(role)
    if "nanoseconds" in table.cells and not ((fractions := table.read("nanoseconds")) >= 1e9).any():
        counts = np.floor(counts) + fractions * 1e-9
    if unit in SECONDS:
        return counts * SECONDS[unit]
    step = usual_step(np.unique(people, return_inverse=True)[1], counts, counts[:, None])
    could_be_frames = not (np.nan_to_num(counts) % 1).any() and not (counts > 1e9).any()
    if role == "frame" or unit == "frames":
        return counts / _frame_rate(table, layout, step)
    if could_be_frames and (table.source.fps or layout.fps):
        fps = _frame_rate(table, layout, step)
        table.source.note(f"{title!r} has no unit, and is read as frames at {fps:g} a second")
        return counts / fps
    if step < 1e-4 and 20_000 < np.nanmedian(counts) < 80_000:
        table.source.note(f"{title!r} has no unit, and is read as a spreadsheet's days")
        return (counts - np.nanmin(counts)) * 86_400
    # Rows come between 5 ms and 5 s apart, a range in which only one of these units can fall.
    unit = next((unit for unit in ("s", "ms", "us", "ns") if step * SECONDS[unit] < 5), "s")
    if unit != "s" or could_be_frames:
        table.source.note(
            f"{title!r} has no unit, and is read as {unit}; if it counts frames, give --fps"
        )
    return counts * SECONDS[unit]


def _frame_rate(table: _Table, layout: Layout, step: float) -> float:
    source = table.source
    if fps := source.choose("fps", layout.fps):
        return float(fps)
    if step in ROW_FRAMES.get(layout.known_as or "", ()):
        fps = step / ROW_SECONDS
        source.note(f"this format has a row every {ROW_SECONDS} s, so --fps is taken as {fps:g}")
        return fps
    unit = "" if source.unit or table.columns["x"].unit else ", and --unit unless it is in metres"
    raise InputError(
        f"{source.name} does not say its frame rate. Give --fps, as in --fps 25{unit}; "
        f"or, for this file alone, {source.name}@25"
    )


def _metres(table: _Table, layout: Layout) -> list[float]:
    source, x, y = table.source, table.columns["x"].unit, table.columns["y"].unit
    units = [source.choose("unit", stated) for stated in dict.fromkeys([x or y, y or x])]
    if units == [None]:
        if layout.known_as not in ROW_FRAMES:
            source.note("it does not say its unit, and is read as metres; if not, give --unit")
        return [1.0]
    for unit in set(units) - set(METRES):
        raise InputError(f"{source.name} has positions in {unit}; convert them to m, cm or mm")
    return [METRES[unit] for unit in units]
