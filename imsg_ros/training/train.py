"""From recordings to a model: first the CVAE, then the cost of the game."""

import hashlib
import sys
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from imsg_ros import __version__
from imsg_ros.data.recording import Recording
from imsg_ros.data.windows import Windows, cut_windows
from imsg_ros.model.architectures import architecture
from imsg_ros.model.model import Model, new_params
from imsg_ros.model.settings import ModelSettings
from imsg_ros.support.errors import InputError
from imsg_ros.training.config import TrainingConfig
from imsg_ros.training.cvae_loss import nominal_loss
from imsg_ros.training.inverse_game import choose_games, game_loss, personal_space
from imsg_ros.training.optimiser import Checkpoints, Stage, fit

HELD_OUT = 0.1
LONGEST_TRIAL = 60.0  # s; a longer recording is too much to give up whole


def train(
    recordings: Sequence[Recording], settings: ModelSettings, config: TrainingConfig, out: Path
) -> Model:
    """Write a model to `out`. After an interruption, the same call carries on."""
    noisy = add_noise(recordings, config.noise, config.seed)
    windows = cut_windows(noisy, settings.dt, settings.history, settings.horizon)
    learning, held_out = split(windows, settings)
    usable = windows.seen[:, settings.history + settings.horizon // 3]
    if not ((usable & learning).any() and (usable & held_out).any()):
        span = (settings.history + settings.horizon) * settings.dt
        raise InputError(
            f"too little data to both train and validate: a window spans {span:g} s. Give more or "
            "longer recordings, or lower --history or --horizon; `imsg inspect` shows what was read"
        )
    digest = hashlib.sha256(repr((__version__, settings, config)).encode())
    for column in windows:
        digest.update(column.tobytes())
    checkpoints = Checkpoints(out, digest.hexdigest())
    params = jax.jit(partial(_first_params, settings, config.seed))()
    anneal = settings.architecture != "paper"

    people = [np.flatnonzero(usable & part) for part in (learning, held_out)]
    print(f"{len(people[0])} windows to train on, {len(people[1])} to validate", file=sys.stderr)
    draw = _drawer(windows, people, config.batch)
    loss = partial(nominal_loss, settings, config)
    stage = Stage("CVAE", loss, draw, config.steps, config.learning_rate, anneal)
    cost = params.pop("cost")
    params, cvae_loss = fit(stage, params, config.seed, checkpoints)
    decoder = params["decoder"]

    every_game = choose_games(windows, settings.history)
    games = [every_game[part[every_game[:, 0]]] for part in (learning, held_out)]
    cost_loss = None
    if len(games[0]) and len(games[1]):
        space = personal_space(windows, games[0])
        draw_games = _drawer(windows, games, config.cost_batch)
        # What is passed with the batch is not compiled in, so the compilation cache can serve it.
        fixed = jax.device_put(decoder), space
        stage = Stage(
            "cost",
            lambda cost, batch, key: game_loss(settings, config, cost, key, *batch),
            lambda random, held: (*fixed, draw_games(random, held)),
            config.cost_steps,
            config.cost_learning_rate,
            anneal,
        )
        cost, cost_loss = fit(stage, cost, config.seed, checkpoints)
    else:
        print(
            "warning: too few people are seen together, so the cost is untrained", file=sys.stderr
        )

    record = {
        "recipe": asdict(config),
        "recordings": len(recordings),
        "windows": {"training": len(people[0]), "validation": len(people[1])},
        "validation_loss": {"CVAE": cvae_loss, "cost": cost_loss},
    }
    model = Model(settings, {"decoder": decoder, "cost": cost}, record)
    model.save(out)
    for name in ("CVAE", "cost"):
        checkpoints.path(name).unlink(missing_ok=True)
    return model


def add_noise(recordings: Sequence[Recording], noise: float, seed: int) -> list[Recording]:
    random = np.random.default_rng(seed)
    return [
        replace(
            recording,
            tracks=tuple(
                replace(track, positions=random.normal(track.positions, noise))
                for track in recording.tracks
            ),
        )
        for recording in recordings
    ]


def split(windows: Windows, settings: ModelSettings) -> tuple[np.ndarray, np.ndarray]:
    """Which windows to learn from and which to validate on. The two share no row.

    Of several short recordings, every tenth is held out whole. A long one gives up its end.
    """
    learning, held_out = np.ones(len(windows.times), bool), np.zeros(len(windows.times), bool)
    usable = windows.seen[:, settings.history + settings.horizon // 3]
    bounds = np.flatnonzero(np.diff(windows.recordings)) + 1
    recordings = [rows for rows in np.split(np.arange(len(usable)), bounds) if usable[rows].any()]
    trials = [rows for rows in recordings if windows.times[rows[-1]] <= LONGEST_TRIAL]
    if len(trials) > 1:
        for rows in trials[:: -round(1 / HELD_OUT)]:
            learning[rows], held_out[rows] = False, True
    span = (settings.history + settings.horizon) * settings.dt
    for rows in recordings:
        times = windows.times[rows]
        if times[-1] > LONGEST_TRIAL or len(recordings) == 1:
            cut = np.quantile(times[usable[rows]], 1 - HELD_OUT, method="lower")
            learning[rows], held_out[rows] = times <= cut - span, times >= cut
    return learning, held_out


def _drawer(
    windows: Windows, choices: list[np.ndarray], size: int
) -> Callable[[np.random.Generator, bool], Windows]:
    """Draws batches from the training or held-out `choices`: windows' indices, or rows of them."""
    cumulative = []
    for indices in choices:
        # One crowded recording must not drown the others.
        recordings = windows.recordings[indices.reshape(len(indices), -1)[:, 0]]
        cumulative.append(np.cumsum(np.bincount(recordings)[recordings] ** -0.5))

    def draw(random: np.random.Generator, held_out: bool) -> Windows:
        shares = cumulative[held_out]
        indices = choices[held_out][np.searchsorted(shares, random.random(size) * shares[-1])]
        batch = windows.take(indices)
        return batch._replace(seen=batch.seen & (indices >= 0)[..., None])

    return draw


def _first_params(settings: ModelSettings, seed: int) -> dict[str, Any]:
    parts = architecture(settings)
    future = jnp.zeros((1, settings.horizon, 2))
    encoder = parts.encoder(settings).init(jax.random.key(seed), parts.blank(settings), future)
    return {**new_params(settings, seed), "encoder": encoder["params"]}
