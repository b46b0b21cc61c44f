"""Fit a model to recordings: first the CVAE, then the cost, by differentiating through the game.

A tenth of the data is held out for validation. After an interruption, the same command resumes.
"""

import argparse
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from imsg_ros.cli.options import add_reader_options, number, read_from
from imsg_ros.data.source import PATH_HELP
from imsg_ros.model.settings import ARCHITECTURES, LIMITS, ModelSettings
from imsg_ros.support.console import table
from imsg_ros.support.errors import InputError, require
from imsg_ros.support.files import write_atomically
from imsg_ros.training.config import (
    COST_LOSSES,
    OPTIONS,
    USUAL,
    for_fine_tuning,
    usual_architecture,
    usual_config,
)

SHAPE = {
    "dt": "seconds between rows",
    "history": "rows observed, the last being now",
    "horizon": "rows forecast",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Brackets hold the defaults for people, then those that differ otherwise."
    parser.add_argument("data", nargs="+", metavar="DATA", help=PATH_HELP)
    parser.add_argument("--out", type=Path, required=True, metavar="MODEL", help="file to write")
    parser.add_argument(
        "--from",
        dest="start",
        metavar="MODEL",
        help="fine-tune this bundled model or file, which suits a few minutes of data",
    )
    add_reader_options(parser)
    shape = parser.add_argument_group("stored in the model")
    for name, meaning in SHAPE.items():
        default = getattr(ModelSettings, name)
        kind = number(type(default), *LIMITS[name])
        shape.add_argument(f"--{name}", type=kind, help=f"{meaning} ({default})")
    shape.add_argument(
        "--architecture",
        choices=ARCHITECTURES,
        help="social reads the neighbours; flow is social with flow matching for its CVAE; fast "
        "reads one track; paper has the paper's networks, losses and schedule, and is far slower "
        "(social; demonstrations: fast)",
    )
    training = parser.add_argument_group("training")
    for_people = USUAL["social"][0]
    others = {
        "--from": for_fine_tuning(for_people),
        "fast": USUAL["fast"][0],
        "demonstrations": USUAL["fast"][1],
        "paper": USUAL["paper"][0],
    }
    for name, (low, high, meaning) in OPTIONS.items():
        usual = getattr(for_people, name)
        defaults = f"{usual:g}"
        for label, config in others.items():
            if getattr(config, name) != usual:
                defaults += f"; {label}: {getattr(config, name):g}"
        training.add_argument(
            f"--{name.replace('_', '-')}",
            type=number(type(usual), low, high),
            help=f"{meaning} ({defaults})",
        )
    training.add_argument(
        "--cost-loss",
        choices=COST_LOSSES,
        help="likelihood recovers a true cost; response does so for agents who know each other's "
        "plans; paper is the paper's weighted squared error; "
        "forecast overstates the cost, to keep forecasts from colliding (likelihood; paper: paper)",
    )


def run(arguments: argparse.Namespace) -> int:
    from imsg_ros.model.architectures import new_settings
    from imsg_ros.model.model import Model
    from imsg_ros.support.runtime import prepare_jax
    from imsg_ros.training.scores.held_out import compare, held_out_scenes
    from imsg_ros.training.scores.report import page
    from imsg_ros.training.train import train_on_recordings

    require("optax", "tools")
    _check_out(arguments.out)
    prepare_jax()
    shape = _given(arguments, [*SHAPE, "architecture"])
    start = None if arguments.start is None else Model.load(arguments.start)
    if start:
        _check_shape(shape, start.settings, arguments.start)
    recordings = read_from(arguments.data, arguments)
    shape.setdefault("architecture", usual_architecture(recordings))
    settings = start.settings if start else new_settings(**shape)
    options = _given(arguments, [*OPTIONS, "cost_loss"])
    config = usual_config(settings.architecture, recordings, start is not None, options)
    model = train_on_recordings(recordings, settings, config, arguments.out, start)
    # In full, because a bare name such as `benchmark` would load the bundled model instead.
    print(f"wrote {arguments.out.absolute()}; `imsg evaluate` scores it on other recordings")
    if scenes := held_out_scenes(recordings, model):
        scores = compare(scenes, model, start)
        print(f"\n{table(scores.header, scores.rows)}\n\n{scores.caption}")
        report = arguments.out.with_name(f"{arguments.out.name}.report.html")
        write_atomically(report, page(arguments.out.name, scenes, model, start, scores).encode())
        print(f"wrote {report.absolute()}")
    else:
        print("nobody in the held-out part is seen for a whole window, so there are no scores")
    return 0


def _given(arguments: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    chosen = vars(arguments)
    return {name: chosen[name] for name in names if chosen[name] is not None}


def _check_shape(shape: dict[str, Any], settings: ModelSettings, model: str) -> None:
    for name, value in shape.items():
        if value != getattr(settings, name):
            raise InputError(
                f"--{name} is {value}, but that of --from {model} is {getattr(settings, name)}, "
                "and fine-tuning cannot change it. Leave out one of the two options"
            )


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
