"""Which columns to read: by the user's word, by their titles, or by a known format's order."""

import csv
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from imsg_ros.data.formats import text
from imsg_ros.data.formats.table.columns import Column, find_columns, name_and_unit
from imsg_ros.data.formats.table.groups import Group, find_groups
from imsg_ros.data.formats.table.headers import MAX_COLUMNS, Header, find_header, is_row
from imsg_ros.data.formats.table.values import is_missing, is_number
from imsg_ros.data.kinds import Kind, kind_of
from imsg_ros.data.source import Source, UnknownFormatError, listed
from imsg_ros.support.errors import InputError

CLOCKS = ("time", "date", "frame")
ROW = Column(-1, "row")  # stands for the rows' own numbers
# The formats with no header.
UNNAMED = {
    "ETH/UCY": ["frame", "id", "x", "y"],
    "PeTrack": ["id", "frame", "x", "y", "z"],
    "obsmat": ["frame", "id", "x", "z", "y", "vx", "vz", "vy"],
    "ATC": ["time (s)", "id", "x (mm)", "y (mm)", "z (mm)", "speed", "heading", "facing"],
}
_OWN: tuple[str, ...] = ("x", "y", "z", "id", "class")  # the roles that belong to a group
_BOX = re.compile(r"(b?box|bb)?(x(min|max|1|tl)|(min|max)x|left)|b?box(x|x1)?")
TRANSPOSED = 10  # times as many columns as rows


class Layout(NamedTuple):
    header: Header
    shared: dict[str, Column]  # the clock, and the frame that the positions are in
    groups: list[Group]
    scenes: list[Column]
    given: dict[str, str]  # what the user said of each role
    known_as: str | None = None  # the format, for a table with no header
    stride: int = 0  # the cells for each person, where rows vary in length

    @property
    def axes(self) -> tuple[str, str] | None:
        """The axes on the ground, if the user named them."""
        if not self.given.keys() & {"x", "y"}:
            return None
        x, y = (self.given.get(axis, axis).lower() for axis in "xy")
        return (x, y) if {x, y} < set("xyz") and "z" in self.groups[0].columns else ("x", "y")


class _NoSuchColumnError(UnknownFormatError):
    pass


def find_layout(source: Source, lines: list[str]) -> Layout:
    lines = [line.replace("\0", "") for line in lines]
    try:
        return _layout(source, lines)
    except csv.Error as error:  # A binary file can pass for one endless cell.
        raise UnknownFormatError(f"{source.name} is in no known format ({error})") from error
    except _NoSuchColumnError as error:
        if source.alone:
            raise
        try:
            layout = find_layout(replace(source, columns=()), lines)
        except UnknownFormatError:
            raise error from None
        source.note("it lacks a column that --columns names, so it is read by its own titles")
        return layout


def describe_columns(header: Header) -> str:
    if header.written:
        titles = (f"{number} {title!r}" for number, title in enumerate(header.titles, 1) if title)
        return f"Its columns are {listed(titles, 40)}"
    cells = (f"{number}: {cell}" for number, cell in enumerate(header.rows[0], 1))
    return f"By column, its first row is {listed(cells, 40)}"


