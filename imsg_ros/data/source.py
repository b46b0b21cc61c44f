"""A file to read, and what its user says about it."""

import re
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from imsg_ros.support.errors import InputError

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
ROLES = ("id", "time", "frame", "x", "y", "class", "scene", "robot_x", "robot_y")
PATH_HELP = (
    "files or folders; give one its own options as PATH@15, PATH@25,cm, PATH@id=3 or BAG@/topic"
)
_NAME_OPTIONS = ("keep", "drop", "robot")


class UnknownFormatError(InputError):
    """The file is no recording of people, so a folder that holds it is read without it."""


def to_stderr(line: str) -> None:
    print(line, file=sys.stderr)


def listed(names: Iterable[object], most: int = 12) -> str:
    """Names from a file, made short and printable for a message."""
    texts = list(map(str, names))
    shown = [text[:80] if text.isprintable() else repr(text[:80]) for text in texts[:most]]
    return ", ".join(shown) + (f" and {len(texts) - most} more" if texts[most:] else "")


def parse_columns(text: str) -> tuple[tuple[str, str], ...]:
    """`id=who,x=3` as pairs of a role and a title or number. A title may hold commas."""
    pairs = []
    for item in re.split(r"(?:,\s*|\s+)(?=\w+\s*=)", text.strip()):
        role, _, column = (part.strip() for part in item.partition("="))
        if role.lower() not in ROLES or not column:
            raise InputError(
                f"--columns takes ROLE=TITLE or ROLE=NUMBER, as in id=who,x=3,y=4, "
                f"and the roles are {', '.join(ROLES)}; not {item!r}"
            )
        pairs.append((role.lower(), column))
    return tuple(pairs)


@dataclass(frozen=True)
class Source:
    path: Path
    name: str  # for messages; the path of an unpacked file is a temporary one
    fps: float | None = None  # frame numbers per second
    unit: str | None = None
    topics: tuple[str, ...] = ()  # of the people, in a bag
    columns: tuple[tuple[str, str], ...] = ()  # each role's title or number, in a table
    keep: tuple[str, ...] = ()  # patterns for the classes or names that are people
    drop: tuple[str, ...] = ()  # likewise, for those to leave out
    robot: tuple[str, ...] = ()  # likewise, for robots
    join: bool | None = None  # whether a folder's files are one scene; None to tell from them
    own: tuple[str, ...] = ()  # the options given for this path alone
    alone: bool = True  # False if the options were given for other files too
    say: Callable[[str], None] = to_stderr
    find_people: Callable[..., Any] | None = None  # in a bag's scans, as `walkers_in_scans`

    def __post_init__(self) -> None:
        if self.fps is not None and not 0.001 <= self.fps <= 1e9:
            raise InputError(f"{self.name}: fps must be from 0.001 to 1e9, not {self.fps}")
        if self.unit is not None and self.unit not in METRES:
            raise InputError(f"{self.name}: unit must be m, cm or mm, not {self.unit!r}")

    def with_own_options(self) -> "Source":
        """Take what follows an `@`, such as `25,cm` or `/topic`, as options of this path alone."""
        name, _, options = self.name.rpartition("@")
        if self.path.exists() or not name or not Path(name).exists():
            return self
        own: dict[str, Any] = {}
        for option in options.split(","):
            key, equals, value = option.partition("=")
            if option in METRES:
                own["unit"] = option
            elif option in ("join", "no-join"):
                own["join"] = option == "join"
            elif option.startswith("/"):
                own["topics"] = (*own.get("topics", ()), option)
            elif option.replace(".", "", 1).isdecimal():
                own["fps"] = float(option)
            elif equals and key in _NAME_OPTIONS:
                own[key] = (*own.get(key, ()), value)
            elif equals:
                own["columns"] = own.get("columns", ()) + parse_columns(option)
            else:
                raise InputError(
                    f"{self.name}: after @ come a frame rate, a unit, a column or a topic, "
                    f"as in {name}@25,cm,id=3 or {name}@/people; not {option!r}"
                )
        alone = self.alone or "columns" in own
        return replace(self, path=Path(name), name=name, own=tuple(own), alone=alone, **own)

    def inside(self, path: Path) -> "Source":
        """A file of this folder or archive."""
        return replace(self, path=path, name=str(Path(self.name, path.name)), alone=False)

    def note(self, text: str) -> None:
        self.say(f"note: {self.name}: {text}")

    def bad_line(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {problem}")

    def choose(self, option: str, stated: Any) -> Any:
        """The `fps` or `unit` to use: the path's own, else the file's, else the command's."""
        given = getattr(self, option)
        if stated is None or option in self.own:
            return given
        if given not in (None, stated):
            self.note(
                f"it says {stated}, so --{option} {given} is not used; PATH@{given} overrides it"
            )
        return stated
