"""Progress bars and tables on the terminal."""

import sys
from collections.abc import Iterable, Sequence
from typing import TypeVar

from tabulate import tabulate
from tqdm import tqdm

Item = TypeVar("Item")


def progress(
    items: Iterable[Item], label: str, total: int | None = None, done: int = 0
) -> "tqdm[Item]":
    """Show progress on standard error; seldom when that is a log, to keep the log readable."""
    interval = 0.1 if sys.stderr.isatty() else 15.0
    return tqdm(items, label, total, initial=done, mininterval=interval, maxinterval=60.0)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table that reads well on a terminal and is also Markdown."""
    return tabulate(list(rows), header, tablefmt="github", disable_numparse=True)
