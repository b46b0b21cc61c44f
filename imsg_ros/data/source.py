"""A file to read, and what its user says about it."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from imsg_ros.support.errors import InputError

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
PATH_HELP = "files or folders; give one its own options as PATH@15, PATH@25,cm or BAG@/topic"


class UnknownFormatError(InputError):
    """The file is no recording of people, so a folder that holds it is read without it."""


def to_stderr(line: str) -> None:
    print(line, file=sys.stderr)


@dataclass(frozen=True)
class Source:
    path: Path
    name: str  # for messages; the path of an unpacked file is a temporary one
    fps: float | None = None  # frame numbers per second
    unit: str | None = None
    topic: str | None = None  # of the people, in a bag
    own: tuple[str, ...] = ()  # the options given for this path alone
    say: Callable[[str], None] = to_stderr

    def __post_init__(self) -> None:
        if self.fps is not None and not 0.001 <= self.fps <= 1e9:
            raise InputError(f"{self.name}: fps must be from 0.001 to 1e9, not {self.fps}")
        if self.unit is not None and self.unit not in METRES:
            raise InputError(f"{self.name}: unit must be m, cm or mm, not {self.unit!r}")

    def with_own_options(self) -> "Source":
        """Take `15`, `25,cm` or `/topic` after an `@` as the options of this path alone."""
        name, _, options = self.name.rpartition("@")
        if self.path.exists() or not name or not Path(name).exists():
            return self
        own: dict[str, Any] = {}
        for option in options.split(","):
            if option in METRES:
                own["unit"] = option
            elif option.startswith("/"):
                own["topic"] = option
            elif option.replace(".", "", 1).isdecimal():
                own["fps"] = float(option)
            else:
                raise InputError(
                    f"{self.name}: after @ come a frame rate, a unit or a topic, "
                    f"as in {name}@25,cm or {name}@/people; not {option!r}"
                )
        return replace(self, path=Path(name), name=name, own=tuple(own), **own)

    def inside(self, path: Path) -> "Source":
        """A file of this folder or archive."""
        return replace(self, path=path, name=str(Path(self.name, path.name)))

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
