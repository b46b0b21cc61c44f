"""A step, compiled once for each model's shape and size of game."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import jax
import numpy as np

from imsg_ros.model.settings import ModelSettings
from imsg_ros.planning.jit.control_flow import cpu_options, straight_line
from imsg_ros.planning.jit.packing import Packed
from imsg_ros.planning.jit.step import Outcome
from imsg_ros.planning.jit.step_inputs import GameSize, StepInputs, StepParams
from imsg_ros.support.trace_cache import traced


class StepCall(NamedTuple):
    """A step and its arguments. The first three choose the program, and the rest are its data."""

    step: Callable[..., Outcome]
    model: ModelSettings
    size: GameSize
    network: Any
    latents: jax.Array
    params: Packed[StepParams]
    inputs: Packed[StepInputs]


def run_step(platform: str, call: StepCall) -> Outcome:
    """The call's results, on the host."""
    arrays, structure = jax.tree.flatten((call.network, call.latents, call.params, call.inputs))
    shapes = tuple(array.shape for array in arrays)
    step = _compiled(platform, call.step, call.model, call.size, structure, shapes)
    return Outcome(*map(np.asarray, step(*arrays)))


def step_for_gpu(call: StepCall) -> tuple[Any, ...]:
    with straight_line():
        return tuple(call.step(*call[1:]))


@cache
def _compiled(
    platform: str,
    step: Callable[..., Outcome],
    model: ModelSettings,
    size: GameSize,
    structure: Any,
    shapes: tuple[tuple[int, ...], ...],
) -> Callable[..., Any]:
    def call(arrays: tuple[Any, ...]) -> StepCall:
        return StepCall(step, model, size, *structure.unflatten(arrays))

    if platform != "cpu":
        return jax.jit(lambda *arrays: step_for_gpu(call(arrays)))

    def flat(*arrays: Any) -> tuple[Any, ...]:
        return tuple(step(*call(arrays)[1:]))

    arrays = [jax.ShapeDtypeStruct(shape, np.float32) for shape in shapes]
    name = f"{step.__name__} {model} {size} {structure}"
    return jax.jit(traced(flat, name, arrays), compiler_options=cpu_options())
