"""Finding a table in a file's first lines: its delimiter, its titles and what is said above it."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import zip_longest
from typing import NamedTuple

from imsg_ros.data.formats.table.columns import find_columns, name_and_unit, unit_named
from imsg_ros.data.formats.table.groups import find_groups
from imsg_ros.data.formats.table.values import is_missing, is_number

DELIMITERS = ("\t", ";", ",", "|", " ")
MAX_COLUMNS = 5000
SEARCHED_TITLES = 20_000  # so that a long text which is no table is refused quickly
_NUMBER = r"(\d{1,9}(?:[.,]\d+)?)"
_RATE = re.compile(
    rf"(?:frame[ _]?rate|\bfps|^frequency)\W{{0,5}}{_NUMBER}|{_NUMBER} ?(?:fps|frames per second)"
    rf"|^(?:Trajectories|Objects|Segments)\W*\n{_NUMBER}",  # Vicon
    re.IGNORECASE | re.MULTILINE,
)
_UNIT = re.compile(r"\bunits?\W{1,3}(mm|cm|m|(?:milli|centi)?met(?:er|re)s)\b(?!/)", re.IGNORECASE)
_QUALISYS = re.compile(r"^(NO_OF_MARKERS|NO_OF_BODIES|N_FRAMES_QTM)\b", re.MULTILINE)


class Header(NamedTuple):
    delimiter: str
    start: int  # the lines before the first row
    written: list[str]  # the cells of the line of titles; none if there is no such line
    titles: list[str]  # with the names above them and the units below
    rows: list[list[str]]  # the first ones, filled to the width of the titles
    above: str  # the text before the titles

    @property
    def fps(self) -> float | None:
        match = _RATE.search(self.above)
        return (float(match[match.lastindex or 1].replace(",", ".")) or None) if match else None

    @property
    def unit(self) -> str | None:
        match = _UNIT.search(self.above)
        return "mm" if self.is_qualisys else unit_named(match[1]) if match else None

    @property
    def is_qualisys(self) -> bool:
        return bool(_QUALISYS.search(self.above))

    @property
    def is_optitrack(self) -> bool:
        return self.above.startswith("Format Version")

    def column(self, number: int) -> list[str]:
        return [row[number] for row in self.rows]


def split_rows(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The number of each row's first line, and its cells, but for comments and empty rows."""
    if delimiter == " ":
        for number, line in enumerate(lines, 1):
            cells = _split(line, " ")
            if cells and not cells[0].startswith(("#", "```")):
                yield number, cells
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    for cells in reader:
        cells = [cell.strip() for cell in cells]
        # "#7" may be an id and "#DIV/0!" a bad cell, but prose after a # is a comment.
        marked = cells and cells[0].startswith(("#", "```"))
        comment = marked and (" " in cells[0] or cells[0] == "#" or not any(cells[1:]))
        if any(cells) and not comment:
            yield number, cells
        number = reader.line_num + 1


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " " and '"' not in line:
        return line.split()
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def find_header(lines: list[str], wanted: Collection[str]) -> Header | None:
    """The line with the `wanted` titles, else with known titles, else above the numbers."""
    return (
        (_with_titles(lines, wanted) if wanted else None)
        or _with_known_titles(lines)
        or _with_marker_names(lines)
        or _above_numbers(lines)
    )


