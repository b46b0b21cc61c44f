"""Score a model's forecasts on recordings, beside constant velocity.

Errors are average / final, in metres, over every window that was seen whole.
"""

import argparse
import json
from typing import Any

from imsg_ros.cli.options import SEED, add_reader_options, number
from imsg_ros.data.readers import read_recordings
from imsg_ros.data.source import PATH_HELP
from imsg_ros.support.console import table

NAMES = {"constant_velocity": "constant velocity", "cvae": "CVAE alone", "game": "game"}
ERRORS = {
    "mean": "mean",
    "best_of_20": "best of 20 draws",
    "best_of_20_clustered": "of 20 clusters",
}
SHARES = {
    "mean_collisions": "means collide",
    "draw_collisions": "draws collide",
    "coverage_90": "in 90 % region",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a bundled model's name, or a file")
    parser.add_argument("data", nargs="+", metavar="DATA", help=PATH_HELP)
    add_reader_options(parser)
    parser.add_argument("--json", action="store_true", help="print JSON, with scores by row too")
    parser.add_argument(
        "--samples", type=number(int, 20, 2000), default=200, help="samples a person (200)"
    )
    parser.add_argument(
        "--noise", type=number(float, 0, 1), default=0.0, help="metres added to the histories (0)"
    )
    parser.add_argument(
        "--no-goals", action="store_true", help="hide the goals that demonstrations state"
    )
    parser.add_argument(
        "--every", type=number(int, 1, 10**6), default=1, metavar="N", help="score one moment in N"
    )
    parser.add_argument("--seed", type=SEED, default=0, help="of the samples and the noise (0)")


def run(arguments: argparse.Namespace) -> int:
    from imsg_ros.model.model import Model
    from imsg_ros.training.scores.evaluate import evaluate

    result = evaluate(
        Model.load(arguments.model),
        read_recordings(arguments.data, arguments.fps, arguments.unit),
        samples=arguments.samples,
        noise=arguments.noise,
        use_goals=not arguments.no_goals,
        every=arguments.every,
        seed=arguments.seed,
    )
    print(json.dumps(result) if arguments.json else describe(result))
    return 0


def describe(result: dict[str, Any]) -> str:
    rows = []
    for method, name in NAMES.items():
        found = result[method]
        errors = [f"{found[f'{kind}_ade_m']:.3f} / {found[f'{kind}_fde_m']:.3f}" for kind in ERRORS]
        rows.append([name, *errors, *(f"{100 * found[share]:.1f} %" for share in SHARES)])
    return (
        f"{table(['', *ERRORS.values(), *SHARES.values()], rows)}\n\n"
        f"Errors are average / final, in metres, over {result['windows']} windows. "
        f"In {100 * result['truth']['collisions']:.1f} % of them the real people collide."
    )
