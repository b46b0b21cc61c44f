"""Compare the planner with its baselines, or time it.

Writes results.json, trials.csv and report.html. After an interruption, the same command goes on
from the trials that are already stored.
"""

import argparse
import os
from dataclasses import fields
from importlib import import_module
from pathlib import Path

from imsg_ros.benchmark.batch import FIRST_SEED, Request
from imsg_ros.cli.options import SEED, TRIALS, number
from imsg_ros.simulation.robots import ROBOTS

# Each is a module of `benchmark/suites/` with `run(request) -> str`.
SUITES = {
    "paper": "the paper's table, among iLQGames agents",
    "crowds": "simulated and recorded crowds, against ORCA and a sampling MPC",
    "speed": "the time of each stage of a step",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    suites = "; ".join(f"{name}: {summary}" for name, summary in SUITES.items())
    add("--suite", choices=SUITES, default="paper", help=f"{suites} (default: paper)")
    add(
        "--trials",
        type=TRIALS,
        metavar="N",
        help="trials a method and scenario (default: 100 for paper, 60 for crowds); "
        "for speed, repetitions",
    )
    add("--out", type=Path, metavar="DIR", help="output folder (default: results/SUITE)")
    only = "run only these; a wrong name lists the right ones"
    add(
        "--methods",
        nargs="+",
        metavar="NAME",
        help=f"{only}. NAME:option=value,... is a variant, such as ours:caution=3; "
        "package.module:Factory is a planner of your own",
    )
    add(
        "--first-seed",
        type=SEED,
        metavar="N",
        help=f"the seed of the first trial (default: {FIRST_SEED})",
    )
    add("--model", help="our planner's model: a bundled one's name, or a path")
    add("--tuning", action="store_true", help="run the episodes that are set aside for tuning")
    add(
        "--jobs",
        type=number(int, 1, 256),
        metavar="N",
        help="worker processes; several get a core each, which shows in step times (default: 1)",
    )

    add = parser.add_argument_group("for the crowds suite").add_argument
    add(
        "--scenarios",
        nargs="+",
        metavar="NAME",
        help=f"{only}. A group's name, such as open or dense, stands for its rows",
    )
    add(
        "--robot",
        choices=ROBOTS,
        metavar="NAME",
        help=f"{', '.join(ROBOTS)} (default: {Request.robot})",
    )
    add(
        "--playback",
        type=number(int, 0, 10_000),
        metavar="N",
        help="store the motion of each row's first N seeds, of each method's first N failures "
        f"there, and of every failure but a baseline's; 0 for none (default: {Request.playback})",
    )
    add(
        "--data",
        type=Path,
        default=os.environ.get("IMSG_DATA") or None,
        metavar="DIR",
        help="a folder with crowds_zara02.txt and students003.txt somewhere in it "
        "(default: $IMSG_DATA); without them the replays are skipped",
    )
    add(
        "--cautions",
        nargs="+",
        type=number(float, 0.05, 20),
        metavar="C",
        help=f"cautions to sweep, besides 1 (default: {' '.join(map(str, Request.cautions))})",
    )
    add(
        "--sweep-trials",
        type=number(int, 0, 10_000),
        metavar="N",
        help="trials a scenario at each of those; 0 for no sweep (default: a third of --trials)",
    )

    add = parser.add_argument_group("for the paper and speed suites").add_argument
    add(
        "--agents",
        choices=("paper", "released"),
        help="paper: the weights of the agents' cost, as the paper prints them or as its authors "
        "released them (default: paper)",
    )
    for flag, meaning in (
        ("--reference-minutes", "paper: time for the trials of the slow `paper` model"),
        ("--simulated-minutes", "speed: length of the endurance run"),
    ):
        add(flag, type=number(float, 0, 1e5), metavar="M", help=f"{meaning} (default: 60)")


def run(arguments: argparse.Namespace) -> int:
    given = {entry.name: getattr(arguments, entry.name, None) for entry in fields(Request)}
    given["out"] = arguments.out or Path("results", arguments.suite)
    given["measure_node"] = _measure_node
    request = Request(**{name: value for name, value in given.items() if value is not None})
    print(import_module(f"imsg_ros.benchmark.suites.{arguments.suite}").run(request))
    print(f"\nResults are in {request.out}; open report.html there.")
    return 0


def _measure_node(model: str) -> dict[str, float]:
    return dict(import_module("imsg_ros.ros.harness.startup_timing").measure_node(model))
