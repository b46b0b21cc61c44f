"""One scene from a user's arrays to its forecast: checked, centred and padded to few sizes."""

from numbers import Integral
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy.typing import ArrayLike

from imsg_ros.model.cost import pair_costs
from imsg_ros.model.cvae import spread_latents
from imsg_ros.model.equilibrium import NEIGHBOURS, crowd_weights
from imsg_ros.model.networks.compiling import quick_jit
from imsg_ros.model.nominal import Nominal, Others, nominal, reads_neighbours
from imsg_ros.model.settings import ModelSettings
from imsg_ros.support.errors import InputError

MAX_PEOPLE = 1000
MAX_SAMPLES = 10_000
MAX_SAMPLE_PAIRS = 500_000_000  # 2 GB: MAX_PEOPLE at 200 samples
MAX_SPAN = 1e5  # m, past which single precision would blur a step

_nominal = quick_jit(nominal, 0)
_pair_costs = quick_jit(pair_costs, 0)
_crowd_weights = quick_jit(crowd_weights, 0)


class Scene(NamedTuple):
    """Positions are relative to `origin`."""

    pasts: np.ndarray  # (people, history, 2), with an estimate in every unknown row
    known: np.ndarray  # (people, history)
    goals: np.ndarray  # (people, 2)
    has_goal: np.ndarray  # (people,)
    is_robot: np.ndarray  # (people,)
    origin: np.ndarray  # (2,)


def scene_of(
    settings: ModelSettings, histories: ArrayLike, goals: ArrayLike | None, robots: ArrayLike | None
) -> Scene:
    pasts = _checked_histories(histories, settings.history)
    if len(pasts) > MAX_PEOPLE:
        raise InputError(f"histories holds {len(pasts)} people; the limit is {MAX_PEOPLE}")
    targets = checked_goals(goals, len(pasts)).reshape(-1, 2)
    known = np.asarray(np.isfinite(pasts).all(axis=2))
    if not reads_neighbours(settings):
        known = np.logical_and.accumulate(known[:, ::-1], axis=1)[:, ::-1]
    origin = np.median(pasts[:, -1], axis=0) if len(pasts) else np.zeros(2)
    pasts = _filled(pasts, known) - origin
    if np.abs(pasts).max(initial=0) > MAX_SPAN:
        raise InputError(f"histories must lie within {MAX_SPAN:g} m of each other")
    has_goal = np.asarray(np.isfinite(targets).all(axis=1))
    targets = np.clip(targets - origin, -1e12, 1e12)
    return Scene(pasts, known, targets, has_goal, checked_robots(robots, len(pasts)), origin)


def _padded(people: int, least: int, factor: int = 2) -> np.ndarray:
    """Indices that repeat the people. Few sizes mean few compilations."""
    while least < people:
        least *= factor
    return np.arange(least) % people


def strategies(
    settings: ModelSettings,
    params: Any,
    scene: Scene,
    samples: int,
    seed: int,
    slots: int = 2,
    alone: bool = False,
) -> Nominal:
    """Everybody's nominal strategy, as NumPy's arrays. If `alone`, nobody sees anybody."""
    people = len(scene.pasts)
    # Reading the neighbours is slow to compile and quick to run.
    sizes = (max(slots, 16), 4) if reads_neighbours(settings) else (slots, 2)
    rows = _padded(people, *sizes)
    pasts, known, goals, has_goal, is_robot = (column[rows] for column in scene[:5])
    visible = (np.arange(len(rows)) < (0 if alone else people)) & (rows[:, None] != rows)
    others = Others(pasts, known, is_robot, visible)  # type: ignore[arg-type]
    # Shared latents make a forecast independent of the people's order.
    latents = spread_latents(settings, samples, seed)[None]
    found = _nominal(settings, params, pasts, known, goals, has_goal, latents, others)
    return jax.tree.map(lambda column: np.asarray(column)[:people], found)


def equilibrium(
    settings: ModelSettings, params: Any, scene: Scene, samples: Any, slots: int = 2
) -> np.ndarray:
    """The weights (people, samples) of the samples of `strategies`."""
    people, weights = len(samples), np.ones(samples.shape[:2])
    if people > 1:
        rows = _padded(people, slots)
        cost = {"cost": params["cost"]}
        solved = _crowd_weights(settings, cost, samples[rows], scene.pasts[rows], people)
        weights = np.asarray(solved, np.float64)[:people]
    return weights / weights.sum(axis=1, keepdims=True)


