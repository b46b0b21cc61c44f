"""Where JAX runs and where it keeps what it has compiled."""

import gc
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import jax

from imsg_ros.support.errors import InputError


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
    _repair_on_reading(cache)


def _repair_on_reading(cache: Path) -> None:
    """Delete an entry that cannot be read, so that it is compiled and stored again.

    JAX writes entries in place and never replaces one. After a power cut in the middle of that,
    every start would compile. It has no public way to tell which entry is damaged.
    """
    try:
        store: Any = import_module("jax._src.compilation_cache")
        read = store.get_executable_and_time
    except (ImportError, AttributeError):
        return

    def read_or_delete(key: str, *arguments: Any, **named: Any) -> Any:
        try:
            return read(key, *arguments, **named)
        except Exception:
            with suppress(OSError):
                (cache / f"{key}-cache").unlink()
                logging.getLogger(__name__).warning(f"compiling again: {cache} had a damaged entry")
                return None, None
            raise

    store.get_executable_and_time = read_or_delete


@contextmanager
def without_collection() -> Iterator[None]:
    """Pause the garbage collector. Tracing makes many objects that last, and few to collect."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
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
    return jax.devices("cpu")[0]
