"""A bag's files, found and put in a form that rosbags reads whole. The originals stay untouched."""

import io
import re
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from imsg_ros.data.formats import archives, sqlite
from imsg_ros.data.source import Source, UnknownFormatError
from imsg_ros.support.errors import InputError, require

METADATA_MARK = b"rosbag2_bagfile_information"
_ENDING = r"\.(?:mcap|db3)(?:\.zstd)?"


def _suffix(path: Path) -> str | None:
    """The suffix by which rosbags knows a file with this content."""
    head = archives.head_of(path) if path.is_file() else b""
    if head.startswith(sqlite.MARK) and "topics" not in (sqlite.table_names(path) or ["topics"]):
        return None
    return next((end for mark, end in archives.BAG_MARKS.items() if head.startswith(mark)), None)


def is_bag(path: Path) -> bool:
    return bool(_parts(path)) if path.is_dir() else _suffix(path) is not None


def _parts(folder: Path) -> list[Path]:
    """The files of a ROS 2 bag's folder. A recorder that was cut off leaves no metadata."""
    metadata = folder / "metadata.yaml"
    if metadata.is_file() and METADATA_MARK in (content := metadata.read_bytes()):
        item = rf"^ *- +(?:path: +)?['\"]?(.+{_ENDING})['\"]?\s*$"
        names = re.findall(item, content.decode(errors="replace"), re.MULTILINE)
        listed = [folder / name for name in dict.fromkeys(Path(name).name for name in names)]
        # With file compression, `files` has each name without the ending that it has on disk.
        listed = [path for path in listed if Path(f"{path}.zstd") not in listed]
        return listed or [path for path in sorted(folder.iterdir()) if _suffix(path)] or [metadata]
    part = re.compile(rf"{re.escape(folder.resolve().name)}_\d+{_ENDING}")
    parts = [path for path in sorted(folder.iterdir()) if part.fullmatch(path.name)]
    return [path for path in parts if path.stat().st_size] if len(parts) > 1 else []


def readable_files(source: Source, stack: ExitStack, warnings: list[str]) -> list[Path]:
    """The files of the one bag that a path is or holds. They last as long as `stack`."""
    bag = _find(source, stack)
    folder = Path(stack.enter_context(TemporaryDirectory(prefix="imsg-")))
    parts = [bag.inside(path) for path in _parts(bag.path)] if bag.path.is_dir() else [bag]
    paths = []
    for number, part in enumerate(parts):
        if not part.path.is_file():
            raise InputError(f"{part.name} is missing, though the bag's metadata.yaml lists it")
        if archives.is_compressed(archives.head_of(part.path)):
            part = stack.enter_context(archives.decompressed(part))
        suffix = _suffix(part.path)
        if suffix is None:
            raise InputError(f"{part.name} is no MCAP or SQLite file, so the bag has no messages")
        # rosbags goes by suffixes, and SQLite stumbles over a ? or a # in a path.
        paths.append(folder / f"{number}{suffix}")
        if suffix == ".mcap" and not _is_indexed(part.path):
            warnings += _copy_with_index(part, paths[-1])
        elif suffix == ".db3" and _log(part.path).is_file() and _log(part.path).stat().st_size:
            _copy_with_log(part.path, paths[-1])
        else:
            paths[-1].symlink_to(part.path.resolve())
    return paths


def _find(source: Source, stack: ExitStack) -> Source:
    if not source.path.exists():
        raise InputError(f"{source.name} does not exist")
    if source.path.is_file() and archives.is_compressed(archives.head_of(source.path)):
        source = stack.enter_context(archives.decompressed(source))
    if source.path.is_file() and archives.is_archive(archives.head_of(source.path)):
        source = stack.enter_context(archives.unpacked(source))
    if is_bag(source.path):
        return source
    bags = [
        path
        for path in sorted(source.path.rglob("*"))
        if is_bag(path) or re.search(rf"{_ENDING}$", path.name)
    ]
    found = [path for path in bags if not archives.is_litter(path.name) and path.parent not in bags]
    if len(found) > 1:
        names = ", ".join(str(path.relative_to(source.path)) for path in found)
        raise InputError(f"{source.name} holds several bags; name one of {names}")
    if not found:
        raise UnknownFormatError(f"{source.name} is not a ROS 1 or ROS 2 bag")
    return source.inside(found[0])


