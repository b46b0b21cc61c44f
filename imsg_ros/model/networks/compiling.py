"""`jax.jit` for the networks, which consist of many small loops."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import jax

# XLA's older code generator for CPUs compiles them in about half the time.
_OLDER_GENERATOR: dict[str, Any] = {"xla_cpu_use_fusion_emitters": False}


@cache
def _options() -> dict[str, Any] | None:
    if jax.default_backend() == "cpu":
        with suppress(RuntimeError):  # not every version has the option
            jax.jit(lambda value: value).lower(0.0).compile(_OLDER_GENERATOR)
            return _OLDER_GENERATOR
    return None


def quick_jit(function: Callable[..., Any], *static: int) -> Callable[..., Any]:
    """The result cannot be called inside another `jit`. No device is touched before a call."""
    jitted = cache(lambda: jax.jit(function, static_argnums=static, compiler_options=_options()))
    return lambda *arguments: jitted()(*arguments)
