"""The step, compiled once for each model's shape and size of game."""

from collections.abc import Callable
from functools import cache
from typing import Any

import jax
import numpy as np

from imsg_ros.model.settings import ModelSettings
from imsg_ros.planning.jit.control_flow import cpu_options, straight_line
from imsg_ros.planning.jit.step import Outcome, plan_step
from imsg_ros.planning.scene.players import GameSize
from imsg_ros.support.trace_cache import traced


def run_step(platform: str, model: ModelSettings, size: GameSize, *inputs: Any) -> Outcome:
    """`plan_step(model, size, *inputs)`, with its results on the host."""
    arrays, structure = jax.tree.flatten(inputs)
    step = _compiled(platform, model, size, structure, tuple(array.shape for array in arrays))
    return Outcome(*map(np.asarray, step(*arrays)))


def step_for_gpu(model: ModelSettings, size: GameSize, *inputs: Any) -> tuple[Any, ...]:
    with straight_line():
        return tuple(plan_step(model, size, *inputs))


@cache
def _compiled(
    platform: str,
    model: ModelSettings,
    size: GameSize,
    structure: Any,
    shapes: tuple[tuple[int, ...], ...],
) -> Callable[..., Any]:
    if platform != "cpu":
        return jax.jit(lambda *arrays: step_for_gpu(model, size, *structure.unflatten(arrays)))

    def step(*arrays: Any) -> tuple[Any, ...]:
        return tuple(plan_step(model, size, *structure.unflatten(arrays)))

    arrays = [jax.ShapeDtypeStruct(shape, np.float32) for shape in shapes]
    name = f"{model} {size} {structure}"
    return jax.jit(traced(step, name, arrays), compiler_options=cpu_options())
