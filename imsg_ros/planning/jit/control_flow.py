"""Loops and branches that skip needless work on a CPU, and are written out for a GPU.

XLA runs a GPU's control flow from the host, which costs more than the work that it would save.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, partial
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

State = TypeVar("State")

_CPU_OPTIONS: dict[str, Any] = {
    # The tables are bound by arithmetic. A quick `max` may swallow a NaN, so samples are checked.
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_enable_fast_min_max": True,
    # The older code generator compiles the step in a third of the time, and its code is quicker.
    "xla_cpu_use_fusion_emitters": False,
    # Its library is quick at products, and slow at sums of small tables.
    "xla_cpu_experimental_ynn_fusion_type": "LIBRARY_FUSION_TYPE_INDIVIDUAL_DOT",
}

_written_out = ContextVar("written_out", default=False)


@cache
def cpu_options() -> dict[str, Any]:
    """The compiler's options, but for any that this version of XLA does not know."""
    with jax.default_device(jax.devices("cpu")[0]):
        trivial = jax.jit(lambda value: value).lower(0.0)
    known = {}
    for name, value in _CPU_OPTIONS.items():
        with suppress(RuntimeError):
            trivial.compile({name: value})
            known[name] = value
    return known


@contextmanager
def straight_line() -> Iterator[None]:
    """What is traced meanwhile has no loop or branch, and no product in a GPU's short floats."""
    token = _written_out.set(True)
    try:
        with jax.default_matmul_precision("highest"):
            yield
    finally:
        _written_out.reset(token)


def compute_if(needed: ArrayLike, compute: Callable[..., State], *inputs: Any) -> State:
    """`compute(*inputs)` if needed, else zeros.

    The branch also keeps XLA from fusing a table with its neighbours, which triples its time.
    """
    result: State
    if _written_out.get():
        result = jax.tree.map(lambda part: jnp.where(needed, part, 0.0), compute(*inputs))
    else:
        compute = jax.jit(compute)  # so that it is traced once
        blank = jax.eval_shape(compute, *inputs)
        zeros = partial(jax.tree.map, jnp.zeros_like, blank)
        result = jax.lax.cond(needed, compute, lambda *_: zeros(), *inputs)
    return result


def repeat_while(
    needed: Callable[[State], Array], body: Callable[[State], State], state: State, most: int
) -> State:
    """A while loop that the caller knows to end within `most` rounds."""
    if not _written_out.get():
        return jax.lax.while_loop(needed, body, state)
    for _ in range(most):
        again = needed(state)
        state = jax.tree.map(lambda new, old, go=again: jnp.where(go, new, old), body(state), state)
    return state


def scan(body: Callable[[State, Any], tuple[State, Any]], state: State, rows: Any) -> Any:
    """`lax.scan`'s stacked outputs."""
    if not _written_out.get():

        def step(state: State, row: Any) -> tuple[State, Any]:
            return body(jax.tree.map(_not_in_place, state), row)

        return jax.lax.scan(step, state, rows)[1]
    outputs = []
    for index in range(len(jax.tree.leaves(rows)[0])):
        state, output = body(state, jax.tree.map(lambda row, at=index: row[at], rows))
        outputs.append(output)
    return jax.tree.map(lambda *parts: jnp.stack(parts), *outputs)


def least_over(
    lower: Callable[[Array, Array], Array], start: Array, rows: Any, used: ArrayLike, block: int
) -> Array:
    """Folds a minimum over the first `used` rows, a block at a time. The rest must not lower it."""
    if _written_out.get():
        return jax.vmap(lambda row: lower(start, row[None]))(rows).min(axis=0)

    def fold(index: Array, least: Array) -> Array:
        rest = jax.lax.dynamic_slice_in_dim(rows, index * block, block)
        return lower(_not_in_place(least), rest)

    return jax.lax.fori_loop(0, -(-jnp.asarray(used, jnp.int32) // block), fold, start)


def _not_in_place(values: Array) -> Array:
    """The same values, read so that what is made of them cannot take their memory.

    XLA would update a loop's state in place, and LLVM runs such a loop one number at a time.
    """
    first = values.ravel()[0]
    return jnp.where(first == first, values, first)
