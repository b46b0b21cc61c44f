"""Windows as training takes them: split, each with its neighbours, and drawn in batches.

A robot is a neighbour and a player, and everybody is taken to see it. Where a recording states no
goal, the end of the track stands in for it, in training only.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from imsg_ros.data.windows import Windows
from imsg_ros.model.networks.social_input import DISTANCE_SHARE, LOOK_AHEAD, NEIGHBOURS
from imsg_ros.model.settings import ModelSettings

HELD_OUT = 0.1
LONGEST_TRIAL = 60.0  # s; a longer recording is too much to give up whole
CANDIDATES = NEIGHBOURS + 2  # the network chooses among them by their noisy tracks


class Batch(NamedTuple):
    """The leading axes are (windows,) or (games, players)."""

    own: Windows
    pasts: np.ndarray  # (..., others, history, 2)
    known: np.ndarray  # (..., others, history); all false for an empty slot
    is_robot: np.ndarray  # (..., others)


class Examples(NamedTuple):
    windows: Windows
    ignores_robot: np.ndarray  # (windows,) bool; only a simulation knows
    weights: np.ndarray | None = None  # (windows,), how often each is drawn, relatively


def usable(windows: Windows, settings: ModelSettings) -> np.ndarray:
    """The windows of people, not robots, whose future was seen for long enough to learn from."""
    return windows.seen[:, settings.history + settings.horizon // 3] & ~windows.is_robot


def split(windows: Windows, settings: ModelSettings) -> tuple[np.ndarray, np.ndarray]:
    """Which windows to learn from and which to validate on. The two share no row.

    Of several short recordings, every tenth is held out whole. A long one gives up its end.
    """
    learning, held_out = np.ones(len(windows.times), bool), np.zeros(len(windows.times), bool)
    useful = usable(windows, settings)
    bounds = np.flatnonzero(np.diff(windows.recordings)) + 1
    recordings = [rows for rows in np.split(np.arange(len(useful)), bounds) if useful[rows].any()]
    trials = [rows for rows in recordings if windows.times[rows[-1]] <= LONGEST_TRIAL]
    if len(trials) > 1:
        for rows in trials[:: -round(1 / HELD_OUT)]:
            learning[rows], held_out[rows] = False, True
    span = (settings.history + settings.horizon) * settings.dt
    for rows in recordings:
        times = windows.times[rows]
        if times[-1] > LONGEST_TRIAL or len(recordings) == 1:
            cut = np.quantile(times[useful[rows]], 1 - HELD_OUT, method="lower")
            learning[rows], held_out[rows] = times <= cut - span, times >= cut
    return learning, held_out


def find_neighbours(examples: Examples, settings: ModelSettings) -> np.ndarray:
    """(windows, CANDIDATES + 1) indices, or -1: the people most in conflict, then a robot."""
    windows, now = examples.windows, settings.history - 1
    back = min(now, max(1, round(0.4 / settings.dt)))
    places = windows.paths[:, now] @ np.array([1, 1j], np.complex64)
    before = windows.paths[:, now - back] @ np.array([1, 1j], np.complex64)
    velocities = (places - before) / (back * settings.dt)
    found = np.full((len(places), CANDIDATES + 1), -1, np.int32)
    for scene in windows.by_scene():
        if len(scene) < 2:
            continue
        gaps, closing = (values[scene] - values[scene, None] for values in (places, velocities))
        time = (-(gaps * closing.conj()).real / (abs(closing) ** 2 + 0.05)).clip(0, LOOK_AHEAD)
        clearance = abs(gaps + time * closing) + DISTANCE_SHARE * abs(gaps)
        np.fill_diagonal(clearance, np.inf)
        robots = windows.is_robot[scene]
        for kind, first, slots in ((~robots, 0, CANDIDATES), (robots, CANDIDATES, 1)):
            nearest = clearance[:, kind].argsort(axis=1)[:, :slots]
            found[scene, first : first + nearest.shape[1]] = scene[kind][nearest]
    found[found == np.arange(len(found))[:, None]] = -1
    found[examples.ignores_robot, -1] = -1
    return found


def drawer(
    examples: Examples, neighbours: np.ndarray, history: int, choices: list[np.ndarray], size: int
) -> Callable[[np.random.Generator, bool], Batch]:
    """Draws batches from the training or held-out `choices`: windows' indices, or rows of them."""
    windows, cumulative = examples.windows, []
    for indices in choices:
        firsts = indices.reshape(len(indices), -1)[:, 0]
        if examples.weights is None:
            # One crowded recording must not drown the others.
            recordings = windows.recordings[firsts]
            cumulative.append(np.cumsum(np.bincount(recordings)[recordings] ** -0.5))
        else:
            cumulative.append(np.cumsum(examples.weights[firsts], dtype=float))

    def draw(random: np.random.Generator, held_out: bool) -> Batch:
        shares = cumulative[held_out]
        indices = choices[held_out][np.searchsorted(shares, random.random(size) * shares[-1])]
        own, near = windows.take(indices), neighbours[indices]
        return Batch(
            own._replace(seen=own.seen & (indices >= 0)[..., None]),
            windows.paths[near, :history],
            windows.seen[near, :history] & (near >= 0)[..., None],
            windows.is_robot[near],
        )

    return draw
