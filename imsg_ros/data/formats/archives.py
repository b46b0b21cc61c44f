"""Zip archives, which are read as the folders that they unpack to."""

import lzma
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from imsg_ros.data.source import Source, UnknownFormatError
from imsg_ros.support.errors import InputError

MAX_BYTES = 10_000_000_000
MAX_FILES = 100_000


def is_archive(head: bytes) -> bool:
    return head.startswith(b"PK\x03\x04")


def is_litter(name: str) -> bool:
    """What operating systems and editors leave in folders."""
    return name.startswith((".", "~$")) or name in ("__MACOSX", "Thumbs.db", "desktop.ini")


@contextmanager
def unpacked(source: Source) -> Iterator[Source]:
    with tempfile.TemporaryDirectory(prefix="imsg-") as folder:
        try:
            with zipfile.ZipFile(source.path) as archive:
                _check(source, archive, min(MAX_BYTES, shutil.disk_usage(folder).free // 2))
                archive.extractall(folder)  # It keeps every name inside the folder.
        except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError) as error:
            raise InputError(f"{source.name} cannot be unpacked: {error}") from error
        yield replace(source, path=Path(folder))


def _check(source: Source, archive: zipfile.ZipFile, room: int) -> None:
    members = archive.infolist()
    if {"[Content_Types].xml", "mimetype"} & {member.filename for member in members}:
        raise UnknownFormatError(f"{source.name} is an office document; save the sheet as CSV")
    if len(members) > MAX_FILES or sum(member.file_size for member in members) > room:
        raise InputError(
            f"{source.name} unpacks to over {room / 1e9:.1f} GB or {MAX_FILES:,} files; "
            "unpack it yourself"
        )
