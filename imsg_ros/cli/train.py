"""Fit a model to recordings: first the CVAE, then the cost, by differentiating through the game.

A tenth of the data is held out for validation. After an interruption, the same command resumes.
"""

import argparse
import os
from dataclasses import replace
from pathlib import Path

from imsg_ros.cli.options import SEED, add_reader_options, number
from imsg_ros.data.readers import read_recordings
from imsg_ros.data.source import PATH_HELP
from imsg_ros.model.settings import ARCHITECTURES, LIMITS, ModelSettings
from imsg_ros.support.errors import InputError, require
from imsg_ros.training.config import FOR_DEMONSTRATIONS, FOR_PEOPLE, OF_THE_PAPER, usual_config

SHAPE = {
    "dt": "seconds between rows",
    "history": "rows observed, the last being now",
    "horizon": "rows forecast",
}
TRAINING = {
    "steps": (number(int, 1, 10**7), "gradient steps for the CVAE"),
    "cost_steps": (number(int, 1, 10**7), "gradient steps for the cost"),
    "cost_samples": (number(int, 4, 200), "samples an agent while the cost is learned"),
    "learning_rate": (number(float, 1e-6, 0.1), "of the CVAE"),
    "cost_batch": (number(int, 1, 1000), "games in one of the cost's steps"),
    "cost_learning_rate": (number(float, 1e-6, 1), "of the cost"),
    "noise": (number(float, 0, 1), "metres of noise added once to every recorded position"),
    "jitter": (number(float, 0, 1), "the most tracker noise to expect in a history, in metres"),
    "clean": (number(float, 0, 0.99), "share of histories left without that noise"),
    "goal_share": (number(float, 0, 1), "share of windows in which the network is told the goal"),
    "centring": (number(float, 0, 10), "weight of the error of the mean in the CVAE's loss"),
    "variety": (
        number(float, 0, 1),
        "share of windows replayed faster, slower, straighter, or with a stop, start or turn",
    ),
    "dodges": (number(float, 0, 1), "share of windows given an abrupt change of velocity"),
    "seed": (SEED, "of everything random"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Brackets hold defaults, which differ for demonstrations and `paper`."
    parser.add_argument("data", nargs="+", metavar="DATA", help=PATH_HELP)
    parser.add_argument("--out", type=Path, required=True, metavar="MODEL", help="file to write")
    add_reader_options(parser)
    shape = parser.add_argument_group("stored in the model")
    for name, meaning in SHAPE.items():
        default = getattr(ModelSettings, name)
        kind = number(type(default), *LIMITS[name])
        shape.add_argument(f"--{name}", type=kind, default=default, help=f"{meaning} ({default})")
    shape.add_argument(
        "--architecture",
        choices=ARCHITECTURES,
        default="fast",
        help="paper has the paper's networks, losses and schedule, and is far slower (fast)",
    )
    training = parser.add_argument_group("training")
    for name, (kind, meaning) in TRAINING.items():
        usual = getattr(FOR_PEOPLE, name)
        defaults = f"{usual:g}"
        for label, config in (("demonstrations", FOR_DEMONSTRATIONS), ("paper", OF_THE_PAPER)):
            if getattr(config, name) != usual:
                defaults += f"; {label}: {getattr(config, name):g}"
        training.add_argument(
            f"--{name.replace('_', '-')}", type=kind, help=f"{meaning} ({defaults})"
        )


def run(arguments: argparse.Namespace) -> int:
    from imsg_ros.support.runtime import prepare_jax
    from imsg_ros.training.train import train

    require("optax", "tools")
    _check_out(arguments.out)
    prepare_jax()
    chosen = vars(arguments)
    settings = ModelSettings(**{name: chosen[name] for name in (*SHAPE, "architecture")})
    given = {name: chosen[name] for name in TRAINING if chosen[name] is not None}
    recordings = read_recordings(arguments.data, arguments.fps, arguments.unit)
    config = replace(usual_config(settings.architecture, recordings), **given)
    train(recordings, settings, config, arguments.out)
    # In full, because a bare name such as `benchmark` would load the bundled model instead.
    print(f"wrote {arguments.out.absolute()}; `imsg evaluate` scores it on other recordings")
    return 0


def _check_out(out: Path) -> None:
    """Fail before the training, not after it, and never write over a recording."""
    if out.is_dir():
        raise InputError(f"--out {out} is a folder; name the model's file")
    if out.is_file() and out.stat().st_size:
        with out.open("rb") as stream:
            if b'{"imsg_ros":' not in stream.read(64):
                raise InputError(f"--out {out} exists and is not a model, so it is left alone")
    out.parent.mkdir(parents=True, exist_ok=True)
    if not os.access(out.parent, os.W_OK):
        raise InputError(f"--out {out}: its folder is not writable")
