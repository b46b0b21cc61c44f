"""Any mix of files and folders to recordings. A file's format is recognised from its content."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from imsg_ros.data.formats import archives, paper_trials, sqlite, text, workbook
from imsg_ros.data.formats.bag.people import read_bag
from imsg_ros.data.formats.bag.storage import METADATA_MARK, is_bag
from imsg_ros.data.formats.demonstrations import is_demonstration, read_demonstration
from imsg_ros.data.formats.table.reader import read_table
from imsg_ros.data.formats.trajnet import is_trajnet, read_trajnet
from imsg_ros.data.joining import join_files
from imsg_ros.data.recording import Recording
from imsg_ros.data.source import Source, UnknownFormatError, parse_columns, to_stderr
from imsg_ros.support.errors import InputError

REPEATED_NOTES = 3  # files for which one and the same note is given
_DOCUMENT = re.compile(r"(readme|licen[sc]e|changelog)(\.\w+)?|.*\.(md|rst|py|ipynb|html?)", re.I)
_OTHER_FORMATS = {
    b"\x93NUMPY": f"is a lone NumPy array; name a folder that holds {paper_trials.STATES}",
    METADATA_MARK: "only describes a bag; name its folder",
    b"\xd0\xcf\x11\xe0": "is an old or an encrypted office file; save the sheet as CSV or .xlsx",
    b"\x89HDF": "is an HDF5 file, which is not read; export the tracks as CSV",
    b"MATLAB ": "is a MATLAB file, which is not read; export the tracks as CSV",
    b"PAR1\x15": "is a Parquet file, which is not read; export the tracks as CSV",
    b"7z\xbc\xaf": "is a 7z archive; unpack it",
    b"Rar!\x1a": "is a RAR archive; unpack it",
}


def read_recordings(
    paths: Iterable[str | Path],
    fps: float | None = None,
    unit: str | None = None,
    say: Callable[[str], None] = to_stderr,
    *,
    columns: str | None = None,
    keep: Sequence[str] = (),
    drop: Sequence[str] = (),
    robot: Sequence[str] = (),
    join: bool | None = None,
    find_people: Callable[..., Any] | None = None,
) -> list[Recording]:
    """Read each file once, in the order given, and a folder's files in the order of their names.

    Args:
        paths: each may end in options of its own, as in `eth.txt@15`, `run.txt@25,cm` or
            `run.bag@/people`. A file named here is not read again with its folder.
        fps: frame numbers per second, for files that do not say.
        unit: `m`, `cm` or `mm`, likewise.
        say: takes each line about what was assumed, left out or found doubtful.
        columns: a table's columns by title or number, as in `id=who,x=3,y=4`.
        keep: the classes or names that are people, where `*` stands for any text.
        drop: likewise, those to leave out.
        robot: likewise, those that are robots.
        join: whether the files of one folder are one scene. By default, the files tell.
        find_people: finds them in the scans of a bag that has no tracker's topic.
    """
    paths, notes = list(paths), _Notes(say)
    options = Source(
        Path(),
        "",
        columns=parse_columns(columns) if columns else (),
        keep=tuple(keep),
        drop=tuple(drop),
        robot=tuple(robot),
        join=join,
        alone=len(paths) == 1,
        say=notes.say,
        find_people=find_people,
    )
    sources: dict[Path, Source] = {}
    for path in paths:
        source = replace(options, path=Path(path), name=str(path), fps=fps, unit=unit)
        source = source.with_own_options()
        if not source.path.exists():
            raise InputError(f"{source.name} does not exist")
        if source.own or source.path.resolve() not in sources:
            sources[source.path.resolve()] = source
    taken = set(sources)
    found = [(source, _read(source, taken)) for source in sources.values()]
    recordings = _with_people(_joined_by_folder(options, found), notes.say)
    notes.finish()
    for recording in recordings:
        for warning in recording.warnings:
            say(f"warning: {recording.name}: {warning}")
    return recordings


class _Notes:
    """Keeps a note that holds for hundreds of files from burying the warnings."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say, self._said, self._counts = say, set[str](), Counter[str]()

    def say(self, line: str) -> None:
        if line not in self._said:
            self._said.add(line)
            note = line.split(": ", 2)[-1] if line.startswith("note: ") else line
            self._counts[note] += 1
            if self._counts[note] <= REPEATED_NOTES:
                self._say(line)

    def finish(self) -> None:
        for note, count in self._counts.items():
            if count > REPEATED_NOTES:
                self._say(f"note: {count - REPEATED_NOTES} more files: {note}")


