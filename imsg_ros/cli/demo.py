"""Run the paper's benchmark, or a crowd, as two ROS 2 processes, planner_node and simulator_node.

They talk over DDS on this machine only, in a domain of their own. Prints a table, and writes
results.json, trials.csv and a report.html that plays each trial.
"""

import argparse
import signal
from collections.abc import Callable

from imsg_ros.cli.options import SEED, TRIALS, number
from imsg_ros.navigation.settings import CIRCLE_MODELS, SimulatorSettings
from imsg_ros.support.errors import require


def add_arguments(parser: argparse.ArgumentParser) -> None:
    defaults = SimulatorSettings()
    options: list[tuple[str, Callable[[str], object], object, str]] = [
        ("scenario", str, defaults.scenario, "circle, or rows of the crowds suite: lobby,door"),
        ("trials", TRIALS, defaults.trials, "how many trials to run"),
        ("seed", SEED, defaults.seed, "seed of the first trial"),
        ("noise", number(float, 0, 10), defaults.noise, "noise on people's positions, in metres"),
        ("out", str, defaults.out, "folder for the results and the report"),
    ]
    for name, kind, default, meaning in options:
        parser.add_argument(
            f"--{name}", type=kind, default=default, help=f"{meaning} (default: %(default)s)"
        )
    parser.add_argument(
        "--method",
        choices=CIRCLE_MODELS,
        default="default",
        help="published is the paper's method and nothing else (default: default)",
    )
    parser.add_argument(
        "--model",
        default="",
        help="a bundled model's name, or a model file "
        "(default: benchmark; in a crowd: pedestrians; published: published)",
    )
    parser.add_argument(
        "--people-source",
        choices=("tracker", "scan", "both"),
        default=defaults.people_source,
        help="in a crowd, scan finds people in the laser alone (default: %(default)s)",
    )
    parser.add_argument(
        "--real-time",
        action="store_true",
        help="run at the wall clock's pace; by default the simulator waits for each command",
    )


def run(arguments: argparse.Namespace) -> int:
    require("rclpy", "ros")
    from imsg_ros.ros.harness.demo import run_demo

    names = ("trials", "seed", "noise", "out", "real_time", "scenario", "people_source")
    settings = SimulatorSettings(**{name: getattr(arguments, name) for name in names})
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)  # to end the nodes too
    try:
        run_demo(arguments.model, settings, arguments.method)
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 0
