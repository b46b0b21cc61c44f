"""Argument types and options that several commands share."""

import argparse
from collections.abc import Callable, Iterable

from imsg_ros.data.readers import read_recordings
from imsg_ros.data.recording import Recording
from imsg_ros.data.source import ROLES, to_stderr
from imsg_ros.replay.scan_people import walkers_in_scans


def number(kind: type, low: float, high: float) -> Callable[[str], float]:
    """An argparse type for an `int` or a `float` within limits."""

    def parse(text: str) -> float:
        try:
            value: float = kind(text)
            if low <= value <= high:
                return value
        except ValueError:
            pass
        noun = "a whole number" if kind is int else "a number"
        raise argparse.ArgumentTypeError(f"{text!r} is not {noun} from {low:.10g} to {high:.10g}")

    return parse


SEED = number(int, 0, 2**31 - 1)
TRIALS = number(int, 1, 10_000)


def add_reader_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--fps",
        type=number(float, 0.001, 1e9),
        help="frame numbers per second, for files that do not say",
    )
    parser.add_argument(
        "--unit", choices=("m", "cm", "mm"), help="unit of length, for files that do not say"
    )
    parser.add_argument(
        "--columns",
        action="append",
        metavar="ROLE=COLUMN,...",
        help="a table's columns, by title or by number from 1, as in id=who,x=3,y=4; "
        f"the roles are {', '.join(ROLES)}",
    )
    for flag, what in (
        ("--keep", "are people"),
        ("--drop", "are left out"),
        ("--robot", "are robots"),
    ):
        parser.add_argument(
            flag,
            action="extend",
            type=lambda text: text.split(","),
            metavar="NAME,...",
            help=f"the classes, ids or groups of columns that {what}; * stands for any text",
        )
    parser.add_argument(
        "--join",
        action=argparse.BooleanOptionalAction,
        help="read the files of each folder as one scene, or never; by default the files tell",
    )


def read_from(
    paths: Iterable[str], arguments: argparse.Namespace, say: Callable[[str], None] = to_stderr
) -> list[Recording]:
    """Read recordings as the options of `add_reader_options` say."""
    return read_recordings(
        paths,
        arguments.fps,
        arguments.unit,
        say,
        columns=",".join(arguments.columns or ()),
        keep=arguments.keep or (),
        drop=arguments.drop or (),
        robot=arguments.robot or (),
        join=arguments.join,
        find_people=walkers_in_scans,
    )
