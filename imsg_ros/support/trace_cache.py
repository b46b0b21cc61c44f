"""Keeps a traced JAX function on disk.

JAX's own cache holds compiled code, but finds it only by tracing the function again. That is most
of a planner's start-up.
"""

import hashlib
import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import flax
import jax
from jax import export

from imsg_ros.support.files import write_atomically
from imsg_ros.support.runtime import cache_folder
from imsg_ros.support.source_digest import source_digest

_NEVER_TRACED = (
    "benchmark", "cli", "data", "navigation", "replay", "ros", "sensors", "simulation", "training",
)  # fmt: skip


def _fingerprint() -> str:
    """Of all that could be traced; empty if the source cannot be read."""
    source = source_digest(without=_NEVER_TRACED)
    return f"{source} {jax.__version__} {flax.__version__}" if source else ""


_CODE = _fingerprint()  # at import, because a later edit does not change what is running
_DIGEST_BYTES = hashlib.sha256().digest_size


def traced(function: Callable[..., Any], name: str, arrays: Sequence[Any]) -> Callable[..., Any]:
    """`function`, for the CPU and arrays of these shapes, as an earlier process traced it.

    It must take arrays and give a tuple of them. `name` must tell apart all else that it depends
    on, but for this package's source and JAX's version and settings.
    """
    settings = jax.config.values
    shapes = [(array.shape, str(array.dtype)) for array in arrays]
    precision = (settings["jax_enable_x64"], settings["jax_default_matmul_precision"])
    key = hashlib.sha256(repr((name, shapes, precision, _CODE)).encode()).hexdigest()
    folder = cache_folder()
    path = folder / f"trace-{key}" if folder and _CODE else None
    trace = _read(path) if path else None
    if trace is None:
        kept = f"later starts find it in {folder}" if path else "no cache can be written to keep it"
        logging.getLogger(__name__).info(f"compiling the planner, which can take minutes; {kept}")
        exported = export.export(jax.jit(function), platforms=["cpu"])(*arrays)
        trace = bytes(exported.serialize())
        if path:
            with suppress(OSError):
                write_atomically(path, hashlib.sha256(trace).digest() + trace)
    if b"lapack_" in trace:
        _load_lapack()
    return export.deserialize(bytearray(trace)).call


def _load_lapack() -> None:
    """Older JAX loads it only as it lowers a call, and crashes at one from a stored trace."""
    matrix = jax.ShapeDtypeStruct((2, 2), "float32")
    export.export(jax.jit(jax.lax.linalg.cholesky), platforms=["cpu"])(matrix)


def _read(path: Path) -> bytes | None:
    """None if it is missing or damaged."""
    with suppress(OSError):
        stored = path.read_bytes()
        digest, trace = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
        if hashlib.sha256(trace).digest() == digest:
            return trace
    return None
