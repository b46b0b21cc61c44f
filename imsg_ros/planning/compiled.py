"""The step, compiled once for each model's shape and size of game."""

from collections.abc import Callable
from functools import cache
from typing import Any

import jax
import numpy as np

from imsg_ros.model.settings import ModelSettings
from imsg_ros.planning.jit.step import Outcome, plan_step
from imsg_ros.planning.jit.xla import CPU_OPTIONS
from imsg_ros.support.trace_cache import traced


def run_step(platform: str, model: ModelSettings, *inputs: Any) -> Outcome:
    """`plan_step(model, *inputs)`, with its results on the host."""
    arrays, structure = jax.tree.flatten(inputs)
    step = _compiled(platform, model, structure, tuple(array.shape for array in arrays))
    return Outcome(*map(np.asarray, step(*arrays)))


@cache
def _compiled(
    platform: str, model: ModelSettings, structure: Any, shapes: tuple[tuple[int, ...], ...]
) -> Callable[..., Any]:
    def step(*arrays: Any) -> tuple[Any, ...]:
        return tuple(plan_step(model, *structure.unflatten(arrays)))

    if platform != "cpu":
        return jax.jit(step)
    arrays = [jax.ShapeDtypeStruct(shape, np.float32) for shape in shapes]
    return jax.jit(traced(step, f"{model} {structure}", arrays), compiler_options=CPU_OPTIONS)
