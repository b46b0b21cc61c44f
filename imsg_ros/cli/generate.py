"""Write demonstrations for `imsg train`: five iLQGames agents swap sides of a circle.

They never coincide with a trial of `imsg benchmark` or `imsg demo`, whatever the seeds.
"""

import argparse
from pathlib import Path

from imsg_ros.cli.options import SEED, TRIALS, number
from imsg_ros.data.formats.demonstrations import write_demonstration
from imsg_ros.support.console import progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, help="folder for the files, one a trial")
    parser.add_argument("--trials", type=TRIALS, default=50, help="how many (default: 50)")
    parser.add_argument("--seed", type=SEED, default=0, help="the first trial's seed (default: 0)")
    parser.add_argument(
        "--noise",
        type=number(float, 0, 1),
        default=0.0,
        help="standard deviation of the noise added to recorded positions, in metres (default: 0)",
    )


def run(arguments: argparse.Namespace) -> int:
    from imsg_ros.simulation.circle.world import demonstrate  # JAX, which --help need not wait for

    arguments.out.mkdir(parents=True, exist_ok=True)
    for seed in progress(range(arguments.seed, arguments.seed + arguments.trials), "trials"):
        path = arguments.out / f"demonstration-{seed:04}.json"
        write_demonstration(path, demonstrate(seed, arguments.noise))
    print(f"Demonstrations in {arguments.out}: {arguments.trials} written")
    return 0
