"""Any mix of files and folders to recordings. A file's format is recognised from its content."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from imsg_ros.data.formats import archives, paper_trials, sqlite, text
from imsg_ros.data.formats.bag.people import read_bag
from imsg_ros.data.formats.bag.storage import METADATA_MARK, is_bag
from imsg_ros.data.formats.demonstrations import is_demonstration, read_demonstration
from imsg_ros.data.formats.table.reader import read_table
from imsg_ros.data.formats.trajnet import is_trajnet, read_trajnet
from imsg_ros.data.recording import Recording
from imsg_ros.data.source import Source, UnknownFormatError, to_stderr
from imsg_ros.support.errors import InputError


def read_recordings(
    paths: Iterable[str | Path],
    fps: float | None = None,
    unit: str | None = None,
    say: Callable[[str], None] = to_stderr,
) -> list[Recording]:
    """Read each file once, in the order given, and a folder's files in the order of their names.

    Args:
        paths: each may end in options of its own, as in `eth.txt@15`, `run.txt@25,cm` or
            `run.bag@/people`. A file named here is not read again with its folder.
        fps: frame numbers per second, for files that do not say.
        unit: `m`, `cm` or `mm`, likewise.
        say: takes each line about what was assumed, left out or found doubtful.
    """
    sources: dict[Path, Source] = {}
    for path in paths:
        source = Source(Path(path), str(path), fps, unit, say=say).with_own_options()
        if not source.path.exists():
            raise InputError(f"{source.name} does not exist")
        if source.own or source.path.resolve() not in sources:
            sources[source.path.resolve()] = source
    taken = set(sources)
    recordings = [each for source in sources.values() for each in _read(source, taken)]
    for recording in recordings:
        for warning in recording.warnings:
            say(f"warning: {recording.name}: {warning}")
    return recordings


def _read(source: Source, taken: set[Path], packed: bool = False) -> Iterator[Recording]:
    path = source.path
    if is_bag(path):
        yield read_bag(source)
    elif (path / paper_trials.STATES).is_file():
        yield paper_trials.read_trial(source)
    elif path.is_dir():
        yield from _read_folder(source, taken, packed)
    elif path.is_file():
        yield from _read_file(source, packed)
    else:
        raise UnknownFormatError(f"{source.name} is not a regular file")


def _read_folder(folder: Source, taken: set[Path], packed: bool) -> list[Recording]:
    recordings: list[Recording] = []
    skipped, elsewhere = [], False
    for path in sorted(folder.path.iterdir()):
        if path.exists() and path.resolve() in taken:
            elsewhere = True
        elif path.exists() and not archives.is_litter(path.name):
            taken.add(path.resolve())
            try:
                recordings += _read(folder.inside(path), taken, packed)
            except UnknownFormatError as error:
                skipped.append(str(error))
    if not recordings and not elsewhere:
        cause = f": {skipped[0]}" if skipped else ""
        raise UnknownFormatError(f"{folder.name} holds no recordings{cause}")
    for reason in skipped[:5]:
        folder.say(f"skipped: {reason}")
    if skipped[5:]:
        folder.say(f"skipped: {len(skipped) - 5} more files in {folder.name}")
    return recordings


def _read_file(source: Source, packed: bool) -> list[Recording]:
    with source.path.open("rb") as stream:
        head = stream.read(text.HEAD_BYTES)
    if not head:
        raise UnknownFormatError(f"{source.name} is empty")
    if archives.is_archive(head):
        if packed:
            raise UnknownFormatError(f"{source.name} is an archive within an archive; unpack it")
        with archives.unpacked(source) as folder:
            return list(_read(folder, set(), packed=True))
    if archives.is_compressed(head):
        with archives.decompressed(source) as content:
            return list(_read(content, set(), packed))
    if head.startswith(sqlite.MARK):
        return [sqlite.read_jupedsim(source)]
    if head.startswith(b"\x93NUMPY"):
        raise UnknownFormatError(
            f"{source.name} is a lone NumPy array; name a folder that holds {paper_trials.STATES}"
        )
    if head.startswith(METADATA_MARK):
        raise UnknownFormatError(f"{source.name} only describes a bag; name its folder")
    if is_demonstration(head):
        text.check_size(source)
        return [replace(read_demonstration(source.path), name=source.name)]
    lines = text.first_lines(head)
    return [read_trajnet(source) if is_trajnet(lines) else read_table(source, lines)]
