"""Tables, long or wide, to recordings."""

import re
from pathlib import Path

import numpy as np

from imsg_ros.data.cleaning import numbered, usual_step
from imsg_ros.data.formats import text
from imsg_ros.data.formats.table.cells import Table
from imsg_ros.data.formats.table.clock import read_clock
from imsg_ros.data.formats.table.companions import read_companions
from imsg_ros.data.formats.table.groups import Group, unpaired
from imsg_ros.data.formats.table.layout import CLOCKS, UNNAMED, describe_columns, find_layout
from imsg_ros.data.formats.table.positions import ground_axes, read_points, twins
from imsg_ros.data.kinds import FIXED_FRAME, Kind, sort_out
from imsg_ros.data.recording import Recording
from imsg_ros.data.rows import Rows, split_at_restarts, with_lasting_ids
from imsg_ros.data.source import Source, UnknownFormatError, listed
from imsg_ros.support.errors import InputError

LONE_WALKER = "walker"  # the name of the one person in a table with no ids
_RELATIVE = re.compile(
    r"(?<![a-z])(rel|relative|local|ego|base|laser|lidar|sensor|cam|camera)(?![a-z])"
)


def read_table(source: Source, first_lines: list[str]) -> list[Recording]:
    table = Table(source, find_layout(source, first_lines))
    warnings: list[str] = []
    bodies = read_points(table, warnings)
    if table.layout.known_as:
        _order_id_and_frame(table, bodies[0])
    rows, groups = _people_and_robots(table, bodies, warnings)
    _warn_of_moving_frame(table, warnings)
    _warn_of_unread_groups(table, bodies, warnings)

    people = rows.take(~rows.is_robot) if not rows.is_robot.all() else rows
    axes = ground_axes(source, table.layout, numbered(people.names)[0], people.positions, warnings)
    rows = rows._replace(positions=rows.positions[:, axes])
    rows = rows.take(np.isfinite(rows.positions).all(axis=1))
    names = [table.layout.groups[number].name for number in groups]
    if pair := twins(names, [bodies[number][:, axes] for number in groups]):
        warnings.append(
            f"{listed(pair)} move as two points on one body do; choose one for each person "
            "with --keep"
        )
    del bodies, people

    recordings = []
    for name, scene in _scenes(table, rows, warnings):
        scene = _identified(table, scene, warnings)
        recordings.append(scene.to_recording(name, warnings))
        warnings = []
    return recordings


def _order_id_and_frame(table: Table, points: np.ndarray) -> None:
    """With no header, the id is whichever of the first two columns makes people move less."""
    layout = table.layout
    own, shared, titles = layout.groups[0].columns, layout.shared, UNNAMED[layout.known_as or ""]
    if layout.given.keys() & {"id", *CLOCKS} or "id" not in own:
        return
    remark = f" ({layout.known_as})"
    if "frame" in shared:
        ids, frames = table.numbers(own["id"]), table.numbers(shared["frame"])
        if usual_step(frames, ids, points[:, :2]) < usual_step(ids, frames, points[:, :2]) / 2:
            own["id"], shared["frame"] = shared["frame"], own["id"]
            titles, remark = [titles[1], titles[0], *titles[2:]], ""
            table.layout = layout._replace(known_as=None)
    if layout.given.keys() & {"x", "y"}:
        table.source.note(
            f"it has no header, and its first columns are read as {' '.join(titles[:2])}"
        )
    else:
        table.source.note(f"it has no header, and is read as {' '.join(titles)}{remark}")