def _layout(source: Source, lines: list[str]) -> Layout:
    wanted = [column for role, column in source.columns if not _needs_no_title(role, column)]
    header = find_header(lines, wanted)
    if header is None or _is_prose(header):
        raise UnknownFormatError(
            f"{source.name} is in no known format: it is no bag, and no table of numbers starts "
            f"in its first {text.HEAD_LINES} lines"
        )
    header, stride = _with_whole_array(source, header)
    known_as = None if header.written else _known_format(header)
    titles = UNNAMED[known_as] if known_as else header.titles
    columns = _by_content(find_columns(titles), header)
    if known_as:
        columns = {role: c._replace(title=header.titles[c.number]) for role, c in columns.items()}
    groups = find_groups(titles)

    given = dict(source.columns)
    chosen = _chosen_columns(source, header, [columns, *(group.columns for group in groups)])
    taken = {column.number for each in chosen.values() for column in each}
    if known_as:  # The format's units hold for the columns that the user names.
        for each in chosen.values():
            each[:] = [c._replace(unit=name_and_unit(titles[c.number])[1]) for c in each]
    replaced = {*chosen, *(CLOCKS if chosen.keys() & set(CLOCKS) else ())} - (
        {"date"} if "time" in chosen else set()
    )
    columns = {r: c for r, c in columns.items() if r not in replaced and c.number not in taken}
    if "time" not in columns:
        columns.pop("nanoseconds", None)
    groups = [group for group in groups if not taken & {c.number for c in group.columns.values()}]
    scenes = chosen.pop("scene", None)
    if scenes is None:
        first = columns.pop("scene", None)
        others = first.rivals if first else ()
        scenes = [first, *(Column(n, titles[n]) for n in others if n not in taken)] if first else []
    groups = _chosen_groups(source, chosen, groups)
    columns |= {role: each[0] for role, each in chosen.items() if each}
    if "class" not in columns and "class" not in given:
        columns |= _class_by_content(header, {c.number for c in [*columns.values(), *scenes]})

    own = {role: columns.pop(role) for role in _OWN if role in columns}
    groups = _with_main_group(own, groups, header, columns)
    if header.is_qualisys and not columns.keys() & set(CLOCKS):
        columns["frame"] = ROW
    layout = Layout(header, columns, groups, scenes, given, known_as, stride)
    _check(source, layout, [axis for axis in "xy" if axis not in own])
    return layout


def _needs_no_title(role: str, column: str) -> bool:
    special = {"frame": ("row",), "x": tuple("xyz"), "y": tuple("xyz")}.get(role, ("none",))
    return column.isdecimal() or column.lower() in special


def _is_prose(header: Header) -> bool:
    """A text that merely shows a few rows as an example."""
    return sum(not is_row(row) for row in header.rows) > max(1, len(header.rows) * 0.6)


def _with_whole_array(source: Source, header: Header) -> tuple[Header, int]:
    """`rostopic echo -p` titles the first message's people alone, and later ones may hold more."""
    titles = header.titles
    first = next(filter(None, (re.match(r"field\.[a-z_.]+0\.", title) for title in titles)), None)
    if titles[0] != "%time" or not first or not titles[-1].startswith(first[0][:-2]):
        return header, 0
    fields = [title.removeprefix(first[0]) for title in titles if title.startswith(first[0])]
    start = titles.index(first.string)
    widest = max(line.count(header.delimiter) for line in text.all_lines(source)) + 1
    count = (min(widest, MAX_COLUMNS) - start) // len(fields)
    titles = titles[:start] + [f"{first[0][:-2]}{n}.{f}" for n in range(count) for f in fields]
    rows = [row + [""] * (len(titles) - len(row)) for row in header.rows]
    return header._replace(titles=titles, rows=rows), len(fields)


def _known_format(header: Header) -> str | None:
    width = len(header.titles)
    rows = [row for row in header.rows if all(is_number(c) or is_missing(c) for c in row)]
    if width == 8 and rows and all(re.match(r"\d{10}\b", row[0]) for row in rows):
        return "ATC" if all(is_number(row[1], whole=True) for row in rows) else None
    whole = sum(is_number(row[0], whole=True) and is_number(row[1], whole=True) for row in rows)
    names = (name for name, titles in UNNAMED.items() if len(titles) == width)
    return next(names, None) if whole >= 0.6 * len(header.rows) else None


