"""A table's positions in metres on the ground: their unit, their axes and what is doubtful.

Where y is the height, x and z are read, which mirrors right-handed axes. OptiTrack's are read as z
and x, which does not.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from imsg_ros.data.cleaning import MAX_COORDINATE
from imsg_ros.data.formats.table.cells import Table
from imsg_ros.data.formats.table.clock import ROW_FRAMES
from imsg_ros.data.formats.table.columns import Column
from imsg_ros.data.formats.table.groups import Group
from imsg_ros.data.formats.table.layout import Layout
from imsg_ros.data.source import METRES, Source
from imsg_ros.support.errors import InputError

HEIGHTS = 1.2  # m; people's heads, or whatever else is tracked, span less than this
ONE_BODY = 0.25  # m; two people are not this close for half of a recording
_METRES = METRES | {"ft": 0.3048, "inches": 0.0254, "km": 1000.0}


def read_points(table: Table, warnings: list[str]) -> list[np.ndarray]:
    """For each group, (rows, 3) metres, NaN where unknown. A body is the mean of its markers."""
    layout, scale = table.layout, _scales(table)
    bodies = []
    for group in layout.groups:
        total, count = np.zeros((2, len(table.lines), 3))
        for columns in (group.columns, *group.markers):
            points = np.stack([_read_axis(table, columns, axis) for axis in "xyz"], axis=1)
            if group.name:
                _blank_zeros(layout, group, points, warnings)
            usual = columns["x"].unit or columns["y"].unit
            points *= [scale[columns[a].unit or usual] if a in columns else 1.0 for a in "xyz"]
            total += np.nan_to_num(points)
            count += np.isfinite(points)
        bodies.append(total / np.where(count, count, np.nan))
    if any(group.markers for group in layout.groups):
        table.source.note("a body's position is the mean of its markers that are seen")
    return bodies


def _read_axis(table: Table, columns: dict[str, Column], axis: str) -> np.ndarray:
    if axis in (*"xy", *(table.layout.axes or ())) and axis in columns:
        table.name_choice(axis, columns[axis])
        return table.numbers(columns[axis], 1000 * MAX_COORDINATE)
    with suppress(InputError, KeyError):  # A height is only a clue, so it may be missing or odd.
        return table.numbers(columns[axis], 1000 * MAX_COORDINATE)
    return np.full(len(table.lines), np.nan)


def _scales(table: Table) -> dict[str | None, float]:
    """The metres in each unit that a column states, and in a column that states none."""
    source, layout = table.source, table.layout
    parts = [part for group in layout.groups for part in (group.columns, *group.markers)]
    stated = dict.fromkeys(part["x"].unit or part["y"].unit for part in parts)
    stated |= dict.fromkeys(filter(None, (part["y"].unit for part in parts)))
    scales: dict[str | None, float] = {}
    for each in stated:
        unit = source.choose("unit", each or layout.header.unit or next(filter(None, stated), None))
        if unit is None and layout.known_as not in ROW_FRAMES:
            source.note("it does not say its unit, and is read as metres; if not, give --unit")
        if (unit or "m") not in _METRES:
            raise InputError(f"{source.name} has positions in {unit}; convert them to m, cm or mm")
        scales[each] = _METRES[unit or "m"]
    heights = {part["z"].unit for part in parts if "z" in part} - {None}
    return {unit: _METRES.get(unit or "", np.nan) for unit in heights} | scales


def _blank_zeros(layout: Layout, group: Group, points: np.ndarray, warnings: list[str]) -> None:
    """A wide table may hold zeros for somebody who is not seen."""
    zeros = (points[:, :2] == 0).all(axis=1) & (np.nan_to_num(points[:, 2]) == 0)
    if not layout.header.is_qualisys:
        steps = np.hypot(*np.diff(points[:, :2], axis=0).T)
        edges, moves = steps[zeros[1:] != zeros[:-1]], steps[~zeros[1:] & ~zeros[:-1] & (steps > 0)]
        edges = edges[np.isfinite(edges)]
        leaps = len(edges) and len(moves) and np.median(edges) > 10 * np.percentile(moves, 90)
        if not (leaps or zeros.all()):
            return
        warning = "positions of exactly 0, 0 that no step leads to are taken as not seen"
        if warning not in warnings:
            warnings.append(warning)
    points[zeros] = np.nan


def ground_axes(
    source: Source, layout: Layout, who: np.ndarray, points: np.ndarray, warnings: list[str]
) -> list[int]:
    """Which two of x, y and z lie on the ground, told from how far people move along each."""
    if layout.axes:
        return ["xyz".index(axis) for axis in layout.axes]
    low, high = np.full((2, who.max() + 1, 3), np.nan)
    np.fmin.at(low, who, points)
    np.fmax.at(high, who, points)
    moved = np.nan_to_num(high - low).mean(axis=0)
    spread = np.nan_to_num(np.fmax.reduce(high) - np.fmin.reduce(low))
    # THÖR-MAGNI's tools write x and y in metres beside z in millimetres.
    size = np.nan_to_num(np.fmax.reduce(np.abs(points)))
    same_unit = not (size[2] > 500 and size[:2].max() < 100)
    z_moves = same_unit and moved[2] > 0.1 * moved[:2].max()
    lanes = same_unit and spread[2] > max(HEIGHTS, 3 * spread[1], 0.1 * spread[0])
    y_is_up = (z_moves and moved[2] > 3 * moved[1]) or (lanes and moved[2] >= moved[1] / 10)

    if not layout.header.written:
        level = int(moved[1] < moved[0])
        if z_moves and moved[2] > 3 * moved[level]:
            how = "is constant" if not spread[level] else "hardly changes as people walk"
            column = layout.groups[0].columns["xy"[level]].title
            warnings.append(
                f"{'xy'[level]}, {column}, {how}, while the column read as the height varies; "
                "name the right ones, as in --columns x=N,y=N"
            )
            return [0, 1]
    elif y_is_up and layout.header.is_optitrack:
        source.note("y is the height, so z and x are read; --columns x=x,y=y overrides that")
        return [2, 0]
    elif y_is_up:
        source.note(
            "y is the height, so x and z are read; --columns y=y overrides that, and "
            "--columns x=z,y=x keeps left and right if the axes are right-handed"
        )
        return [0, 2]
    for axis in (0, 1):
        if who.max() and not spread[axis] and moved[1 - axis]:
            warnings.append(
                f"{'xy'[axis]} is constant; if another column holds it, "
                f"give --columns {'xy'[axis]}=TITLE or its number"
            )
    return [0, 1]


def twins(names: Sequence[str], bodies: Sequence[np.ndarray]) -> tuple[str, str] | None:
    """Two groups that stay together as two points on one body do."""
    for first in range(min(len(bodies), 100)):
        rows = np.flatnonzero(np.isfinite(bodies[first]).all(axis=1))
        rows = rows[:: len(rows) // 50 + 1]
        for second in range(first + 1, min(len(bodies), 100)):
            gaps = np.hypot(*(bodies[first][rows] - bodies[second][rows]).T)
            if (gaps < ONE_BODY).sum() > max(len(rows) / 2, 4):
                return names[first], names[second]
    return None