def _joined_by_folder(
    options: Source, found: Sequence[tuple[Source, list[Recording]]]
) -> list[Recording]:
    """Files named one by one, as by `hall/*.csv`, are joined as their folder's would be."""
    groups: dict[object, tuple[Source, list[Recording]]] = {}
    for source, recordings in found:
        folder = replace(options, name=str(Path(source.name).parent), join=source.join)
        may_join = source.path.is_file() and len(recordings) == 1
        key = (source.path.resolve().parent, source.join) if may_join else source.path
        groups.setdefault(key, (folder if may_join else replace(folder, join=False), []))
        groups[key][1].extend(recordings)
    joined = [each for folder, group in groups.values() for each in join_files(folder, group)]
    given = [each for _, recordings in found for each in recordings]
    if len(joined) < len(given):
        return joined
    order = {each.name: number for number, each in enumerate(given)}
    return sorted(joined, key=lambda each: order[each.name])


def _with_people(recordings: list[Recording], say: Callable[[str], None]) -> list[Recording]:
    kept = []
    for recording in recordings:
        if not all(track.is_robot for track in recording.tracks):
            kept.append(recording)
            continue
        problem = (
            f"{recording.name} holds a robot and no people; --join adds it to the people of its "
            "folder, and --keep names those that are people"
        )
        if len(recordings) == 1 or (recording is recordings[-1] and not kept):
            raise UnknownFormatError(problem)
        say(f"skipped: {problem}")
    return kept


def _read(source: Source, taken: set[Path], packed: int = 0) -> list[Recording]:
    """`packed` counts the archives and compressed files that the source lies within."""
    path = source.path
    if is_bag(path):
        return [read_bag(source)]
    if (path / paper_trials.STATES).is_file():
        return [paper_trials.read_trial(source)]
    if path.is_dir():
        return _read_folder(source, taken, packed)
    if path.is_file():
        return _read_file(source, packed)
    raise UnknownFormatError(f"{source.name} is not a regular file")


def _read_folder(folder: Source, taken: set[Path], packed: int) -> list[Recording]:
    members, elsewhere = [], False
    for path in sorted(folder.path.iterdir()):
        if path.exists() and path.resolve() in taken:
            elsewhere = True
        elif path.exists() and not archives.is_litter(path.name):
            taken.add(path.resolve())
            members.append(folder.inside(path))
    return _read_members(folder, members, taken, packed, may_be_empty=elsewhere)


def _read_members(
    folder: Source, members: list[Source], taken: set[Path], packed: int, may_be_empty: bool = False
) -> list[Recording]:
    """A folder's files or a workbook's sheets, without those that are no recordings."""
    found, skipped = [], []
    for member in members:
        try:
            if member.path.is_file() and _DOCUMENT.fullmatch(member.path.name):
                raise UnknownFormatError(f"{member.name} is a document")
            found.append((member, _read(member, taken, packed)))
        except UnknownFormatError as error:
            skipped.append(str(error))
    # A table that lacks only an option is worth more of the user's attention than a picture.
    skipped.sort(key=lambda reason: "--" not in reason)
    if not found and not may_be_empty:
        cause = f": {skipped[0]}" if skipped else ""
        raise UnknownFormatError(f"{folder.name} holds no recordings{cause}")
    for reason in skipped[:5]:
        folder.say(f"skipped: {reason}")
    if skipped[5:]:
        folder.say(f"skipped: {len(skipped) - 5} more files in {folder.name}")
    return _joined_by_folder(folder, found)


def _read_file(source: Source, packed: int) -> list[Recording]:
    with source.path.open("rb") as stream:
        head = stream.read(text.HEAD_BYTES)
    if not head:
        raise UnknownFormatError(f"{source.name} is empty")
    if archives.is_archive(head) and workbook.is_workbook(source):
        with workbook.sheets(source) as sheets:
            if len(sheets) == 1:
                return _read_file(sheets[0], packed)
            return _read_members(source, sheets, set(), packed)
    if archives.is_archive(head) or archives.is_compressed(head):
        return _read_packed(source, archives.is_archive(head), packed)
    if head.startswith(sqlite.MARK):
        return [sqlite.read_jupedsim(source)]
    for mark, problem in _OTHER_FORMATS.items():
        if head.startswith(mark):
            raise UnknownFormatError(f"{source.name} {problem}")
    if is_demonstration(head):
        text.check_size(source)
        return [replace(read_demonstration(source.path), name=source.name)]
    lines = text.first_lines(head)
    if is_trajnet(lines):
        return [read_trajnet(source)]
    if re.match(r'[\s\[]*\{\s*"', "".join(lines[:5])):
        raise UnknownFormatError(
            f"{source.name} is JSON, but neither TrajNet++ nor the output of imsg generate; "
            "export the tracks as CSV"
        )
    return read_table(source, lines)


def _read_packed(source: Source, is_archive: bool, packed: int) -> list[Recording]:
    # The most is a compressed file in an archive that is itself compressed, as a .tar.gz is.
    if packed > (1 if is_archive else 2):
        raise UnknownFormatError(f"{source.name} is an archive within an archive; unpack it")
    if is_archive:
        with archives.unpacked(source) as folder:
            return _read(folder, set(), packed=2)
    with archives.decompressed(source) as content:
        return _read(content, set(), packed + 1)
