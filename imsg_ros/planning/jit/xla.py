"""How the tables of every pair of samples are compiled. They take most of a step."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

# The tables are bound by arithmetic. A quick `max` may swallow a NaN, so the caller checks samples.
CPU_OPTIONS = {"xla_cpu_prefer_vector_width": 512, "xla_cpu_enable_fast_min_max": True}


def compute_if(needed: ArrayLike, compute: Callable[..., Array], *inputs: Any) -> Array:
    """`compute(*inputs)` if needed, else zeros.

    The branch also keeps XLA from fusing a table with its neighbours, which triples its time.
    """
    compute = jax.jit(compute)  # so that it is traced once
    blank = jax.eval_shape(compute, *inputs)
    return jax.lax.cond(needed, compute, lambda *_: jnp.zeros_like(blank), *inputs)