def _by_content(columns: dict[str, Column], header: Header) -> dict[str, Column]:
    """Settle from the first rows what titles leave open."""

    def switch(role: str, number: int) -> None:
        title, old = header.titles[number], columns[role]
        rivals = tuple(other for other in (old.number, *old.rivals) if other != number)
        columns[role] = Column(number, title, name_and_unit(title)[1], rivals)

    if "reference" in columns:
        cells = header.column(columns["reference"].number)
        if not cells or any(map(is_number, cells)):
            del columns["reference"]
        elif "frame" in columns and columns["frame"].number == columns["reference"].number:
            del columns["frame"]
    for number in columns["time"].rivals if "time" in columns else ():
        # A message's stamp says when it was true, and the other time when it arrived.
        stamps = header.column(number)
        if name_and_unit(header.titles[number])[0].endswith("headerstamp") and len(set(stamps)) > 1:
            switch("time", number)
    clock = next((columns[role] for role in CLOCKS if role in columns), None)
    if "id" in columns and clock and len(set(header.column(clock.number))) > 2:
        for number in (columns["id"].number, *columns["id"].rivals):
            if not _counts_rows(header.column(number)):
                switch("id", number)
                break
    return columns


def _counts_rows(cells: Sequence[str]) -> bool:
    return len(set(cells)) == len(cells) > 2


def _class_by_content(header: Header, used: set[int]) -> dict[str, Column]:
    for number, title in enumerate(header.titles):
        cells = header.column(number)
        kinds = [kind_of(cell) for cell in cells if len(cell) < 40]
        named = Kind.PERSON in kinds or name_and_unit(title)[0].endswith("label")
        known = sum(map(bool, kinds)) > len(cells) / 2
        if number not in used and named and known and not title.endswith("frame_id"):
            return {"class": Column(number, title)}
    return {}


def _chosen_columns(
    source: Source, header: Header, found: Sequence[dict[str, Column]]
) -> dict[str, list[Column]]:
    """The columns that the user names for each role. Axes by letter are left to `Layout.axes`."""
    letters = [column.lower() for role, column in source.columns if role in ("x", "y")]
    by_letter = set(letters) <= set("xyz") and any(each.keys() >= set("xyz") for each in found)
    chosen: dict[str, list[Column]] = {}
    for role, wanted in source.columns:
        if role in ("x", "y") and by_letter:
            continue
        columns = chosen.setdefault(role, [])
        if (role, wanted.lower()) == ("frame", "row") and wanted not in header.titles:
            columns.append(ROW)
        elif wanted.lower() != "none" or role not in ("id", "class", "scene"):
            number = _number_of(source, header, wanted)
            title = header.titles[number]
            columns.append(Column(number, title, name_and_unit(title)[1]))
    numbers = [column.number for role in chosen.keys() - {"class"} for column in chosen[role]]
    x, y = (dict(source.columns).get(axis, axis).lower() for axis in "xy")
    if len(set(numbers)) < len(numbers) or (by_letter and x == y):
        raise InputError(f"{source.name}: --columns gives one column two roles")
    return chosen


def _number_of(source: Source, header: Header, wanted: str) -> int:
    for titles in header.written, header.titles:
        folded = [title.casefold() for title in titles]
        if wanted.casefold() in folded:
            return folded.index(wanted.casefold())
    if wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= len(header.titles):
        return int(wanted) - 1
    names = [name_and_unit(title)[0] for title in header.titles]
    if not wanted.isdecimal() and names.count(name_and_unit(wanted)[0]) == 1:
        return names.index(name_and_unit(wanted)[0])
    raise _NoSuchColumnError(
        f"{source.name} has no column {wanted!r}, which --columns names"
        f"{'; numbers count from 1' if wanted.isdecimal() else ''}. {describe_columns(header)}"
    )


