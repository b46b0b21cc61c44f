"""The lines of a text file, however it was saved."""

import codecs
import io
from collections.abc import Iterator
from itertools import islice

from imsg_ros.data.source import Source
from imsg_ros.support.errors import InputError

MAX_BYTES = 250_000_000
MAX_LINES = 5_000_000
HEAD_BYTES = 1_000_000  # Motion capture writes a header of thousands of columns.
HEAD_LINES = 200

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_INVISIBLE = "\ufeff\u200b\x00\x1a"


def first_lines(head: bytes) -> list[str]:
    """The first whole lines of a file's first `HEAD_BYTES`, by which its format is told."""
    lines = list(islice(_decode(head), HEAD_LINES + 1))
    return lines[:-1] if len(head) == HEAD_BYTES or len(lines) > HEAD_LINES else lines


def all_lines(source: Source) -> Iterator[str]:
    check_size(source)
    content = source.path.read_bytes()
    if max(content.count(b"\n"), content.count(b"\r")) > MAX_LINES:
        raise InputError(f"{source.name} is over the limit of {MAX_LINES:,} lines; split it")
    return _decode(content)


def check_size(source: Source) -> None:
    if source.path.stat().st_size > MAX_BYTES:
        raise InputError(f"{source.name} is over the limit of {MAX_BYTES // 10**6} MB; split it")


def _decode(content: bytes) -> Iterator[str]:
    stream = io.TextIOWrapper(io.BytesIO(content), _encoding(content), "backslashreplace")
    for line in stream:
        line = line.rstrip("\n").strip(_INVISIBLE)
        yield line if line.isascii() else line.replace("\ufeff", "").replace("\u200b", "")


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:1000]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(content)
    except UnicodeDecodeError:
        # Any code page would do: numbers are ASCII in all, and names need only stay distinct.
        return "cp1252"
    return "utf-8"
