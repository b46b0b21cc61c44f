"""Gradient descent in rounds: each is validated and saved, so an interruption costs only one."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.model.files import read_arrays, write_arrays
from imsg_ros.model.networks.compiling import quick_jit
from imsg_ros.support.console import progress
from imsg_ros.support.errors import InputError, require

ROUNDS = 20
VALIDATION_BATCHES = 32


@dataclass(frozen=True)
class Stage:
    name: str
    loss: Callable[[Any, Any, Array], Array]  # of parameters, a batch and a random key
    draw: Callable[[np.random.Generator, bool], Any]  # a batch; if true, of held-out data
    steps: int
    learning_rate: float
    anneal: bool


class State(NamedTuple):
    params: Any
    optimiser: Any
    best: Any  # the parameters with the least validation loss so far
    least: Any
    rounds: Any


@dataclass(frozen=True)
class Checkpoints:
    """One file a stage, beside the model. Only the same data and recipe resume from them."""

    model: Path
    fingerprint: str

    def path(self, stage: str) -> Path:
        return self.model.with_name(f"{self.model.name}.{stage}.checkpoint")

    def save(self, stage: str, state: State) -> None:
        arrays = {str(index): leaf for index, leaf in enumerate(jax.tree.leaves(state))}
        write_arrays(self.path(stage), "checkpoint", arrays, {"fingerprint": self.fingerprint})

    def resume(self, stage: str, fresh: State) -> State:
        path = self.path(stage)
        if not path.exists():
            return fresh
        leaves, structure = jax.tree.flatten(fresh)
        try:
            arrays, header = read_arrays(path, "checkpoint")
            if header.get("fingerprint") != self.fingerprint or len(arrays) != len(leaves):
                raise InputError(f"{path} is from other data or options")
        except InputError as error:
            print(f"{error}; starting afresh", file=sys.stderr)
            return fresh
        print(f"resuming from {path}", file=sys.stderr)
        return State(
            *jax.tree.unflatten(structure, [arrays[str(index)] for index in range(len(leaves))])
        )


def fit(stage: Stage, params: Any, seed: int, checkpoints: Checkpoints | None) -> tuple[Any, float]:
    """The parameters that did best on held-out data, and their loss there."""
    optax = require("optax", "tools")
    rate: Any = stage.learning_rate
    if stage.anneal:
        rate = optax.warmup_cosine_decay_schedule(rate / 10, rate, stage.steps // 30, stage.steps)
    adam = optax.flatten(optax.chain(optax.clip_by_global_norm(1.0), optax.adam(rate)))

    @quick_jit
    def step(params: Any, optimiser: Any, batch: Any, number: int) -> tuple[Any, Any, Array]:
        key = jax.random.fold_in(jax.random.key(seed), number)
        loss, gradient = jax.value_and_grad(stage.loss)(params, batch, key)
        updates, optimiser = adam.update(gradient, optimiser)
        return optax.apply_updates(params, updates), optimiser, loss

    def validate(params: Any, optimiser: Any) -> float:
        # Reusing `step`, and dropping its update, saves a compilation.
        random = np.random.default_rng(seed)
        batches = range(min(VALIDATION_BATCHES, math.ceil(stage.steps / ROUNDS / 4)))
        losses = [step(params, optimiser, stage.draw(random, True), n)[2] for n in batches]
        return float(np.mean(losses))

    fresh = State(params, adam.init(params), params, jnp.float32(jnp.inf), jnp.int32(0))
    state = checkpoints.resume(stage.name, fresh) if checkpoints else fresh
    rounds = np.array_split(np.arange(stage.steps), min(ROUNDS, stage.steps))
    done = int(state.rounds)
    if done < len(rounds):
        # Compile before the bar starts, so that its estimate of the time left is of the steps.
        print(f"compiling the {stage.name}'s step", file=sys.stderr)
        batch = stage.draw(np.random.default_rng(seed), True)
        jax.block_until_ready(step(state.params, state.optimiser, batch, 0))
    bar = progress(range(done, len(rounds)), stage.name, len(rounds), done)
    for index in bar:
        params, optimiser = state.params, state.optimiser
        random = np.random.default_rng([seed, index + 1])
        for number in rounds[index].tolist():
            params, optimiser, _ = step(params, optimiser, stage.draw(random, False), number)
        loss = np.float32(validate(params, optimiser))
        if not np.isfinite(loss):
            flag = "--cost-learning-rate" if stage.name == "cost" else "--learning-rate"
            raise InputError(f"the {stage.name} diverged; check --fps and --unit, or lower {flag}")
        best, least = (params, loss) if loss < state.least else (state.best, state.least)
        state = State(params, optimiser, best, least, np.int32(index + 1))
        if checkpoints:
            checkpoints.save(stage.name, state)
        bar.set_postfix_str(f"validation loss {loss:.4f}", refresh=False)
    return jax.device_get(state.best), float(state.least)
