"""Excel workbooks, whose sheets are read as the tables of text that they would be saved as."""

import csv
import re
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

from imsg_ros.data.formats import text
from imsg_ros.data.source import Source, UnknownFormatError
from imsg_ros.support.errors import InputError, require


def is_workbook(source: Source) -> bool:
    """Whether a zip is one. Other office documents, which are zips too, are refused."""
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(source.path) as archive:
        names = set(archive.namelist())
        if "xl/workbook.xml" in names:
            if sum(member.file_size for member in archive.infolist()) > text.MAX_BYTES:
                raise _too_large(source)
            return True
        if names & {"[Content_Types].xml", "mimetype"}:
            raise UnknownFormatError(
                f"{source.name} is an office document, but no .xlsx workbook; "
                "save the sheet as CSV or .xlsx"
            )
    return False


def _too_large(source: Source) -> InputError:
    return InputError(
        f"{source.name} unpacks to over the limit of {text.MAX_BYTES // 10**6} MB or "
        f"{text.MAX_LINES:,} rows; save the sheet as CSV, which is smaller, or split it"
    )


@contextmanager
def sheets(source: Source) -> Iterator[list[Source]]:
    """A file for each sheet that holds anything, whose lines are the sheet's rows."""
    openpyxl = require("openpyxl", "tools")
    with tempfile.TemporaryDirectory(prefix="imsg-") as folder:
        found, room = [], text.MAX_BYTES
        try:
            with source.path.open("rb") as stream, warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and extensions that it skips
                with closing(
                    openpyxl.load_workbook(stream, read_only=True, data_only=True)
                ) as book:
                    for number, sheet in enumerate(book.worksheets):
                        path = Path(folder, str(number))
                        room -= _write(source, sheet, path, room)
                        if path.read_bytes().strip():
                            name = f"{source.name}/{sheet.title}"
                            found.append(replace(source, path=path, name=name, alone=False))
        except InputError:
            raise
        except Exception as error:  # The zip, the XML and openpyxl each fail in their own ways.
            raise InputError(f"{source.name} cannot be read as a workbook: {error}") from error
        yield [replace(source, path=found[0].path)] if len(found) == 1 else found


def _write(source: Source, sheet: Any, path: Path, room: int) -> int:
    sheet.reset_dimensions()  # Some programs state a wrong size.
    size = 0
    with path.open("w", encoding="utf-8", newline="") as output:
        writer = csv.writer(output, delimiter="\t", lineterminator="\n")
        width = 0
        for number, row in enumerate(sheet.iter_rows(values_only=True)):
            width = max(width, len(row))  # A sheet does not store the empty cells that end a row.
            size += writer.writerow([*map(_text, row), *[""] * (width - len(row))])
            if size > room or number > text.MAX_LINES:
                raise _too_large(source)
    return size


def _text(value: object) -> str:
    if isinstance(value, timedelta):
        value = value.total_seconds()
    if isinstance(value, float):  # With exactly three decimals, it might pass for thousands.
        return re.sub(r"\.\d{3}$", r"\g<0>0", repr(value))
    return "" if value is None else " ".join(str(value).split())