def _titles(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = re.sub(r"\s(?=[(\[])", "", " ".join(line.lstrip("#% ").split()))
    return _split(line, delimiter)[:MAX_COLUMNS]


def _with_titles(lines: list[str], wanted: Collection[str]) -> Header | None:
    for number, line in enumerate(lines):
        for delimiter in DELIMITERS:
            titles = {title.casefold() for title in _titles(line, delimiter)}
            if len(titles) > 1 and all(title.casefold() in titles for title in wanted):
                header = _header_at(lines, number, delimiter)
                if header.rows and sum(map(is_number, header.rows[0])) > 1:
                    return header
    return None


def _with_known_titles(lines: list[str]) -> Header | None:
    best, best_score, budget = None, 0, SEARCHED_TITLES
    for number, line in enumerate(lines):
        below = "".join(lines[number + 1 : number + 20])
        if budget < 0 or (len(lines) > number + 20 and not re.search(r"\d", below)):
            continue
        for delimiter in DELIMITERS if re.search("[xXｘ]", line) else ():
            written = _titles(line, delimiter)
            budget -= len(written)
            if "x" not in find_columns(written) and not re.search(r"(?i)y(?![a-z])|ypos", line):
                continue
            titles = _composed(written, lines[:number], delimiter)
            columns = find_columns(titles)
            points = [group.columns for group in find_groups(titles)]
            points += [columns] if columns.keys() >= {"x", "y"} else []
            if not points:
                continue
            header = _header_at(lines, number, delimiter)
            clock = any(each.keys() & {"time", "date", "frame"} for each in [columns, *points])
            # A title may use the same words as a header, but no numbers follow it.
            numbers = any(
                is_number(row[each["x"].number]) and is_number(row[each["y"].number])
                for row in header.rows[: 1 if len(points) == 1 and "id" in columns else None]
                for each in points
            )
            fits = bool(header.rows) and is_row(header.rows[0])
            if clock and numbers and fits:
                return header
            score = 2 * (numbers and fits) + clock + (clock and "id" in columns)
            if score and score >= best_score + (best is not None and best.start == header.start):
                best, best_score = header, score
            # A header that is a comment need not share the rows' delimiter.
            if clock and not line.startswith("#"):
                break
    return best


def is_row(cells: list[str]) -> bool:
    return any(is_number(cell) or re.search(r"\d:\d\d", cell) for cell in cells)


def _header_at(lines: list[str], number: int, delimiter: str) -> Header:
    written = _titles(lines[number], delimiter)
    titles = _composed(written, lines[:number], delimiter)
    start = number + 1
    rows = list(split_rows(lines[start:], delimiter))
    units = rows[0][1] if rows else []
    named = any(unit_named(cell) or cell.startswith(("(", "[")) for cell in units)
    if named and not any(map(is_number, units)):
        start += rows.pop(0)[0]
        for column, cell in enumerate(units[: len(titles)]):
            titles[column] += f" ({unit_named(cell)})" if unit_named(cell) else ""
    filled = [cells + [""] * (len(titles) - len(cells)) for _, cells in rows]
    return Header(delimiter, start, written, titles, filled, _text(lines[:number]))


def _composed(written: list[str], above: list[str], delimiter: str) -> list[str]:
    """Titles that repeat for each person, joined with the names in the lines above them."""
    if above and above[0].lstrip('"').startswith("Format Version") and "X" in written:
        return _optitrack_titles(written, [cells for _, cells in split_rows(above[1:], delimiter)])
    titles = list(written)
    for column, title in enumerate(written):  # Qualisys names a rigid body in its X alone.
        if title.endswith(" X") and written[column + 1 : column + 3] == ["Y", "Z"]:
            titles[column + 1 : column + 3] = title[:-1] + "Y", title[:-1] + "Z"
    counts = Counter(titles)
    repeated = [title for title in titles if title and counts[title] > 1]
    ids = [title for title in titles if "id" in find_columns([title])] if repeated else []
    is_vicon = "Sub Frame" in titles
    if not is_vicon and not (
        find_groups([f"A {title}" for title in repeated]) and set(ids) <= set(repeated)
    ):
        return titles
    names = _split(above[-1], delimiter) if above and delimiter != " " else []
    if sum(map(bool, names[1:])) < 1:
        names = []
    names = [each.removeprefix("Global Angle ") for each in names]
    names += [""] * (len(titles) - len(names))
    seen: Counter[str] = Counter()
    name = ""  # A merged cell's name holds until the next one.
    for column, title in enumerate(titles):
        seen[title] += 1
        name = names[column] or name
        if counts[title] > 1 or (is_vicon and column > 1):
            titles[column] = f"{name or seen[title]} {title}" if title else names[column]
        elif not title:
            titles[column] = names[column]
    return titles


def _optitrack_titles(written: list[str], above: list[list[str]]) -> list[str]:
    """Motive's lines give each column's type, name and quantity. Bodies come before markers."""
    if len(above) < 3:
        return list(written)
    has_bodies = bool({"Rigid Body", "Bone"} & set(above[0]))
    titles, name = [], ""
    for title, kind, own, quantity in zip_longest(written, *above[:2], above[-1], fillvalue=""):
        name = own or name
        if title in ("X", "Y", "Z", "W"):
            used = quantity == "Position" and (kind in ("Rigid Body", "Bone") or not has_bodies)
            title = f"{name} {title}" if used else f"{name} {quantity} ({title})"
        titles.append(title)
    return titles[: len(written)]


def _with_marker_names(lines: list[str]) -> Header | None:
    """Qualisys may leave out the titles, and the frame and time before the markers."""
    for delimiter in DELIMITERS[:3]:
        rows = list(split_rows(lines, delimiter))
        names = next((cells[1:] for _, cells in rows if cells[0] == "MARKER_NAMES"), [])
        titles = [f"{name} {axis}" for name in names if name for axis in "XYZ"]
        for number, cells in rows if titles else ():
            if is_number(cells[0]):
                width = len(cells) - (not cells[-1])
                titles = ["Frame", "Time"] * (width == len(titles) + 2) + titles
                first = [row + [""] * len(titles) for line, row in rows if line >= number]
                above = _text(lines[: number - 1])
                return Header(delimiter, number - 1, titles, titles, first, above)
    return None


def _above_numbers(lines: list[str]) -> Header | None:
    """Rows of one width that hold numbers, and the line above them if that could be titles."""
    for delimiter in DELIMITERS:
        rows = [
            (number, cells if cells[-1] else cells[:-1])
            for number, cells in split_rows(lines, delimiter)
        ]
        numeric = [(number, cells) for number, cells in rows if sum(map(is_number, cells)) > 1]
        width, count = (Counter(len(cells) for _, cells in numeric).most_common(1) or [(0, 0)])[0]
        if not count or count < 0.6 * len(rows) - 1:
            continue
        usual = max(_valued(cells) for _, cells in numeric[-3:])
        start = next(number for number, cells in numeric if _valued(cells) >= min(usual, width) - 1)
        before = [number for number, _ in rows if number < start]
        for number in before[:-3:-1]:  # A row of units may lie between.
            titles = [title for title in _titles(lines[number - 1], delimiter) if title]
            units = number != before[0] and any(name_and_unit(f"x ({t})")[1] for t in titles)
            if len(titles) >= width - 1 and not (units and all(len(t) < 6 for t in titles)):
                header = _header_at(lines, number - 1, delimiter)
                if len(header.written) >= width:
                    return header
        first = [cells + [""] * (width - len(cells)) for number, cells in rows if number >= start]
        titles = [f"column {number + 1}" for number in range(width)]
        return Header(delimiter, start - 1, [], titles, first, _text(lines[: start - 1]))
    return None


def _text(lines: list[str]) -> str:
    return "\n".join(lines).replace('"', "")


def _valued(cells: list[str]) -> int:
    return sum(is_number(cell) or is_missing(cell) for cell in cells)
