"""Compare the planner with its baselines, or time it.

Writes results.json, trials.csv and report.html. After an interruption, the same command goes on
from the trials that are already stored.
"""

import argparse
import os
from importlib import import_module
from pathlib import Path

from imsg_ros.benchmark.suite import Request
from imsg_ros.cli.options import TRIALS, number

# Each is a module `benchmark/<name>_suite.py` with `run(request) -> str`.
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
    names = "only these; a wrong name lists the right ones"
    add("--methods", nargs="+", default=(), metavar="NAME", help=names)
    add("--scenarios", nargs="+", default=(), metavar="NAME", help=f"crowds: {names}")
    add("--model", help="our planner's model: a bundled one's name, or a path")
    add(
        "--data",
        type=Path,
        default=os.environ.get("IMSG_DATA") or None,
        metavar="DIR",
        help="crowds: a folder with crowds_zara02.txt and students003.txt somewhere in it "
        "(default: $IMSG_DATA); without them the replays are skipped",
    )
    add(
        "--sweep-trials",
        type=number(int, 0, 10_000),
        metavar="N",
        help="crowds: trials a scenario at each other caution; 0 for no sweep "
        "(default: a third of --trials)",
    )
    add(
        "--jobs",
        type=number(int, 1, 256),
        default=1,
        metavar="N",
        help="worker processes, each held to one core, as their step times then are (default: 1)",
    )


def run(arguments: argparse.Namespace) -> int:
    request = Request(
        out=arguments.out or Path("results", arguments.suite),
        trials=arguments.trials,
        methods=tuple(arguments.methods),
        scenarios=tuple(arguments.scenarios),
        model=arguments.model,
        data=arguments.data,
        sweep_trials=arguments.sweep_trials,
        jobs=arguments.jobs,
    )
    print(import_module(f"imsg_ros.benchmark.{arguments.suite}_suite").run(request))
    print(f"\nResults are in {request.out}; open report.html there.")
    return 0