def costs_of(
    settings: ModelSettings, params: Any, a: ArrayLike, b: ArrayLike, histories: ArrayLike | None
) -> np.ndarray:
    """The cost of each of one agent's futures (..., horizon, 2) with each of another's."""
    sides = [numbers(name, paths) for name, paths in (("a", a), ("b", b))]
    for name, paths in zip("ab", sides, strict=True):
        if paths.shape[-2:] != (settings.horizon, 2) or not paths.size:
            wanted = f"(..., {settings.horizon}, 2)"
            raise InputError(f"{name} must have the shape {wanted}, not {paths.shape}")
        if not np.isfinite(paths).all():
            raise InputError(f"{name} must be finite")
    flat = [paths.reshape(-1, settings.horizon, 2) for paths in sides]
    if len(flat[0]) * len(flat[1]) > MAX_SAMPLE_PAIRS:
        raise InputError(f"a and b make more than {MAX_SAMPLE_PAIRS} pairs")
    if histories is None:
        first, second = np.array([paths[:, :2].mean(axis=0) for paths in flat]).swapaxes(0, 1)
        back = np.arange(settings.history, 0, -1)[:, None]
        histories = first[:, None] - back * (second - first)[:, None]
    scene = scene_of(settings, histories, None, None)
    if len(scene.pasts) != 2:
        raise InputError(f"histories must be those of two people, not {len(scene.pasts)}")
    flat = [paths - scene.origin for paths in flat]
    if max(np.abs(paths).max() for paths in flat) > MAX_SPAN:
        raise InputError(f"a, b and histories must lie within {MAX_SPAN:g} m of each other")
    table = _pair_costs(settings, {"cost": params["cost"]}, *flat, *scene.pasts)
    return np.asarray(table, np.float64).reshape(sides[0].shape[:-2] + sides[1].shape[:-2])


def _filled(pasts: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Gaps are bridged, and the rows before the oldest known one repeat it."""
    filled, rows = pasts.copy(), np.arange(known.shape[1])
    for person in np.flatnonzero(~known.all(axis=1)):
        seen = known[person]
        filled[person] = np.transpose(
            [np.interp(rows, rows[seen], x) for x in pasts[person, seen].T]
        )
    return filled


def numbers(name: str, values: ArrayLike) -> np.ndarray:
    try:
        return np.asarray(values, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a rectangular array of numbers ({error})") from error


def _checked_histories(histories: ArrayLike, rows: int) -> np.ndarray:
    pasts = numbers("histories", histories)
    if pasts.shape[:1] == (0,):
        return np.empty((0, rows, 2))
    if pasts.ndim != 3 or pasts.shape[1] == 0 or pasts.shape[2] != 2:
        raise InputError(f"histories must have the shape (people, rows, 2), not {pasts.shape}")
    if not np.isfinite(pasts[:, -1]).all():
        raise InputError("the last row of histories is where people are now, and must be finite")
    missing = max(0, rows - pasts.shape[1])
    return np.pad(pasts[:, -rows:], ((0, 0), (missing, 0), (0, 0)), constant_values=np.nan)


def checked_goals(goals: ArrayLike | None, people: int) -> np.ndarray:
    targets = np.full((people, 2), np.nan) if goals is None else numbers("goals", goals)
    if people and targets.shape != (people, 2):
        raise InputError(f"goals must have the shape ({people}, 2), not {targets.shape}")
    return targets


def checked_robots(robots: ArrayLike | None, people: int) -> np.ndarray:
    flags = np.zeros(people) if robots is None else numbers("robots", robots)
    if flags.shape != (people,) or not np.isin(flags, (0, 1)).all():
        raise InputError(f"robots must hold true or false for each of the {people} histories")
    return flags.astype(bool)


def check_size(people: int, samples: Any, seed: Any) -> None:
    if not (isinstance(samples, Integral) and 1 <= int(samples) <= MAX_SAMPLES):
        raise InputError(f"samples must be a whole number from 1 to {MAX_SAMPLES}, not {samples!r}")
    if not (isinstance(seed, Integral) and int(seed) >= 0):
        raise InputError(f"seed must be a whole number from 0 up, not {seed!r}")
    if people * min(people - 1, NEIGHBOURS) * int(samples) ** 2 > MAX_SAMPLE_PAIRS:
        raise InputError(f"{samples} samples are too many for a game of {people} people")
