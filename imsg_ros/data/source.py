"""A file to read, and what its user says about it."""

from dataclasses import dataclass, replace
from pathlib import Path

from imsg_ros.support.errors import InputError

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
PATH_HELP = "files or folders; give one its own options as PATH@15, PATH@25,cm or BAG@/topic"


class UnknownFormatError(InputError):
    """The file is no recording at all, so a folder that holds it is read without it."""


@dataclass(frozen=True)
class Source:
    path: Path
    fps: float | None = None  # frame numbers per second
    unit: str | None = None
    topic: str | None = None  # of the people, in a bag

    def __post_init__(self) -> None:
        if self.fps is not None and not 0.001 <= self.fps <= 1e9:
            raise InputError(f"{self.path}: fps must be from 0.001 to 1e9, not {self.fps}")
        if self.unit is not None and self.unit not in METRES:
            raise InputError(f"{self.path}: unit must be m, cm or mm, not {self.unit!r}")

    def with_own_options(self) -> "Source":
        """Take `15`, `25,cm` or `/topic` after an `@` as the options of this path alone."""
        path, _, options = str(self.path).rpartition("@")
        if self.path.exists() or not path or not Path(path).exists():
            return self
        source = replace(self, path=Path(path))
        for option in options.split(","):
            if option in METRES:
                source = replace(source, unit=option)
            elif option.startswith("/"):
                source = replace(source, topic=option)
            elif option.replace(".", "", 1).isdecimal():
                source = replace(source, fps=float(option))
            else:
                raise InputError(
                    f"{self.path}: after @ come a frame rate, a unit or a topic, "
                    f"as in {path}@25,cm or {path}@/people; not {option!r}"
                )
        return source
