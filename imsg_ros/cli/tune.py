"""Tune the weights of the planner or of a baseline, on episodes that no benchmark reports.

Writes the result to weights.json, which the setting tuning_file loads. After an interruption, or
with more --episodes, the same command goes on from the episodes that are already stored.
"""

import argparse
import os
from pathlib import Path

from imsg_ros.benchmark.crowd_rows import TUNING_MIX
from imsg_ros.benchmark.methods import OURS, named_methods, parse_variant
from imsg_ros.benchmark.tuner.run import Job, tune
from imsg_ros.cli.options import SEED, number
from imsg_ros.simulation.robots import ROBOTS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "method",
        nargs="?",
        default=OURS,
        help="ours (the default), MPC or ORCA. Options, as in MPC:margin=0.4,memory=2, change the "
        "starting weights, the settings or the model",
    )
    add(
        "--episodes",
        type=number(int, 2, 100_000),
        default=600,
        metavar="N",
        help="the budget: episodes whose moments are run again (default: 600)",
    )
    add(
        "--confirm",
        type=number(int, 0, 100_000),
        metavar="N",
        help="whole episodes on which to compare the result with the start (default: a third)",
    )
    add(
        "--scenarios",
        nargs="+",
        default=(),
        metavar="NAME",
        help=f"rows of the crowds suite, or groups of them (default: {' '.join(TUNING_MIX)})",
    )
    add(
        "--robots",
        nargs="+",
        choices=ROBOTS,
        default=("realistic", "ideal"),
        metavar="NAME",
        help=f"of {', '.join(ROBOTS)} (default: realistic ideal)",
    )
    add("--weights", nargs="+", default=(), metavar="NAME", help="tune only these")
    add("--first-seed", type=SEED, default=0, metavar="N", help="of the episodes (default: 0)")
    add("--out", type=Path, metavar="DIR", help="output folder (default: results/tune-METHOD)")
    add("--jobs", type=number(int, 1, 256), default=1, metavar="N", help="worker processes")
    add(
        "--data",
        type=Path,
        default=os.environ.get("IMSG_DATA") or None,
        metavar="DIR",
        help="for the replays, a folder with crowds_zara03.txt and students001.txt somewhere in it "
        "(default: $IMSG_DATA)",
    )


def run(arguments: argparse.Namespace) -> int:
    method = parse_variant(arguments.method, named_methods(None))
    given = {name: getattr(arguments, name) for name in Job._fields}
    out = arguments.out or Path("results", f"tune-{method.kind}")
    confirm = arguments.episodes // 3 if arguments.confirm is None else arguments.confirm
    print(tune(Job(**given)._replace(method=method, out=out, confirm=confirm)))
    return 0
