"""Where JAX runs and where it keeps what it has compiled."""

import gc
import glob
import logging
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import jax

from imsg_ros.support.errors import InputError

_DAMAGED = r"Error reading persistent compilation cache entry for '(.+?)'"
_MANY_OBJECTS = 10_000


def cache_folder() -> Path | None:
    try:
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "imsg_ros"
        cache.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None  # A read-only home costs only start-up time.
    return cache


def prepare_jax() -> None:
    """Share the GPU and cache compilations, unless the user has said otherwise."""
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    if jax.config.values["jax_compilation_cache_dir"] is not None:
        return
    cache = cache_folder()
    if cache is None:
        return
    jax.config.update("jax_compilation_cache_dir", str(cache))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.3)


@contextmanager
def repairing_cache() -> Iterator[None]:
    """Meanwhile, delete what JAX cannot read from our cache, so that it is stored again.

    JAX writes entries in place and never replaces one. After a power cut in the middle of that,
    every start would compile. Its warning names only the function, so all its entries go.
    """
    show = warnings.showwarning

    def repair_or_show(message: Warning | str, *place: Any, **named: Any) -> None:
        damaged, cache = re.match(_DAMAGED, str(message)), cache_folder()
        if not damaged or str(cache) != jax.config.values["jax_compilation_cache_dir"]:
            show(message, *place, **named)
            return
        assert cache is not None
        for entry in cache.glob(f"{glob.escape(damaged[1])}-*-cache"):
            with suppress(OSError):
                entry.unlink()
        logging.getLogger(__name__).warning(f"compiling again: {cache} had a damaged entry")

    with warnings.catch_warnings():
        warnings.filterwarnings("always", _DAMAGED)
        warnings.showwarning = repair_or_show  # type: ignore[assignment]
        yield


@contextmanager
def without_collection() -> Iterator[None]:
    """Pause the garbage collector. Tracing makes many objects that last, and few to collect.

    So many would soon bring on a full collection. It is done at the end, and not in a later step.
    """
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            if gc.get_count()[0] > _MANY_OBJECTS:
                gc.collect()
            gc.enable()


@contextmanager
def single_precision() -> Iterator[None]:
    """Compute as the models were trained, though the calling program has set `jax_enable_x64`."""
    # It left `jax.experimental` after the oldest JAX that we support.
    home = jax if hasattr(jax, "enable_x64") else import_module("jax.experimental")
    with home.enable_x64(False):
        yield


def choose_device(name: str) -> Any:
    """The JAX device for `auto`, `cpu` or `gpu`."""
    prepare_jax()
    if name != "cpu":
        try:
            return jax.devices("gpu")[0]
        except RuntimeError as error:
            if name == "gpu":
                raise InputError(
                    f"device is 'gpu', but JAX finds none ({error}). "
                    "Install JAX with CUDA support, or set device to 'auto'."
                ) from error
    # The first request starts every backend, and fails with any. Those that started then stay.
    with suppress(RuntimeError):
        jax.devices()
    return jax.devices("cpu")[0]


def keep_off_gpus() -> None:
    """For this whole process, so that a robot's GPU is left to its detector."""
    jax.config.update("jax_platforms", "cpu")
