"""Straight lines, the CVAE and the game, scored on the same windows of recordings."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from imsg_ros.data.recording import Recording
from imsg_ros.data.windows import Windows, cut_windows
from imsg_ros.model.model import Forecast, Model
from imsg_ros.model.nominal import Nominal, reads_neighbours
from imsg_ros.model.scene import Scene, check_size, equilibrium, scene_of, strategies
from imsg_ros.support.console import progress
from imsg_ros.support.errors import InputError
from imsg_ros.support.runtime import single_precision
from imsg_ros.training.scores import metrics
from imsg_ros.training.scores.baselines import best_filter_errors, constant_velocity

MOMENT = 1.4  # s ahead: about when a forecast decides whether a robot touches somebody


def evaluate(
    model: Model,
    recordings: Sequence[Recording],
    samples: int = 200,
    noise: float = 0.0,
    use_goals: bool = True,
    every: int = 1,
    seed: int = 0,
    at: float = MOMENT,
) -> dict[str, Any]:
    """Mean scores over the windows that were seen whole. Everybody else present still plays.

    Args:
        noise: metres of it are added to the histories, not to the truth.
        every: one moment in this many is scored.
        at: seconds ahead, for which the filter is tuned; the nearest row is taken.
    """
    settings, now = model.settings, model.settings.history
    windows = cut_windows(recordings, settings.dt, now, settings.horizon)
    scenes = scenes_to_score(windows)[::every]
    if not scenes:
        span = (now + settings.horizon - 1) * settings.dt
        raise InputError(
            f"nobody is seen for the {span:g} s that this model's history and horizon span; "
            "`imsg inspect` shows what was read"
        )
    if not use_goals:
        windows = windows._replace(goals=np.full_like(windows.goals, np.nan))
    return score_scenes(model, [windows.take(each) for each in scenes], samples, noise, seed, at)


def _scored(windows: Windows) -> np.ndarray:
    return windows.seen.all(axis=1) & ~windows.is_robot


def scenes_to_score(windows: Windows) -> list[np.ndarray]:
    scored = _scored(windows)
    return [scene for scene in windows.by_scene() if scored[scene].any()]


@single_precision()
def score_scenes(
    model: Model,
    scenes: Sequence[Windows],
    samples: int,
    noise: float = 0.0,
    seed: int = 0,
    at: float = MOMENT,
    slots: int = 2,
) -> dict[str, Any]:
    """Scenes of up to `slots` people share one compilation."""
    settings, now = model.settings, model.settings.history
    random = np.random.default_rng(seed)
    values: dict[str, dict[str, list[np.ndarray]]] = defaultdict(lambda: defaultdict(list))
    every_past, every_truth = [], []
    for windows in progress(scenes, "scenes"):
        scored, noisy = _scored(windows), random.normal(windows.paths[:, :now], noise)
        pasts = np.where(windows.seen[:, :now, None], noisy, np.nan)
        scene = scene_of(settings, pasts, windows.goals, windows.is_robot)
        check_size(len(pasts), samples, seed)
        pasts, truth = scene.pasts[scored], windows.paths[scored, now:] - scene.origin
        every_past.append(pasts)
        every_truth.append(truth)
        forecasts = _forecasts(model, scene, samples, int(random.integers(2**31)), slots)
        even = np.full((len(truth), samples), 1 / samples)
        line, turned = constant_velocity(pasts, settings.dt, settings.horizon, samples, random)
        found = {"constant_velocity": _score(Forecast(turned, even), line, truth, random)}
        for method, strategy, weights in forecasts:
            strategy = Nominal(*(column[scored] for column in strategy))
            chosen = even if weights is None else weights[scored]
            forecast = Forecast(np.asarray(strategy.samples, float), chosen)
            found[method] = _score(forecast, forecast.mean, truth, random)
            if weights is None:
                found[method]["spread_coverage_90_by_row"] = metrics.within_spread(strategy, truth)
        found["truth"] = {"collisions": metrics.collisions(truth[:, None])}
        for method, named in found.items():
            for name, value in named.items():
                values[method][name].append(value)
    means = {
        method: {name: np.concatenate(parts).mean(axis=0).tolist() for name, parts in named.items()}
        for method, named in values.items()
    }
    row = int(np.clip(round(at / settings.dt) - 1, 0, settings.horizon - 1))
    pasts, truth = np.concatenate(every_past), np.concatenate(every_truth)
    errors = best_filter_errors(pasts, truth, settings.dt, row)
    means["kalman_filter"] = {
        "mean_ade_m": float(errors.mean()),
        "mean_fde_m": float(errors[-1]),
        "mean_error_by_row_m": errors.tolist(),
    }
    moment = {"row": row, "seconds": round((row + 1) * settings.dt, 6)}
    return {"windows": len(truth), "scenes": len(scenes), "at": moment, **means}


def _forecasts(
    model: Model, scene: Scene, samples: int, seed: int, slots: int
) -> Iterator[tuple[str, Nominal, np.ndarray | None]]:
    """Each method's name, its nominal strategies, and their weights unless those are even."""
    given = model.settings, model.params, scene
    if reads_neighbours(model.settings):
        yield "own_track", strategies(*given, samples, seed, slots, alone=True), None
    strategy = strategies(*given, samples, seed, slots)
    yield "cvae", strategy, None
    yield "game", strategy, equilibrium(*given, strategy.samples, slots)


def _score(
    forecast: Forecast, mean: np.ndarray, truth: np.ndarray, random: np.random.Generator
) -> dict[str, np.ndarray]:
    drawn, covered = metrics.draw(forecast, random), metrics.covered(forecast, truth)
    found = {}
    for name, paths in (
        ("mean", mean[:, None]),
        ("best_of_20", drawn),
        ("best_of_20_clustered", metrics.cluster_centres(forecast)),
    ):
        found[f"{name}_ade_m"], found[f"{name}_fde_m"] = metrics.errors(paths, truth)
    return {
        **found,
        "mean_collisions": metrics.collisions(mean[:, None]),
        "draw_collisions": metrics.collisions(drawn),
        "coverage_90": covered.mean(axis=1),
        "coverage_90_by_row": covered,
        "mean_error_by_row_m": np.linalg.norm(mean - truth, axis=-1),
    }
