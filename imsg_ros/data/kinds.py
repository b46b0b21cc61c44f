"""Whether a class or a name means a person, a robot or something else."""

import re
from enum import Enum
from functools import lru_cache


class Kind(Enum):
    PERSON = "person"
    ROBOT = "robot"
    OTHER = "other"


# The first kind with a word in the name wins: "person_on_bike" does not walk, and "robot/person_1"
# is somebody whom the robot sees.
_WORDS = {
    Kind.OTHER: (
        "car|van|truck|bus|tram|train|trailer|vehicle|veh|bicycle|bike|biker|(bi|motor?)?cyclist"
        "|motor?(cycle|bike)|tricycle|moped|scooter|kickboard|skater|skateboard|rider|cart|trolley"
        "|stroller|forklift|dog|animal|ball|box|chair|table|door|wall|obstacle|wand|drone"
        "|velodyne|lidar|camera|unlabell?ed|unidentified|dontcare"
        r"|lo"  # THÖR-MAGNI's large object
    ),
    Kind.PERSON: (
        "person|people|pedestrian|pedestrain|ped|human|walker|participant|subject|visitor|adult"
        "|child|man|woman|actor|helmet|hat"
    ),
    Kind.ROBOT: (
        "robot|ego|agv|amr|husky|jackal|turtlebot|tb|tiago|pepper|hsr|darko|citi|ridgeback|dingo"
        "|pioneer|kobuki|locobot"
    ),
}
_PATTERNS = {kind: re.compile(f"({words})s?") for kind, words in _WORDS.items()}


@lru_cache(maxsize=4096)
def kind_of(name: str) -> Kind | None:
    """None if no word of the name is known."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]).lower())
    for kind, pattern in _PATTERNS.items():
        if any(map(pattern.fullmatch, words)):
            return kind
    return None