def _log(database: Path) -> Path:
    return Path(f"{database}-wal")


def _copy_with_log(database: Path, copy: Path) -> None:
    """The newest messages of a recorder that was cut off are in a log, which rosbags ignores."""
    shutil.copyfile(database, copy)
    shutil.copyfile(_log(database), _log(copy))
    with suppress(sqlite3.Error), closing(sqlite3.connect(copy)) as connection:
        connection.execute("PRAGMA journal_mode = DELETE")  # Damage is named when it is read.


def _is_indexed(path: Path) -> bool:
    """Without an index, rosbags reads only one stream at a time, and only if it is in order."""
    reader = require("mcap.reader", "tools")
    with path.open("rb") as stream, suppress(Exception):  # It fails in many ways on a cut file.
        chunks = reader.SeekingReader(stream).get_summary().chunk_indexes
        return bool(chunks) and all(chunk.message_index_offsets for chunk in chunks)
    return False


class _WholeReads(io.BufferedReader):
    """The mcap library would hand on half of a file's last message."""

    def read(self, size: int | None = -1) -> bytes:
        content = super().read(size)
        if len(content) < (size or 0):
            raise EOFError
        return content


def _whole_records(source: Source, warnings: list[str]) -> Iterator[Any]:
    reader = require("mcap.stream_reader", "tools").StreamReader
    size, times = source.path.stat().st_size, list[int]()
    with _WholeReads(io.FileIO(source.path)) as stream:
        records = reader(stream, record_size_limit=size).records
        try:
            for record in records:
                if type(record).__name__ == "DataEnd":
                    return
                if type(record).__name__ == "Message":
                    times[1:] = [record.log_time]
                yield record
        except Exception as error:  # Each compression library fails in its own ways.
            cut = type(error).__name__ in ("EOFError", "RecordLengthLimitExceeded")
            fault = "cut short" if cut else "damaged"
            if not times:
                raise InputError(
                    f"{source.name} cannot be read as a bag: it is {fault} "
                    "before the end of its first message or chunk"
                ) from error
            seconds = (times[-1] - times[0]) * 1e-9
            warnings.append(
                f"{Path(source.name).name} is {fault}; its first {seconds:.1f} s are whole, "
                "and are read"
            )


def _copy_with_index(source: Source, copy: Path) -> list[str]:
    warnings: list[str] = []
    schemas, channels, room = {0: 0}, {}, archives.room(copy.parent)
    with copy.open("wb") as output:
        writer = require("mcap.writer", "tools").Writer(output)
        for record in _whole_records(source, warnings):
            kind = type(record).__name__
            if kind == "Header":
                writer.start(record.profile)
            elif kind == "Schema" and record.id not in schemas:
                schemas[record.id] = writer.register_schema(
                    record.name, record.encoding, record.data
                )
            elif kind == "Channel" and record.id not in channels:
                schema = schemas.get(record.schema_id, 0)
                channels[record.id] = writer.register_channel(
                    record.topic, record.message_encoding, schema, record.metadata
                )
            elif kind == "Message" and record.channel_id in channels:
                channel = channels[record.channel_id]
                writer.add_message(channel, record.log_time, record.data, record.publish_time)
                if output.tell() > room:
                    raise InputError(
                        f"{source.name} has no index, and a copy with one is over the limit of "
                        f"{room / 1e9:.1f} GB, which is at most half of the free space in TMPDIR"
                    )
        writer.finish()
    return warnings
