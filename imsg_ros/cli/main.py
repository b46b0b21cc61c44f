"""`imsg`: finds the subcommand, and turns a user's mistake into one line."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module

from imsg_ros import __version__
from imsg_ros.support.environment import prepare_process
from imsg_ros.support.errors import USER_ERRORS, explain

# Each is a module of this folder with `add_arguments(parser)` and `run(arguments) -> int`.
COMMANDS = {
    "demo": "run the planner and the simulator as two ROS 2 nodes",
    "benchmark": "compare the planner with its baselines, or time it",
    "tune": "tune the weights of the planner or of a baseline",
    "generate": "write iLQGames demonstrations",
    "inspect": "say what a recording holds",
    "train": "fit a model to recordings",
    "evaluate": "measure a model's forecasts on recordings",
    "replay": "show what the planner would have done on a recorded run",
    "doctor": "check this installation",
}


def main(argv: Sequence[str] | None = None) -> int:
    prepare_process()
    try:
        arguments = parse(sys.argv[1:] if argv is None else argv)
        return int(arguments.run(arguments))
    except USER_ERRORS as error:
        print(f"imsg: {explain(error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("imsg: interrupted", file=sys.stderr)
        return 130


def parse(words: Sequence[str]) -> argparse.Namespace:
    """Only the command that is named is imported."""
    parser = argparse.ArgumentParser(
        prog="imsg",
        description="A crowd planner built on inverse mixed strategy games.",
        epilog="`imsg COMMAND --help` says more.",
    )
    parser.add_argument("--version", action="version", version=f"imsg_ros {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary)
        if name in words[:1]:
            module = import_module(f"imsg_ros.cli.{name}")
            command.description = module.__doc__
            command.set_defaults(run=module.run)
            module.add_arguments(command)
    return parser.parse_args(words)