def _chosen_groups(
    source: Source, chosen: dict[str, list[Column]], found: list[Group]
) -> list[Group]:
    """Take from `chosen` the robot's columns, and x and y where they are given several times."""
    if chosen.keys() & {"x", "y"}:
        found = [group for group in found if kind_of(group.name, is_name=True) is Kind.ROBOT]
    for prefix in "", "robot_":
        xs, ys = chosen.get(f"{prefix}x", []), chosen.get(f"{prefix}y", [])
        if max(len(xs), len(ys)) <= (0 if prefix else 1):
            continue
        if len(xs) != len(ys):
            raise InputError(f"{source.name}: --columns needs one {prefix}y for each {prefix}x")
        for number, (x, y) in enumerate(zip(xs, ys, strict=True), 1):
            found.append(Group(f"{prefix}{number}", {"x": x, "y": y}))
        del chosen[f"{prefix}x"], chosen[f"{prefix}y"]
    return found


def _with_main_group(
    own: dict[str, Column], groups: list[Group], header: Header, shared: dict[str, Column]
) -> list[Group]:
    """Tell a long table, perhaps with a robot beside it, from a wide one."""
    robots = [group for group in groups if kind_of(group.name, is_name=True) is Kind.ROBOT]
    others = [group for group in groups if group not in robots]
    if own.keys() >= {"x", "y"}:
        numbered = [group for group in others if re.search(r"\d$", group.name)]
        return [Group("", own), *([] if "id" in own else numbered), *robots]
    clock = next((shared[role] for role in CLOCKS if role in shared), ROW)
    times = [] if clock is ROW else header.column(clock.number)
    is_long = "id" in own and (
        not _counts_rows(header.column(own["id"].number)) or len(set(times)) < len(times)
    )
    if is_long or (len(others) == 1 and len(set(times)) < len(times)):
        return [Group("", others[0].columns | own), *robots] if len(others) == 1 else []
    return [] if {"min", "max"} <= {group.name.lower() for group in groups} else groups


def _check(source: Source, layout: Layout, untitled_axes: list[str]) -> None:
    header, groups = layout.header, layout.groups
    missing = [] if groups else untitled_axes
    clocks = [layout.shared.keys() | group.columns.keys() for group in groups] or [{*layout.shared}]
    missing += [] if all(roles & set(CLOCKS) for roles in clocks) else ["time"]
    if not missing:
        return
    width, height = len(header.titles), len(header.rows)
    if width >= MAX_COLUMNS:
        raise UnknownFormatError(
            f"{source.name} has no {missing[0]} within the limit of {MAX_COLUMNS:,} columns"
        )
    if not (header.written or source.columns) and 1 < height < width / TRANSPOSED:
        raise UnknownFormatError(
            f"{source.name} is in no known format. With {height} rows of {width} numbers it "
            "seems transposed: save it with a row for each position"
        )
    if "x" in missing and not source.columns and _holds_boxes(header):
        raise UnknownFormatError(
            f"{source.name} holds boxes in pixels, not positions on the ground. Convert each box "
            f"to a point in metres. {describe_columns(header)}; if two of them are such a point, "
            "name them with --columns"
        )
    if header.written:
        roles = " and none named ".join(missing).replace("time", "time or frame")
        problem = f"has no column named {roles}"
        problem = f"is in no known format: it {problem}" if len(missing) == 3 else problem
        example = ",".join(f"{role}=TITLE" for role in ["id"] * (len(missing) == 3) + missing)
    else:
        problem, example = "is in no known format, and has no header", "id=N,time=N,x=N,y=N"
    frames = (
        "; frame= in place of time= takes frame numbers, and frame=row counts the rows"
        if "time" in missing
        else ""
    )
    raise UnknownFormatError(
        f"{source.name} {problem}. {describe_columns(header)}. "
        f"Name them by title or number, as in --columns {example}{frames}"
    )


def _holds_boxes(header: Header) -> bool:
    if header.written:
        return any(_BOX.fullmatch(name_and_unit(title)[0]) for title in header.titles)
    # Stanford Drone: id, left, top, right, bottom, frame, three flags and a class.
    return len(header.titles) == 10 and all(
        all(map(str.isdecimal, row[:9])) and not is_number(row[9]) for row in header.rows
    )
