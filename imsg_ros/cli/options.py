"""Argument types and options that several commands share."""

import argparse
from collections.abc import Callable, Iterable

from imsg_ros.data.readers import read_recordings
from imsg_ros.data.recording import Recording
from imsg_ros.data.source import to_stderr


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


def read_from(
    paths: Iterable[str], arguments: argparse.Namespace, say: Callable[[str], None] = to_stderr
) -> list[Recording]:
    """Read recordings as the options of `add_reader_options` say."""
    return read_recordings(paths, arguments.fps, arguments.unit, say)
