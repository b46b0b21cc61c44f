"""Archives and compressed files, which are read as what they unpack to, within limits."""

import bz2
import gzip
import lzma
import re
import shutil
import sys
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import IO

from imsg_ros.data.formats import text
from imsg_ros.data.source import Source
from imsg_ros.support.errors import InputError, require

MAX_BYTES = 10_000_000_000
MAX_FILES = 100_000
ZSTD_MARK = b"\x28\xb5\x2f\xfd"
BAG_MARKS = {b"#ROSBAG V2.0": ".bag", b"SQLite format 3\0": ".db3", b"\x89MCAP0\r\n": ".mcap"}

_ZIP_MARK = b"PK\x03\x04"
_CODECS = {rb"\x1f\x8b": gzip, rb"BZh\d1AY&SY": bz2, rb"\xfd7zXZ\0": lzma}
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, RuntimeError)
_BLOCK_BYTES = 1 << 20


def head_of(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(512)


def is_archive(head: bytes) -> bool:
    return head.startswith(_ZIP_MARK) or head[257:263] in (b"ustar\0", b"ustar ")


def is_compressed(head: bytes) -> bool:
    return head.startswith(ZSTD_MARK) or any(re.match(mark, head) for mark in _CODECS)


def is_litter(name: str) -> bool:
    """What operating systems and editors leave in folders."""
    return name.startswith((".", "~$")) or name in ("__MACOSX", "Thumbs.db", "desktop.ini")


def zstd() -> ModuleType:
    return require("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd", "tools")


def room(folder: Path | str) -> int:
    """The bytes that may be unpacked into a folder."""
    return min(MAX_BYTES, shutil.disk_usage(folder).free // 2)


@contextmanager
def decompressed(source: Source) -> Iterator[Source]:
    head = head_of(source.path)
    codec = next((_CODECS[mark] for mark in _CODECS if re.match(mark, head)), None) or zstd()
    with tempfile.TemporaryDirectory(prefix="imsg-") as folder:
        path = Path(folder, "content")
        with codec.open(source.path, "rb") as stream, path.open("wb") as output:
            block = _next_block(source, stream)
            is_text = not is_archive(block) and not block.startswith(tuple(BAG_MARKS))
            limit = min(room(folder), text.MAX_BYTES) if is_text else room(folder)
            while block:
                if output.tell() + len(block) > limit:
                    remedy = "split it" if limit == text.MAX_BYTES else "unpack it yourself"
                    raise InputError(
                        f"{source.name} unpacks to over the limit of {limit // 10**6} MB; {remedy}"
                    )
                output.write(block)
                block = _next_block(source, stream)
        yield replace(source, path=path)


def _next_block(source: Source, stream: IO[bytes]) -> bytes:
    try:
        return stream.read(_BLOCK_BYTES)
    except Exception as error:  # Each codec fails in its own ways.
        cause = "it is cut short" if isinstance(error, EOFError) else error
        raise InputError(f"{source.name} cannot be unpacked: {cause}") from error


@contextmanager
def unpacked(source: Source) -> Iterator[Source]:
    with tempfile.TemporaryDirectory(prefix="imsg-") as folder:
        try:
            unpack = _unzip if head_of(source.path).startswith(_ZIP_MARK) else _untar
            unpack(source, Path(folder))
        except _DAMAGE as error:
            raise InputError(f"{source.name} cannot be unpacked: {error}") from error
        yield replace(source, path=Path(folder))


def _unzip(source: Source, folder: Path) -> None:
    with zipfile.ZipFile(source.path) as archive:
        _check(source, [member.file_size for member in archive.infolist()], room(folder))
        archive.extractall(folder)  # It keeps every name inside the folder.


def _untar(source: Source, folder: Path) -> None:
    with tarfile.open(source.path, "r:") as archive:
        members = [member for member in archive if member.isfile()]
        _check(source, [member.size for member in members], room(folder))
        for member in members:
            parts = [part for part in member.name.split("/") if part not in ("", ".", "..")]
            if parts and (stream := archive.extractfile(member)):
                path = folder.joinpath(*parts)
                path.parent.mkdir(parents=True, exist_ok=True)
                with path.open("wb") as output:
                    shutil.copyfileobj(stream, output)


def _check(source: Source, sizes: list[int], limit: int) -> None:
    if len(sizes) > MAX_FILES or sum(sizes) > limit:
        raise InputError(
            f"{source.name} unpacks to over {limit / 1e9:.1f} GB or {MAX_FILES:,} files; "
            "unpack it yourself"
        )
