"""Tells whether the package's code has changed since something was made with it."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

PACKAGE = Path(__file__).parents[1]


def source_digest(without: Sequence[str]) -> str:
    """Of every module at any depth, but for those in the folders `without`.

    The caller names what cannot matter, so a new or moved file counts without being listed.
    The digest is empty if the source cannot be read.
    """
    for folder in without:
        if PACKAGE.is_dir() and not (PACKAGE / folder).is_dir():
            raise FileNotFoundError(f"{folder} is not a folder of {PACKAGE}")
    names = sorted(file.relative_to(PACKAGE) for file in PACKAGE.rglob("*.py"))
    names = [name for name in names if not any(map(name.is_relative_to, without))]
    digest = hashlib.sha256()
    for name in names:
        digest.update(f"{name.as_posix()}\0".encode() + (PACKAGE / name).read_bytes() + b"\0")
    return digest.hexdigest() if names else ""