def _people_and_robots(
    table: Table, bodies: list[np.ndarray], warnings: list[str]
) -> tuple[Rows, list[int]]:
    """Their rows in the file's order, and the numbers of the groups that hold people."""
    source, layout = table.source, table.layout
    classes, fps = read_companions(source)
    fps = fps or layout.header.fps
    parts, labels, shared_times = [], [], None
    for group, points in zip(layout.groups, bodies, strict=True):
        names = _names(table, group)
        if not layout.shared.keys() & set(CLOCKS):
            times = read_clock(table, group.columns, np.zeros(len(names)), fps)
        elif shared_times is None:
            who = np.zeros(len(names)) if group.name else numbered(names)[0]
            times = shared_times = read_clock(table, layout.shared, who, fps)
        else:
            times = shared_times
        seen = np.isfinite(points[:, :2]).all(axis=1)
        if group.name:  # An array's entry may have no name.
            names[names == ""] = group.name
        for row in np.flatnonzero(seen & ((names == "") | np.isnan(times))):
            raise source.bad_line(table.lines[row], f"it has no {'time' if names[row] else 'id'}")
        if not group.name and not seen.all():
            first = table.lines[int(seen.argmin())]
            warnings.append(
                f"rows with no position are left out: {(~seen).sum()}, from line {first}"
            )
        part = Rows(np.arange(len(names)), names, times, points, np.zeros(len(names), bool))
        parts.append(part.take(seen))
        if "class" in group.columns:
            labels.append(table.words(group.columns["class"])[seen].tolist())
        else:
            labels.append([classes.get(name, "") for name in parts[-1].names])
        if sum(len(part.names) for part in parts) > text.MAX_LINES:
            raise InputError(f"{source.name} is over the limit of {text.MAX_LINES:,} positions")
    if not any(labels):
        raise InputError(f"{source.name} holds no positions")

    members = [zip(part.names, each, strict=True) for part, each in zip(parts, labels, strict=True)]
    kinds = sort_out(source, dict.fromkeys(pair for each in members for pair in each), warnings)
    for number, (part, each) in enumerate(zip(parts, labels, strict=True)):
        kind = np.array([kinds[pair] for pair in zip(part.names, each, strict=True)], object)
        parts[number] = part._replace(is_robot=kind == Kind.ROBOT).take(kind != Kind.OTHER)
    rows = Rows(*map(np.concatenate, zip(*parts, strict=True)))
    if not len(rows.names):
        found = listed(dict.fromkeys(label or name for name, label in kinds))
        raise UnknownFormatError(
            f"{source.name} holds no people, only {found}; --keep names those that are people"
        )
    groups = [number for number, part in enumerate(parts) if not part.is_robot.all()]
    if names_read := [layout.groups[n].name for n in groups if layout.groups[n].name]:
        source.note(f"people are read from the groups of columns {listed(names_read)}")
    named = {layout.groups[n].name: parts[n].positions for n in groups if layout.groups[n].name}
    if still := [name for name, at in named.items() if not (np.ptp(at, axis=0) > 0).any()]:
        warnings.append(
            f"these groups of columns never move: {listed(still)}. "
            "If they are places, not people, leave them out with --drop"
        )
    return rows.take(np.argsort(rows.numbers, kind="stable")), groups


def _names(table: Table, group: Group) -> np.ndarray:
    if "id" in group.columns:
        table.name_choice("id", group.columns["id"])
        return table.words(group.columns["id"])
    is_robot = re.fullmatch(r"robot(\W?\d+|_(pose|path|track)s?)?", Path(table.source.name).stem)
    name = group.name or (is_robot[0] if is_robot else LONE_WALKER)
    return np.array([name] * len(table.lines), object)


def _warn_of_moving_frame(table: Table, warnings: list[str]) -> None:
    layout = table.layout
    for columns in (layout.shared, *(group.columns for group in layout.groups)):
        frames = dict.fromkeys(table.cells(columns["reference"])) if "reference" in columns else {}
        moving = [
            frame for frame in frames if not FIXED_FRAME.search(frame) and not frame.isdecimal()
        ]
        if moving:
            warnings.append(
                f"positions are in the frame {listed(moving)}, so the tracks are right only if "
                "it stood still; a bag with /tf is moved to a fixed frame as it is read"
            )
            return
    x = layout.groups[0].columns["x"]
    if "x" not in layout.given and _RELATIVE.search(x.title.lower()):
        warnings.append(
            f"{x.title!r} may be relative to a robot, and the tracks are right only if that stood "
            "still; --columns x=TITLE,y=TITLE names the columns to read"
        )


