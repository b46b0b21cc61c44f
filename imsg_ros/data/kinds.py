"""Who in a recording is a person, a robot or neither, by their class or name."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from enum import Enum
from fnmatch import fnmatchcase
from functools import lru_cache

from imsg_ros.data.source import Source, listed


class Kind(Enum):
    PERSON = "person"
    ROBOT = "robot"
    OTHER = "other"


# The first row with a word in the name wins: "Carrier-Box" walks, "person_on_bike" does not, and
# "robot/person_1" is somebody whom the robot sees.
_WORDS = (
    (Kind.PERSON, "carrier|operator"),
    (
        Kind.OTHER,
        "car|van|truck|bus|tram|trailer|vehicle|veh|bicycle|bike|biker|(bi|motor?)?cyclist"
        "|motor?(cycle|bike)|tricycle|moped|e?scooter|kickboard|skater|skateboard|rider|cart"
        "|trolley|stroller|forklift|dog|animal|ball|box|chair|table|door|wall|obstacle|wand|drone"
        "|velodyne|unlabell?ed|unidentified|lo",  # LO is THÖR-MAGNI's large object.
    ),
    (
        Kind.PERSON,
        "person|people|pedestrian|pedestrain|ped|human|walker|participant|subject|visitor|adult"
        "|child|man|woman|actor|helmet|hat",  # SiT has "Pedestrain_sitting".
    ),
    (
        Kind.ROBOT,
        "robot|ego|agv|amr|husky|jackal|turtlebot|tiago|pepper|hsr|darko|citi|ridgeback|dingo"
        "|kobuki|locobot",
    ),
    (Kind.OTHER, "odom|odometry|amcl|base|laser|lidar|camera|imu"),
)
_PATTERNS = [(kind, re.compile(f"({words})s?")) for kind, words in _WORDS]
_ALSO_PEOPLES_NAMES = {
    "van",
    "lo",
    "ball",
    "wall",
    "rider",
    "tram",
    "tiago",
    "pepper",
    "darko",
    "amr",
}
# Frames, by their names, that do not move with a robot.
FIXED_FRAME = re.compile(
    r"^$|odom|map|world|earth|utm|mocap|global|vicon|optitrack|qualisys|vrpn", re.IGNORECASE
)


@lru_cache(maxsize=4096)
def kind_of(text: str, is_name: bool = False) -> Kind | None:
    """What a class or a name says. None if no word of it is known."""
    text = unicodedata.normalize("NFKC", text[:200])
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())
    if is_name and not re.search(r"\d", text):
        words = [word for word in words if word not in _ALSO_PEOPLES_NAMES]
    if is_name and len(words) > 3 and text.replace("-", "").isalnum():
        return None  # A random id may spell anything.
    return next((kind for kind, pattern in _PATTERNS if any(map(pattern.fullmatch, words))), None)


def sort_out(
    source: Source, members: Collection[tuple[str, str]], warnings: list[str]
) -> dict[tuple[str, str], Kind]:
    """The kind of each name with its class, which may be empty. The user has the last word."""
    found: dict[tuple[str, str], Kind | None] = {}
    for name, label in members:
        named = kind_of(name, is_name=True)
        found[name, label] = named if named is Kind.ROBOT else kind_of(label) or named
    if source.keep:
        found = {each: kind if kind is Kind.ROBOT else Kind.OTHER for each, kind in found.items()}
    for option, kind in ("keep", Kind.PERSON), ("robot", Kind.ROBOT), ("drop", Kind.OTHER):
        for pattern in getattr(source, option):
            matches = _matching(members, pattern)
            found.update(dict.fromkeys(matches, kind))
            if not matches:
                known = listed(dict.fromkeys(label or name for name, label in members))
                source.note(f"--{option} {pattern} matches nobody; it has {known}")

    def called(kinds: Sequence[Kind | None]) -> list[str]:
        """By class where that is what decided."""
        return list(
            dict.fromkeys(
                label if label and kind_of(label) is kind else name
                for (name, label), kind in found.items()
                if kind in kinds
            )
        )

    if robots := called([Kind.ROBOT]):
        source.note(f"read as a robot, which is not learned as a person: {listed(robots)}")
    if others := called([Kind.OTHER]):
        source.note(f"left out as no people: {listed(others)}; --keep and --robot change that")
    unsure = list(dict.fromkeys(label for (_, label), kind in found.items() if label and not kind))
    if unsure and len({label for _, label in members} - {""}) > 1:
        warnings.append(
            f"the classes {listed(unsure)} are all read as people; "
            "if some are not, give --keep, --drop or --robot with a class"
        )
    return {each: kind or Kind.PERSON for each, kind in found.items()}


def matches(text: str, pattern: str) -> bool:
    text, pattern = text.casefold(), pattern.strip().casefold()
    return bool(text) and (text == pattern or fnmatchcase(text, pattern))


def _matching(members: Collection[tuple[str, str]], pattern: str) -> list[tuple[str, str]]:
    """Those of a class, or else those of a name."""
    by_class = [(name, label) for name, label in members if matches(label, pattern)]
    return by_class or [(name, label) for name, label in members if matches(name, pattern)]
