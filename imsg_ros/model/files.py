"""Model files: safetensors, with the version and settings in its metadata. Loading runs no code.

The checksum is the CRC-32 of the tensors' bytes, in the order of their names. A file without one is
read unchecked.
"""

import json
import os
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy

from imsg_ros.support.errors import InputError
from imsg_ros.support.files import write_atomically

VERSION = 2  # the newest that is read
MAX_BYTES = 200_000_000
BUNDLED = Path(__file__).parent / "bundled"


def bundled_names() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.safetensors"))


def find(name_or_path: str | os.PathLike[str]) -> Path:
    """Text that names a bundled model means that model, whatever lies in the current folder."""
    if name_or_path in bundled_names():
        return BUNDLED / f"{name_or_path}.safetensors"
    path = Path(os.path.expanduser(name_or_path))
    if not os.path.isfile(path):
        raise InputError(
            f"model {str(name_or_path)!r} is neither a file nor a bundled model "
            f"({', '.join(bundled_names())})"
        )
    return path


def write_arrays(path: Path, kind: str, arrays: dict[str, Any], header: dict[str, Any]) -> None:
    tensors = {name: np.array(array, order="C") for name, array in arrays.items()}
    header = {"kind": kind, "version": 1, **header, "checksum": _checksum(tensors)}
    metadata = {"imsg_ros": json.dumps(header)}
    write_atomically(path, safetensors.numpy.save(tensors, metadata))


def read_arrays(path: Path, kind: str) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES // 10**6} MB, so it is not a {kind}")
    try:
        with safetensors.safe_open(str(path), "numpy") as file:
            header = json.loads((file.metadata() or {}).get("imsg_ros", "{}"))
            if header.get("kind") != kind:
                raise InputError(f"{path} is not a {kind} that `imsg train` wrote")
            if header["version"] > VERSION:
                raise InputError(
                    f"{path} is a {kind} of version {header['version']}, newer than this "
                    f"imsg_ros, which reads up to version {VERSION}. Upgrade imsg_ros."
                )
            tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
            if "checksum" in header and header.pop("checksum") != _checksum(tensors):
                raise InputError(f"{path} is damaged: its numbers do not match its checksum")
            return tensors, header
    except InputError:
        raise
    except (safetensors.SafetensorError, ValueError, TypeError, KeyError, AttributeError) as error:
        raise InputError(f"{path} is truncated, damaged or not a {kind} ({error})") from error


def _checksum(tensors: dict[str, np.ndarray]) -> int:
    return zlib.crc32(b"".join(tensors[name].tobytes() for name in sorted(tensors)))
