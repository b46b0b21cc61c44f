"""Wide tables, in which each person or robot has a group of columns."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from imsg_ros.data.formats.table.columns import (
    LENGTHS,
    Column,
    find_columns,
    name_and_unit,
    unit_named,
    without_remark,
)

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+")
_AXES = (re.compile("([xyz])"), re.compile("(?:pos|t|p)([xyz])|([xyz])pos"))
_FILLER = re.compile(
    "field|pos|position|pose|coord|coordinate|loc|location|cent(er|re)|centroid|translation"
    "|transform|point|world|global|est|estimated?|filtered|header"
)
_NO_POSITION = re.compile(
    "v|vel|velocity|speed|acc|accel|acceleration|accelerometer|gyro|gyroscope|magnetic|twist|linear"
    "|angular|orientation|ori|rot|rotation|quat|quaternion|q|euler|angle|heading|dir|direction"
    "|size|scale|dim|dimensions|extent|force|torque|gaze|goal|dest|destination|std|sigma|var|cov"
    "|err|error|delta|offset|origin"
)
_MARKER = re.compile(r"(.+?)(?: - \d+|:.+)")  # as Qualisys, and as Vicon and OptiTrack name them
_SLOT = re.compile(r"(?:poses|people|persons|markers|tracks|detections|objects|points)\W?\d+$")


class Group(NamedTuple):
    """One position a row. In a long table the name is empty, and an id says whose it is."""

    name: str
    columns: dict[str, Column]  # x and y; perhaps z, id, class and a clock
    markers: tuple[dict[str, Column], ...] = ()  # further points on the same body

    @property
    def is_slot(self) -> bool:
        """A place in a message's array holds now one person and now another."""
        return "id" not in self.columns and bool(_SLOT.search(self.name))


class _Title(NamedTuple):
    axis: str | None
    key: tuple[str, ...]  # the words that say whose it is
    name: str  # the same, as written
    unit: str | None


@lru_cache(maxsize=8192)
def _parse(title: str) -> _Title:
    text, remark = without_remark(title)
    words = list(_WORD.finditer(text))
    unit = name_and_unit(f"x ({remark}")[1]
    axis = None
    for pattern in _AXES:
        for word in reversed(words):
            if not axis and (match := pattern.fullmatch(word[0].lower())):
                axis = match[match.lastindex or 1]
                words.remove(word)
                if (
                    words
                    and words[-1].start() > word.start()
                    and unit_named(words[-1][0]) in LENGTHS
                ):
                    unit = unit_named(words.pop()[0])
    words = [word for word in words if not _FILLER.fullmatch(word[0].lower())]
    name = text[words[0].start() : words[-1].end()] if words else ""
    key = tuple(word[0].lower() for word in words)
    is_position = unit in (None, *LENGTHS) and not any(map(_NO_POSITION.fullmatch, key))
    return _Title(axis if is_position else None, key, name, unit)


def find_groups(titles: Sequence[str]) -> list[Group]:
    """A group for each name that has an x and a y. A body's markers are one group."""
    parsed = [_parse(title) for title in titles]
    axes: dict[tuple[str, ...], dict[str, Column]] = {}
    for number, (axis, key, _, unit) in enumerate(parsed):
        if axis and key:
            axes.setdefault(key, {}).setdefault(axis, Column(number, titles[number], unit))
    axes = {key: columns for key, columns in axes.items() if columns.keys() >= {"x", "y"}}
    if any(_parse(title).key == ("v",) for title in titles) and ("b",) not in axes:
        axes.pop(("a",), None)  # beside v_x, a_x is an acceleration
    _add_own_columns(axes, titles, parsed)

    bodies: dict[str, list[dict[str, Column]]] = {}
    for key, columns in axes.items():
        if not _is_part(key, axes):
            name = parsed[columns["x"].number].name
            marker = _MARKER.fullmatch(name)
            bodies.setdefault(marker[1] if marker else name, []).append(columns)
    groups = []
    for name, parts in bodies.items():
        whole = [part for part in parts if parsed[part["x"].number].name == name]
        first, *markers = whole or parts
        groups.append(Group(name, first, tuple(markers)))
    return groups


def unpaired(titles: Sequence[str]) -> list[str]:
    """The titles of an x with no y to match, and of a y with no x."""
    points = {(each.key, each.axis): title for title in titles if (each := _parse(title)).key}
    other = {"x": "y", "y": "x"}
    return [t for (key, a), t in points.items() if a in other and (key, other[a]) not in points]


def _is_part(key: tuple[str, ...], keys: dict[tuple[str, ...], dict[str, Column]]) -> bool:
    """`Helmet 1 gaze` belongs to `Helmet 1`, but `robot 2` does not belong to `robot`."""
    for length in range(1, len(key)):
        numbered = length == len(key) - 1 and key[-1].isdecimal() and not key[-2].isdecimal()
        if key[:length] in keys and not numbered:
            return True
    return False


def _add_own_columns(
    groups: dict[tuple[str, ...], dict[str, Column]],
    titles: Sequence[str],
    parsed: Sequence[_Title],
) -> None:
    """Such as `people0.name` beside `people0.x`, or `t2` beside `x2`."""
    rests: dict[tuple[str, ...], dict[int, str]] = {}
    for number, (axis, key, _, unit) in enumerate(parsed):
        for cut in () if axis else range(1, len(key)):
            for owner, rest in (key[:cut], key[cut:]), (key[cut:], key[:cut]):
                if owner in groups:
                    rests.setdefault(owner, {})[number] = f"{' '.join(rest)} ({unit or ''})"
    for owner, rest_of in rests.items():
        numbers = list(rest_of)
        for role, column in find_columns(list(rest_of.values())).items():
            number = numbers[column.number]
            # A marker's type is its shape.
            if role in ("id", "time", "frame", "nanoseconds", "class", "reference") and not (
                role == "class" and "markers" in owner
            ):
                groups[owner][role] = Column(number, titles[number], column.unit)