def _warn_of_unread_groups(table: Table, bodies: list[np.ndarray], warnings: list[str]) -> None:
    layout = table.layout
    if not layout.groups[0].name or "x" in layout.given:
        return
    if titles := unpaired(layout.header.titles):
        warnings.append(
            f"no second axis matches {listed(titles)}, so nobody is read from there; "
            "--columns x=N,y=N,x=N,y=N names each person's pair"
        )
    seen = [np.isfinite(points[:, :2]).all(axis=1).any() for points in bodies]
    if empty := [group.name for group, some in zip(layout.groups, seen, strict=True) if not some]:
        table.source.note(f"these groups of columns hold no position: {listed(empty)}")


def _scenes(table: Table, rows: Rows, warnings: list[str]) -> list[tuple[str, Rows]]:
    source, layout = table.source, table.layout
    labels = np.full(len(table.lines), "", object)
    for column in layout.scenes:
        words = table.words(column)
        # A spreadsheet may name a trial in its first row alone.
        words = words[np.maximum.accumulate(np.where(words != "", np.arange(len(words)), 0))]
        which, found = numbered(words[rows.numbers])
        moments = len(np.unique(which + 1j * rows.times))
        if len(found) > 1 and (moments > 2 * len(found) or "scene" in layout.given):
            labels += np.where(labels == "", "", ", ").astype(object) + f"{column.title} " + words
    which, found = numbered(labels[rows.numbers])
    if len(found) > 1:
        source.note(
            f"it holds {len(found)} scenes, read as a recording each ({listed(found, 3)}); "
            "--columns scene=none reads them as one"
        )
    scenes = []
    for label, scene in zip(found or [""], rows.split(which), strict=True):
        runs = [scene]
        if "scene" not in layout.given and (
            "id" in layout.groups[0].columns or layout.groups[0].name
        ):
            runs = split_at_restarts(scene, table.lines, warnings)
        for number, run in enumerate(runs, 1):
            marks = [label] * (len(found) > 1) + [f"part {number}"] * (len(runs) > 1)
            scenes.append((f"{source.name} ({', '.join(marks)})" if marks else source.name, run))
    return scenes


def _identified(table: Table, rows: Rows, warnings: list[str]) -> Rows:
    """The rows of one scene, with ids that follow people."""
    source, layout = table.source, table.layout
    first = layout.groups[0]
    if layout.given.get("id", "").lower() == "none" or any(g.is_slot for g in layout.groups):
        source.note("it has no ids, so people are followed by their positions")
        return rows.linked(source.name)
    if not first.name and "id" not in first.columns:
        walker = rows.take(rows.names == LONE_WALKER)
        if walker.clashes() > len(walker.names) / 10:
            raise UnknownFormatError(
                f"{source.name} has no column named id, and several rows for each time. "
                f"{describe_columns(layout.header)}. Name the one that tells people apart, as in "
                f"--columns id={_likely_id(table)}; id=none follows people by their positions"
            )
        if len(walker.names):
            source.note("it has no id, and is read as one walker; if not, give --columns id=TITLE")
    return with_lasting_ids(rows, source.name, warnings)


def _likely_id(table: Table) -> str:
    """The column with the fewest values that still tells apart the first rows of each time."""
    layout, header = table.layout, table.layout.header
    clock = next(layout.shared[role] for role in CLOCKS if role in layout.shared)
    times = table.cells(clock)[: len(header.rows)]
    used = {column.number for group in layout.groups for column in group.columns.values()}
    counts = {}
    for number in set(range(len(header.titles))) - used - {clock.number}:
        cells = header.column(number)
        if len(set(zip(times, cells, strict=False))) == len(times) > len(set(cells)):
            counts[number] = len(set(cells))
    if not counts:
        return "TITLE"
    number = min(counts, key=counts.__getitem__)
    title = header.titles[number]
    return title if re.fullmatch(r"[A-Za-z_][\w.]*", title) else str(number + 1)
