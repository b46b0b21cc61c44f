"""Drone data sets such as inD and rounD keep classes and frame rate in files of their own."""

from dataclasses import replace

from imsg_ros.data.formats import text
from imsg_ros.data.formats.table.headers import split_rows
from imsg_ros.data.formats.table.values import is_number, plain_id
from imsg_ros.data.source import Source

_TRACKS = "_tracks.csv"


def read_companions(source: Source) -> tuple[dict[str, str], float | None]:
    """Each id's class and the frame rate, from the files beside `NN_tracks.csv`."""
    classes = {
        plain_id(row.get("trackId") or row.get("id", "")): row["class"]
        for row in _rows(source, "_tracksMeta.csv")
        if "class" in row
    }
    rates = [row.get("frameRate", "") for row in _rows(source, "_recordingMeta.csv")]
    fps = float(rates[0].replace(",", ".")) if rates and is_number(rates[0]) else 0.0
    return classes, fps if 0.001 <= fps <= 1e9 else None


def _rows(source: Source, ending: str) -> list[dict[str, str]]:
    path = source.path.with_name(source.path.name.removesuffix(_TRACKS) + ending)
    if not source.path.name.endswith(_TRACKS) or not path.is_file():
        return []
    lines = list(text.all_lines(replace(source, path=path, name=path.name)))
    delimiter = max(",;\t", key="".join(lines[:1]).count)
    titles, *rows = [cells for _, cells in split_rows(lines, delimiter)] or [[]]
    source.note(f"{path.name} is read with it")
    return [dict(zip(titles, row, strict=False)) for row in rows]
