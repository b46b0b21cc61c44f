"""What every reader returns."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Track:
    """One unbroken stretch of one person's walk. A long gap or a jump starts another track."""

    person: str
    times: np.ndarray  # (rows,) float64 seconds, strictly increasing
    positions: np.ndarray  # (rows, 2) float64 metres, in the recording's fixed frame
    goal: np.ndarray | None = None  # (2,), where the recording states it
    is_robot: bool = False  # it takes part in the game, but is not learned as a person


@dataclass(frozen=True)
class Recording:
    """People who shared a place and a clock: one file, bag or trial."""

    name: str
    tracks: tuple[Track, ...]
    repairs: dict[str, int] = field(default_factory=dict)  # gaps, duplicates and jumps handled
    warnings: tuple[str, ...] = ()
