"""From recordings to a model: first the CVAE, then the cost of the game."""

import hashlib
import sys
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from imsg_ros import __version__
from imsg_ros.data.recording import Recording
from imsg_ros.data.windows import cut_windows
from imsg_ros.model.architectures import architecture
from imsg_ros.model.cost import MAX_REACH
from imsg_ros.model.model import Model, initial_key, new_params
from imsg_ros.model.networks.compiling import quick_jit
from imsg_ros.model.nominal import reads_neighbours
from imsg_ros.model.settings import ModelSettings
from imsg_ros.support.errors import InputError
from imsg_ros.training.config import LIKELIHOODS, TrainingConfig
from imsg_ros.training.examples import Batch, Examples, drawer, find_neighbours, split, usable
from imsg_ros.training.inverse_game import anybody_meets, choose_games, game_loss, personal_space
from imsg_ros.training.optimiser import Checkpoints, Stage, fit
from imsg_ros.training.recipes import RECIPES, Recipe
from imsg_ros.training.social_loss import tracked_among


def train_on_recordings(
    recordings: Sequence[Recording],
    settings: ModelSettings,
    config: TrainingConfig,
    out: Path | None,
    start: Model | None = None,
) -> Model:
    """A model, also written to any `out`. After an interruption, the same call then carries on.

    A model to `start` from, which must have these settings, is fine-tuned.
    """
    noisy = add_noise(recordings, config.noise, config.seed)
    windows = cut_windows(noisy, settings.dt, settings.history, settings.horizon)
    examples = Examples(windows, np.zeros(len(windows.times), bool))
    return train_on(examples, settings, config, out, start)


def train_on(
    examples: Examples,
    settings: ModelSettings,
    config: TrainingConfig,
    out: Path | None,
    start: Model | None = None,
) -> Model:
    windows, recipe = examples.windows, RECIPES[settings.architecture]
    parts = split(windows, settings)
    people = [np.flatnonzero(usable(windows, settings) & part) for part in parts]
    if not all(map(len, people)):
        span = (settings.history + settings.horizon) * settings.dt
        raise InputError(
            f"too little data to both train and validate: a window spans {span:g} s. Give more or "
            "longer recordings, or lower --history or --horizon; `imsg inspect` shows what was read"
        )
    print(f"{len(people[0])} windows to train on, {len(people[1])} to validate", file=sys.stderr)
    fate = "stays as it is" if start else "will be untrained"
    games = _games(examples, settings, config, parts, fate) if config.cost_steps else []
    neighbours = np.empty((len(windows.times), 0), int)
    if reads_neighbours(settings):
        neighbours = find_neighbours(examples, settings)
    draws = partial(drawer, examples, neighbours, settings.history)

    params = dict(
        start.params if start else quick_jit(partial(new_params, settings, config.seed))()
    )
    digest = hashlib.sha256(repr((__version__, settings, config)).encode())
    for column in jax.tree.leaves((examples, start and start.params)):
        digest.update(np.asarray(column).tobytes())
    checkpoints = Checkpoints(out, digest.hexdigest()) if out else None

    loss = partial(recipe.nominal_loss, settings, config)
    draw_people = draws(people, config.batch)

    def draw(random: np.random.Generator, held_out: bool) -> Batch:
        varied = recipe.with_variety(settings, config, random, draw_people(random, held_out))
        return recipe.with_faults(config, random, varied)

    # Fine-tuning is short, and would otherwise end on the noise of its last steps.
    anneal = recipe.anneal or start is not None
    stage = Stage("CVAE", loss, draw, config.steps, config.learning_rate, anneal)
    cost, cost_loss = params.pop("cost"), None
    cvae_loss = None
    if config.steps:
        # A model's file holds no encoder, so that always starts afresh.
        params["encoder"] = quick_jit(partial(_new_encoder, settings, config.seed))()
        params, cvae_loss = fit(stage, params, config.seed, checkpoints)
    if games:
        draw_games = draws(games, config.cost_batch)
        if config.cost_loss in LIKELIHOODS:
            # A worse track widens the nominal strategy, and the cost would be bent to undo that.
            recipe = Recipe(recipe.nominal_loss, tracked_among, recipe.anneal)
        # What is passed with the batch is not compiled in, so the compilation cache can serve it.
        fixed = jax.device_put(params["decoder"]), personal_space(windows, games[0])
        of_games = partial(game_loss, settings, config, recipe.tracked)
        stage = Stage(
            "cost",
            lambda cost, batch, key: of_games(cost, key, *batch),
            lambda random, held: (
                *fixed,
                recipe.with_faults(config, random, draw_games(random, held)),
            ),
            config.cost_steps,
            config.cost_learning_rate,
            recipe.anneal,
        )
        cost, cost_loss = fit(stage, cost, config.seed, checkpoints)

    record = {
        "recipe": asdict(config),
        "recordings": len(np.unique(windows.recordings)),
        "windows": {"training": len(people[0]), "validation": len(people[1])},
        "validation_loss": {"CVAE": cvae_loss, "cost": cost_loss},
        **({"started_from": start.training} if start else {}),
    }
    model = Model(settings, {"decoder": params["decoder"], "cost": cost}, record)
    if checkpoints:
        model.save(checkpoints.model)
        for name in ("CVAE", "cost"):
            checkpoints.path(name).unlink(missing_ok=True)
    return model


def _games(
    examples: Examples,
    settings: ModelSettings,
    config: TrainingConfig,
    parts: Sequence[np.ndarray],
    fate: str,
) -> list[np.ndarray]:
    """Those to learn from and those to validate on; or none, with a warning of the cost's fate."""
    windows = examples.windows
    every = choose_games(windows, settings.history)
    # A game with a robot that some player ignores would teach that people do not mind each other.
    seated = every >= 0
    has_robot = (windows.is_robot[every] & seated).any(axis=1)
    every = every[~(has_robot & (examples.ignores_robot[every] & seated).any(axis=1))]
    scored, lack = every, "seen together"
    if config.cost_loss in LIKELIHOODS:
        whole = windows.seen.all(axis=1) & ~windows.is_robot
        scored, lack = (
            every[(whole[every] & (every >= 0)).any(axis=1)],
            f"{lack} for a whole window",
        )
    games = [scored[part[scored[:, 0]]] for part in parts]
    if not anybody_meets(windows, every, settings.history):
        cause = f"nobody in the data meets anybody (within {MAX_REACH:g} m at one time)"
    elif not all(map(len, games)):
        cause = f"too few people are {lack} to both train and validate"
    else:
        return games
    print(
        f"warning: {cause}, so the cost of the game {fate}. If one scene is spread over several "
        "files, give --join",
        file=sys.stderr,
    )
    return []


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


def _new_encoder(settings: ModelSettings, seed: int) -> Any:
    parts = architecture(settings)
    if parts.encoder is None:
        return {}
    future = jnp.zeros((1, settings.horizon, 2))
    encoder = parts.encoder(settings).init(initial_key(seed), parts.blank(settings), future)
    return encoder["params"]
