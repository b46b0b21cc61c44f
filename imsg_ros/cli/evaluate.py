"""Score a model's forecasts on recordings, beside constant velocity and a Kalman filter.

Errors are in metres, and pairs are ADE / FDE, over every window that was seen whole.
"""

import argparse
import json

from imsg_ros.cli.options import SEED, add_reader_options, number, read_from
from imsg_ros.data.source import PATH_HELP
from imsg_ros.training.scores.tables import describe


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
    parser.add_argument(
        "--at",
        type=number(float, 0.01, 400),
        default=1.4,
        metavar="SECONDS",
        help="the moment ahead whose error is shown, and for which the filter is tuned (1.4)",
    )
    parser.add_argument("--seed", type=SEED, default=0, help="of the samples and the noise (0)")


def run(arguments: argparse.Namespace) -> int:
    from imsg_ros.model.model import Model
    from imsg_ros.training.scores.evaluate import evaluate

    result = evaluate(
        Model.load(arguments.model),
        read_from(arguments.data, arguments),
        samples=arguments.samples,
        noise=arguments.noise,
        use_goals=not arguments.no_goals,
        every=arguments.every,
        seed=arguments.seed,
        at=arguments.at,
    )
    print(json.dumps(result) if arguments.json else describe(result))
    return 0
