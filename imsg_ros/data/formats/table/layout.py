"""Finding a table in a file's first lines: its delimiter, its header and its columns."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from imsg_ros.data.formats.table.columns import Column, find_columns, unit_named
from imsg_ros.data.source import Source, UnknownFormatError

SEARCHED_LINES = 200
DELIMITERS = ("\t", ";", ",", "|", " ")
# The formats with no header, by their number of columns.
UNNAMED = {
    4: ("ETH/UCY", ["frame", "id", "x", "y"]),
    5: ("PeTrack", ["id", "frame", "x", "y", "z"]),
    8: ("obsmat", ["frame", "id", "x", "z", "y", "vx", "vz", "vy"]),
}
_NUMBER = r"(\d{1,9}(?:[.,]\d+)?)"
_RATE = re.compile(
    rf"(?:frame[ _]?rate|\bfps)\W{{0,5}}{_NUMBER}|{_NUMBER} ?(?:fps|frames per second)", re.I
)


class Layout(NamedTuple):
    delimiter: str
    start: int  # the lines before the first row
    titles: list[str]
    columns: dict[str, Column]
    fps: float | None  # as stated above the table
    known_as: str | None = None  # the format, for a table with no header


def split_rows(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The number of each row's first line, and its cells, but for comments and empty rows."""
    if delimiter == " ":
        for number, line in enumerate(lines, 1):
            cells = _split(line, " ")
            if cells and not cells[0].startswith("#"):
                yield number, cells
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    for cells in reader:
        cells = [cell.strip() for cell in cells]
        # "#7" may be an id and "#DIV/0!" a bad cell, but prose after a # is a comment.
        marked = cells and cells[0].startswith("#")
        comment = marked and (" " in cells[0] or cells[0] == "#" or not any(cells[1:]))
        if any(cells) and not comment:
            yield number, cells
        number = reader.line_num + 1


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " " and '"' not in line:
        return line.split()
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def find_layout(source: Source, lines: list[str]) -> Layout:
    try:
        return _search(source, [line.replace("\0", "") for line in lines[:SEARCHED_LINES]])
    except csv.Error as error:  # A binary file can pass for one endless cell.
        raise UnknownFormatError(f"{source.name} is in no known format ({error})") from error


def _search(source: Source, lines: list[str]) -> Layout:
    nearest: dict[str, Column] = {}
    header = None
    for number, line in enumerate(lines):
        readings = []
        for delimiter in DELIMITERS if re.search("[xXｘ]", line) else ():
            titles = _titles(line, delimiter)
            columns = find_columns(titles[:500])
            nearest = max(nearest, columns, key=len)
            if not _missing(columns):
                layout = Layout(delimiter, number + 1, titles, columns, _rate(lines[:number]))
                readings.append(_with_row_of_units(layout, lines))
                # A title may use the same words as a header, but no numbers follow it.
                if _starts_with_numbers(readings[-1], lines):
                    return readings[-1]
            # A header that is a comment need not share the rows' delimiter.
            if readings and not line.startswith("#"):
                break
        header = readings[0] if readings else header
    if header:
        return header
    if "x" in nearest and "y" in nearest:
        raise UnknownFormatError(
            f"{source.name} has no column named {' and none named '.join(_missing(nearest))}"
        )
    for delimiter in DELIMITERS:
        if unnamed := _unnamed(lines, delimiter):
            return unnamed
    raise UnknownFormatError(
        f"{source.name} is in no known format; "
        "a table needs a header that names the columns id, time (or frame), x and y"
    )


def _missing(columns: dict[str, Column]) -> list[str]:
    missing = [role for role in "xy" if role not in columns and f"{role} 1" not in columns]
    return missing if columns.keys() & {"time", "date", "frame"} else [*missing, "time or frame"]


def _titles(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = re.sub(r"\s(?=[(\[])", "", " ".join(line.lstrip("#% ").split()))
    return _split(line, delimiter)


def _rate(lines: list[str]) -> float | None:
    match = _RATE.search("\n".join(lines))
    return (float((match[1] or match[2]).replace(",", ".")) or None) if match else None


def _first_row(layout: Layout, lines: list[str]) -> tuple[int, list[str]]:
    number, cells = next(split_rows(lines[layout.start :], layout.delimiter), (0, []))
    return layout.start + number, cells + [""] * (len(layout.titles) - len(cells))


def _with_row_of_units(layout: Layout, lines: list[str]) -> Layout:
    number, cells = _first_row(layout, lines)
    named = any(unit_named(cell) or cell.startswith(("(", "[")) for cell in cells)
    if not named or any(map(_is_number, cells)):
        return layout
    columns = {
        role: column._replace(unit=unit_named(cells[column.number]) or column.unit)
        for role, column in layout.columns.items()
    }
    return layout._replace(start=number, columns=columns)


def _starts_with_numbers(layout: Layout, lines: list[str]) -> bool:
    cells = _first_row(layout, lines)[1]
    return all(_is_number(cells[c.number]) for role, c in layout.columns.items() if role[0] in "xy")


def _is_number(cell: str, whole: bool = False) -> bool:
    try:
        return float(cell.replace(",", ".").replace("−", "-")).is_integer() or not whole
    except ValueError:
        return False


def _unnamed(lines: list[str], delimiter: str) -> Layout | None:
    rows = [
        (number, cells[:-1] if not cells[-1] else cells)
        for number, cells in islice(split_rows(lines, delimiter), 50)
    ]
    numeric = [
        (number, cells)
        for number, cells in rows
        if all(_is_number(cell, whole=column < 2) for column, cell in enumerate(cells))
    ]
    width, count = (Counter(len(cells) for _, cells in numeric).most_common(1) or [(0, 0)])[0]
    if width not in UNNAMED or count < 0.6 * len(rows):
        return None
    start = next(number for number, cells in rows if sum(map(_is_number, cells)) >= width - 1)
    above = [cells for number, cells in rows if number < start]
    if above and len(above[-1]) == width and all(above[-1]):
        return None  # A header of other names may mean other columns.
    name, titles = UNNAMED[width]
    return Layout(delimiter, start - 1, titles, find_columns(titles), _rate(lines[:start]), name)
