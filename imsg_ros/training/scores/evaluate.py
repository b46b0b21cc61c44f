"""Constant velocity, the CVAE alone and the game, scored on the same windows of recordings."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from imsg_ros.data.recording import Recording
from imsg_ros.data.windows import cut_windows
from imsg_ros.model.model import Forecast, Model
from imsg_ros.support.console import progress
from imsg_ros.support.errors import InputError
from imsg_ros.training.scores import metrics

METHODS = ("constant_velocity", "cvae", "game")
VELOCITY_SECONDS = 0.4  # constant velocity looks this far back, or one row if that is longer
HEADING_SPREAD = np.radians(25)  # of its samples


def evaluate(
    model: Model,
    recordings: Sequence[Recording],
    samples: int = 200,
    noise: float = 0.0,
    use_goals: bool = True,
    every: int = 1,
    seed: int = 0,
) -> dict[str, Any]:
    """Mean scores over the windows that were seen whole. Everybody else present still plays.

    Args:
        noise: metres of it are added to the histories, not to the truth.
        every: one moment in this many is scored.
    """
    settings, now = model.settings, model.settings.history
    windows = cut_windows(recordings, settings.dt, now, settings.horizon)
    whole = np.asarray(windows.seen.all(axis=1))
    scenes = [scene for scene in windows.by_scene() if whole[scene].any()][::every]
    if not scenes:
        span = (now + settings.horizon - 1) * settings.dt
        raise InputError(
            f"nobody is seen for the {span:g} s that this model's history and horizon span; "
            "`imsg inspect` shows what was read"
        )
    random = np.random.default_rng(seed)
    values: dict[str, dict[str, list[np.ndarray]]] = defaultdict(lambda: defaultdict(list))
    for indices in progress(scenes, "scenes"):
        scene, scored = windows.take(indices), whole[indices]
        truth = scene.paths[scored, now:].astype(float)
        pasts = np.where(
            scene.seen[:, :now, None], random.normal(scene.paths[:, :now], noise), np.nan
        )
        goals = scene.goals if use_goals else None
        played = model.predict(pasts, goals, samples, int(random.integers(2**31)))
        game = Forecast(played.samples[scored], played.weights[scored])
        even = np.full(game.weights.shape, 1 / samples)
        line, turned = constant_velocity(
            pasts[scored], settings.dt, truth.shape[1], samples, random
        )
        forecasts = Forecast(turned, even), Forecast(game.samples, even), game
        for method, forecast in zip(METHODS, forecasts, strict=True):
            mean = line if method == "constant_velocity" else forecast.mean
            for name, value in _score(forecast, mean, truth, random).items():
                values[method][name].append(value)
        values["truth"]["collisions"].append(metrics.collisions(truth[:, None]))
    means = {
        method: {name: np.concatenate(parts).mean(axis=0).tolist() for name, parts in named.items()}
        for method, named in values.items()
    }
    count = sum(map(len, values["truth"]["collisions"]))
    return {"windows": count, "scenes": len(scenes), **means}


def constant_velocity(
    pasts: np.ndarray, dt: float, horizon: int, samples: int, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The straight line (people, horizon, 2), and samples of it with a random heading."""
    back = min(max(1, round(VELOCITY_SECONDS / dt)), pasts.shape[1] - 1)
    points = pasts[..., 0] + 1j * pasts[..., 1]
    ahead = (points[:, -1] - points[:, -1 - back])[:, None] / back * np.arange(1, horizon + 1)
    turns = np.exp(1j * random.normal(0.0, HEADING_SPREAD, (len(pasts), samples, 1)))
    line, turned = points[:, -1:] + ahead, points[:, None, -1:] + ahead[:, None] * turns
    return np.stack([line.real, line.imag], -1), np.stack([turned.real, turned.imag], -1)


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
