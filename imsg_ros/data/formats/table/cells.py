"""The cells of the columns that matter, read from the whole file."""

import csv
import sys
from array import array
from collections.abc import Callable, Sequence
from functools import cache
from itertools import islice

import numpy as np

from imsg_ros.data.formats import text
from imsg_ros.data.formats.table import values
from imsg_ros.data.formats.table.columns import Column
from imsg_ros.data.formats.table.headers import split_rows
from imsg_ros.data.formats.table.layout import CLOCKS, ROW, Layout
from imsg_ros.data.source import Source, UnknownFormatError
from imsg_ros.support.errors import InputError

MAX_CELLS = 50_000_000
TOTALS = {"total", "totals", "grand total", "sum", "average", "mean"}


class Table:
    def __init__(self, source: Source, layout: Layout) -> None:
        self.source, self.layout = source, layout
        self.lines = array("l")  # of each row
        parts = [part for group in layout.groups for part in (group.columns, *group.markers)]
        wanted = [c for part in (layout.shared, *parts) for c in part.values()] + layout.scenes
        self._cells: dict[int, list[str]] = {c.number: [] for c in wanted if c is not ROW}
        self._load()
        if not self.lines:
            raise (InputError if source.alone else UnknownFormatError)(
                f"{source.name} has a header but no rows"
            )

    def _least_cells(self) -> int:
        """A wide table's row may end early. Elsewhere, that hides which cell is missing."""
        layout, first = self.layout, self.layout.groups[0]
        if not layout.header.written:
            return len(layout.header.titles)
        needed = [column for role, column in layout.shared.items() if role in CLOCKS]
        for group in (
            layout.groups if layout.header.delimiter == " " else [first] * (not first.name)
        ):
            needed += [column for role, column in group.columns.items() if role in ("id", "x", "y")]
        return max((column.number for column in needed), default=0) + 1

    def _load(self) -> None:
        source, header, stride = self.source, self.layout.header, self.layout.stride
        wanted, width, least = list(self._cells.items()), len(header.titles), self._least_cells()
        line, most_rows = header.start, MAX_CELLS // len(wanted)
        try:
            for number, cells in split_rows(
                islice(text.all_lines(source), header.start, None), header.delimiter
            ):
                line = header.start + number
                if cells == header.written:
                    continue
                if cells[0].lower().rstrip(":") in TOTALS:
                    source.note(f"line {line}, {cells[0]!r}, is left out")
                    continue
                # A comma too many, as in 1,5 or Smith, J, would shift every later cell.
                if len(cells) < least or (header.delimiter != " " and any(cells[width:])):
                    raise source.bad_line(line, f"it has {len(cells)} cells, not {width}")
                if len(cells) < width:
                    if stride and (width - len(cells)) % stride:
                        problem = f"its {len(cells)} cells do not divide into people of {stride}"
                        raise source.bad_line(line, f"{problem}; read the bag itself")
                    cells += [""] * (width - len(cells))
                self.lines.append(line)
                for column, kept in wanted:
                    kept.append(sys.intern(cells[column]))
                if len(self.lines) > most_rows:
                    raise InputError(
                        f"{source.name} is over the limit of {MAX_CELLS:,} cells; split it"
                    )
        except csv.Error as error:
            raise source.bad_line(line + 1, f"it cannot be split into cells ({error})") from error

    def cells(self, column: Column) -> list[str]:
        return (
            list(map(str, range(len(self.lines)))) if column is ROW else self._cells[column.number]
        )

    def words(self, column: Column) -> np.ndarray:
        """Ids or classes, as an array of strings."""
        return np.array(list(map(cache(values.plain_id), self.cells(column))), object)

    def numbers(
        self,
        column: Column,
        limit: float = 1e20,
        parse: Callable[[Sequence[str]], np.ndarray] = values.numbers,
        cells: Sequence[str] | None = None,
    ) -> np.ndarray:
        cells = cells or self.cells(column)
        try:
            parsed = parse(cells)
            for row in np.flatnonzero(np.abs(parsed) > limit).tolist():
                raise values.BadCellError(row, f"{cells[row][:40]!r} is out of range")
        except values.BadCellError as error:
            line = self.lines[error.row]
            raise self.source.bad_line(line, f"in column {column.title!r}, {error}") from None
        return parsed

    def name_choice(self, role: str, column: Column) -> None:
        if column.rivals:
            rivals = " or ".join(repr(self.layout.header.titles[other]) for other in column.rivals)
            self.source.note(
                f"using the column {column.title!r}, not {rivals}; --columns {role}=TITLE chooses"
            )
