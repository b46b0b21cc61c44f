"""What a column holds, and in what unit, by its title."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple


class Column(NamedTuple):
    number: int
    title: str
    unit: str | None = None
    rivals: tuple[int, ...] = ()  # other columns that could have been meant


_UNITS = {
    "m": "m|met(er|re)s?",
    "cm": "cm|centimet(er|re)s?",
    "mm": "mm|millimet(er|re)s?",
    "s": "s|secs?|seconds?",
    "ms": "ms|msecs?|millis|milliseconds?",
    "us": "us|μs|usecs?|micros|microseconds?",
    "ns": "ns|nsecs?|nanos|nanosecs?|nanoseconds?",
    "min": "mins?|minutes?",
    "h": "h|hours?",
    "frames": "frames?",
    "pixels": "px|pixels?",
    "ft": "ft|feet",
    "inches": "in|inch|inches",
    "km": "km",
    "degrees": "deg|degrees?",
}
LENGTHS = ("m", "cm", "mm", "ft", "inches", "km", "pixels", "degrees")
_PERSON = "person|pers|pedestrian|ped|agent|human|walker|participant|subject"
_TRACK = "track|tracking|trajectory|traj|object|obj|target|tag|p|ag|actor|user|body"
_NUMBER = "id|no|nr|num|number|index|idx"
_PLACE = (
    f"(?:{_PERSON}|pos|position|pose|p|coord|coordinate|loc|location|cent(?:er|re)|centroid"
    "|world|map|global|ground|utm|est|estimated?|filtered|field)"
)
_CLOCK = "(?:header|field|ros|unix|epoch|utc|local|iso|elapsed|rel|relative|sim|frame)"
# A title's words, run together and without the unit. For each role, the surest pattern is first.
_ROLES = {
    "x": ("x", f"{_PLACE}*x{_PLACE}*"),
    "y": ("y", f"{_PLACE}*y{_PLACE}*"),
    "z": ("z", f"{_PLACE}*z{_PLACE}*"),
    "id": (
        f"({_PERSON}|{_TRACK})({_NUMBER})",
        f"({_PERSON})(name)?|track",
        "(field)?(id|childframeid)|identifier|uu?id",
        f"{_TRACK}|(field)?name|who",
        "label",
    ),
    "time": (
        "t|time|(time)?stamp|datetime",
        f"{_CLOCK}*(t|ts|time|(time)?stamp|datetime)?{_CLOCK}*",
    ),
    "date": ("date|day",),
    "frame": (f"frames?({_NUMBER})?", "f|fr|(time)?step"),
    "class": (f"({_PERSON}|{_TRACK})?(class|type|category|kind)(name|label|id)?|cls",),
    "scene": (
        "(trial|scene|scenario|run|recording|session|sequence|episode|experiment|exp|take|file"
        f"|video|clip|case|dataset)({_NUMBER}|name)?",
    ),
    "reference": ("(field)?(header)?frame(id)?",),  # the frame of the positions, as ROS names it
}
_WORD = re.compile(r"[^\W_]+")


def unit_named(text: str) -> str | None:
    word = "".join(_words(text))
    return next((unit for unit, names in _UNITS.items() if re.fullmatch(names, word)), None)


def find_columns(titles: Sequence[str]) -> dict[str, Column]:
    """The best column for each role that has one, and `nanoseconds` if they are kept apart."""
    parsed = [name_and_unit(title) for title in titles]
    columns = {}
    for role, patterns in _ROLES.items():
        matches = [
            number
            for pattern in patterns
            for number, (name, unit) in enumerate(parsed)
            if re.fullmatch(pattern, name) and _suits(role, name, unit)
        ]
        if matches:
            best, *others = dict.fromkeys(matches)
            rivals = tuple(other for other in others if parsed[other][0] != "label")
            columns[role] = Column(best, titles[best], parsed[best][1], rivals)
    if "time" in columns and columns["time"].unit == "s":
        fraction = (parsed[columns["time"].number][0], "ns")
        if fraction in parsed:
            number = parsed.index(fraction)
            columns["nanoseconds"] = Column(number, titles[number], "ns")
            columns["time"] = columns["time"]._replace(rivals=())
    return columns


def _suits(role: str, name: str, unit: str | None) -> bool:
    if role == "time":
        return name != "frame" and (bool(name) or unit in ("s", "ms", "us", "ns"))
    return unit != "s" or role not in ("x", "y", "z")  # "x (m/s)" is a velocity.


def _words(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text[:300]))
    return _WORD.findall(spaced.lower())


def without_remark(title: str) -> tuple[str, str]:
    """The title up to its first bracket, and the rest. An array's index is no remark."""
    title = re.sub(r"\[(\d+)\]", r"\1", unicodedata.normalize("NFKC", title[:300]))
    name, *remark = re.split(r"[(\[]", title, maxsplit=1)
    return name, "".join(remark)


@lru_cache(maxsize=8192)
def name_and_unit(title: str) -> tuple[str, str | None]:
    """A title's words run together, and its unit."""
    name, remark = without_remark(
        re.sub(r"^(?:start(?=[XY]))?(.*)-PID\d+$", r"\1", title)
    )  # Vadere
    words = _words(name)
    units = [unit for word in _words(remark) if (unit := unit_named(word))]
    unit = units[-1] if units else None
    last = unit_named(words[-1]) if words else None
    if last not in LENGTHS and words[-2:-1] in (["x"], ["y"]) and last != "s":
        last = None  # as in x_min
    if last and (len(words) > 1 or last in ("s", "ms", "us", "ns")):
        unit, words = last, words[: -2 if words[-2:-1] == ["in"] else -1]
    return "".join(words), unit
