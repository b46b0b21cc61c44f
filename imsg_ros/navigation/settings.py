"""The nodes' own settings, beside the planner's, and the table that documents them."""

from collections.abc import Iterable
from dataclasses import Field, dataclass, fields

from imsg_ros.interface.settings import Settings, setting
from imsg_ros.sensors.detections import PERSON_CLASSES
from imsg_ros.support.console import table
from imsg_ros.support.errors import InputError

CIRCLE = "circle"
CIRCLE_MODELS = {"default": "benchmark", "published": "published"}  # bundled, for each method


@dataclass(frozen=True)
class NodeSettings:
    model: str = setting("pedestrians", "A bundled model's name, or a model file.", live=False)
    people_type: str = setting(
        "auto", "The tracker's message type, such as PoseArray; auto asks the publisher.",
        live=False,
    )  # fmt: skip
    cmd_vel_type: str = setting(
        "auto", "Twist or TwistStamped; auto asks the subscriber.", live=False
    )
    person_classes: str = setting(
        ", ".join(PERSON_CLASSES),
        "The labels that mean a person. Until it lists a number, every numbered class counts.",
    )
    odom_timeout: float = setting(
        0.3, "Stop when the odometry has been silent for this long.", "s", (0.05, 60)
    )
    scan_timeout: float = setting(
        0.35, "Stop when a laser that was heard has been silent for this long.", "s", (0.05, 60)
    )
    watchdog_timeout: float = setting(
        0.3, "Stop when a step hangs, or /clock stands still, for this long.", "s", (0.15, 60)
    )
    progress_timeout: float = setting(
        20.0, "Abort follow_path after this long without moving 0.25 m.", "s", (1, 3600)
    )
    lockstep: bool = setting(
        False, "For simulator_node only: answer each of its steps, however long that takes.",
        live=False,
    )  # fmt: skip
    more_scan_topics: str = setting(
        "", "Topics of further lasers or clouds, with commas between them.", live=False
    )
    goal_heading: bool = setting(False, "End facing as goal_pose does. follow_path always does.")
    unknown_is_obstacle: bool = setting(False, "A costmap's unknown cells are walls.")
    min_obstacle_height: float = setting(
        0.1, "A cloud's points below this, above the base, are floor.", "m", (-10, 10)
    )
    max_obstacle_height: float = setting(
        1.8, "A cloud's points above this are ceiling.", "m", (-10, 10)
    )
    require_scan: bool = setting(
        False, "Stop unless a laser has been heard. It always holds if people come from the scan."
    )
    footprint_frame: str = setting(
        "", "The frame of footprint and robot_radius; empty for the odometry's child."
    )

    def __post_init__(self) -> None:
        if self.min_obstacle_height >= self.max_obstacle_height:
            raise InputError("min_obstacle_height must be below max_obstacle_height")


@dataclass(frozen=True)
class SimulatorSettings:
    trials: int = setting(3, "How many trials to run.", "", (1, 10_000), live=False)
    seed: int = setting(0, "Seed of the first trial.", "", (0, 2**31 - 1), live=False)
    noise: float = setting(0.0, "Noise on people's positions.", "m", (0, 10), live=False)
    out: str = setting("results/demo", "Folder for the results and the report.", live=False)
    real_time: bool = setting(
        True, "Run at the wall clock's pace. If false, the planner needs lockstep.", live=False
    )
    planner_timeout: float = setting(
        15.0, "Give up when the planner has been silent for this long.", "s", (0.5, 3600),
        live=False,
    )  # fmt: skip
    scenario: str = setting(
        CIRCLE, "The circle, or rows and groups of the crowds suite with commas between them.",
        live=False,
    )  # fmt: skip
    people_source: str = setting(
        "tracker", "The planner's. With scan, a crowd's robot has no tracker.",
        choices=("tracker", "scan", "both"), live=False,
    )  # fmt: skip
    driver: str = setting(
        "planner", "A planner takes goal_pose, and Nav2 takes navigate_to_pose.",
        choices=("planner", "nav2", "planner_in_nav2"), live=False,
    )  # fmt: skip
    label: str = setting("planner_node", "The driver's name in the results.", live=False)
    resume: bool = setting(
        False, "Store each trial in a crowd, and run only those that out lacks.", live=False
    )
    fingerprint: str = setting(
        "", "Stands for the driver's settings. A label is resumed only with the same.", live=False
    )

    def __post_init__(self) -> None:
        if self.has_nav2 and not self.real_time:
            raise InputError("Nav2 keeps its rates by the wall clock, so real_time must be true")
        if self.is_circle:
            for name in ("people_source", "driver", "resume"):
                if (value := getattr(self, name)) != getattr(SimulatorSettings, name):
                    raise InputError(f"{name} is {value}, which needs a crowd as the scenario")
        elif self.noise:
            raise InputError("noise is for the circle; each crowd has a tracker of its own")

    @property
    def is_circle(self) -> bool:
        return self.scenario == CIRCLE

    @property
    def has_nav2(self) -> bool:
        return self.driver != "planner"


@dataclass(frozen=True)
class GazeboSettings:
    trials: int = setting(
        20, "How many trips to score; with 0, the goals are yours.", "", (0, 10_000), live=False
    )
    seed: int = setting(0, "Seed of the lobby that Gazebo has.", "", (0, 2**31 - 1), live=False)
    out: str = setting("results/gazebo", "Folder for the results and the report.", live=False)


PARAMETERS = {
    "planner_node": (Settings, NodeSettings),
    "simulator_node": (SimulatorSettings,),
    "gazebo_node": (GazeboSettings,),
}


def choose_types(name: str, value: str, types: Iterable[str]) -> list[str]:
    """The message types that a setting allows: all for `auto`, else those that it names."""

    def plain(text: str) -> str:
        return "/" + text.replace("/msg/", "/").replace("_", "").lower()

    chosen = [kind for kind in types if value == "auto" or plain(kind).endswith(plain(value))]
    if not chosen:
        raise InputError(f"{name} must be auto or one of {', '.join(types)}, not {value!r}")
    return chosen


def parameter_table(*groups: type) -> str:
    header = ["Parameter", "Default", "Values", "Live", "Meaning"]
    return table(header, [_row(entry) for group in groups for entry in fields(group)])


def _row(entry: Field) -> list[str]:
    spec = entry.metadata["spec"]
    values = ", ".join(spec.choices)
    if spec.limits is not None:
        values = f"{spec.limits[0]:.10g} to {spec.limits[1]:.10g} {spec.unit}".rstrip()
    default = str(entry.default).lower() if isinstance(entry.default, bool) else entry.default
    return [f"`{entry.name}`", f"`{default}`", values, "yes" if spec.live else "", spec.description]
