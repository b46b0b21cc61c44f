"""A column of numbers or dates, in any of the ways that people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import datetime

import numpy as np

_MISSING = {"", "-", "na", "n/a", "#n/a", "nan", "-nan", "none", "null", "?", "<na>", "--"}
_SIGNS = str.maketrans({"−": "-", "–": "-", " ": None, "'": None, "’": None})
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_HUNDREDS = re.compile(r"[+-]?[1-9]\d\d")
_MOMENT = re.compile(
    r"(?P<date>.*?)[ T_,]*(?<![\d:])(?P<clock>\d{1,2}(?::\d\d){1,2})(?P<fraction>[.,]\d+)?"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|GMT)? ?(?:(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?",
    re.IGNORECASE,
)
_DATE_FORMS = (
    *("%Y %m %d", "%Y%m%d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y"),
    *("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y", "%a %d %b %Y"),
)


class BadCellError(ValueError):
    def __init__(self, row: int, problem: str) -> None:
        super().__init__(problem)
        self.row = row


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str, whole: bool = False) -> bool:
    try:
        return float(cell.replace(",", ".").replace("−", "-")).is_integer() or not whole
    except ValueError:
        return False


def plain_id(cell: str) -> str:
    """1, 1.0 and 1.000e+00 are one person."""
    if re.fullmatch(r"\d{1,15}[.,](0+|\d+[eE]\+0\d)", cell):
        return f"{float(cell.replace(',', '.')):.15g}"
    return unicodedata.normalize("NFC", cell)


def numbers(cells: Sequence[str]) -> np.ndarray:
    """The column as floats, NaN where a cell is empty or says so."""
    grouping = _thousands_mark(cells)
    values = np.empty(len(cells))
    for row, cell in enumerate(cells):
        if not cell:
            values[row] = np.nan
            continue
        try:
            values[row] = float(cell) if grouping is None else _number(cell, grouping)
        except ValueError:
            try:
                values[row] = np.nan if cell.lower() in _MISSING else _number(cell, grouping)
            except ValueError:
                raise BadCellError(row, f"{cell[:40]!r} is not a number") from None
    return values


def _number(cell: str, grouping: str | None) -> float:
    text = unicodedata.normalize("NFKC", cell).translate(_SIGNS)
    if grouping and (start := _GROUPED[grouping].match(text)):
        text = start[0].replace(grouping, "") + text[start.end() :]
    return float(text.replace(",", "."))


def _thousands_mark(cells: Sequence[str]) -> str | None:
    """Whether 1,234 or 1.234 is over a thousand, which only the column's other cells can tell."""
    for mark, other in (",.", ".,"):
        marked = [cell for cell in cells if mark in cell]
        may_be = marked and all(_GROUPED[mark].fullmatch(c.partition(other)[0]) for c in marked)
        if may_be and any(other in c or c.count(mark) > 1 or _HUNDREDS.fullmatch(c) for c in cells):
            return mark
    return None


def moments(cells: Sequence[str]) -> np.ndarray:
    """Times of day, with or without dates, as seconds from the first row's midnight."""
    seconds = np.full(len(cells), np.nan)
    dates: dict[str, list[int]] = {}
    for row, cell in enumerate(cells):
        if cell.lower() in _MISSING:
            continue
        match = _MOMENT.fullmatch(" ".join(cell.split())) if len(cell) < 80 else None
        if match is None or max(map(int, match["clock"].split(":")[1:])) > 60:
            raise BadCellError(row, f"{cell[:40]!r} is not a time such as 2024-05-31 14:03:27.5")
        seconds[row] = _seconds_of_day(match)
        dates.setdefault(match["date"], []).append(row)
    if set(dates) - {""}:
        for rows, day in zip(dates.values(), _days(dates), strict=True):
            seconds[rows] += 86_400 * day
    elif (seconds > 23 * 3600).any() and not (abs(seconds - 12 * 3600) < 6 * 3600).any():
        seconds[seconds < 12 * 3600] += 86_400  # The recording ran past midnight.
    return seconds


def _seconds_of_day(match: re.Match[str]) -> float:
    parts = [int(part) for part in match["clock"].split(":")]
    if len(parts) == 2:  # A spreadsheet shows fractions of a second as minutes:seconds.
        parts = [0, *parts] if match["fraction"] or not match["date"] else [*parts, 0]
    hours, minutes, seconds = parts
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"].upper() == "PM")
    if match["sign"]:
        minutes -= int(match["sign"] + "1") * (
            60 * int(match["hours"]) + int(match["minutes"] or 0)
        )
    return (
        3600 * hours + 60 * minutes + seconds + float((match["fraction"] or "0").replace(",", "."))
    )


def _days(dates: dict[str, list[int]]) -> tuple[int, ...]:
    """Each date's days after the first. Day-first and month-first must fail or agree."""
    readings: dict[str, list[int]] = {form: [] for form in _DATE_FORMS}
    for date, rows in dates.items():
        plain = " ".join(re.findall(r"[^\W_]+", date))
        for form in list(readings):
            try:
                readings[form].append(datetime.strptime(plain, form).toordinal())
            except ValueError:
                del readings[form]
        if not readings:
            raise BadCellError(rows[0], f"{date!r} is not a date such as 2024-05-31")
    answers = {tuple(day - days[0] for day in days) for days in readings.values()}
    if len(answers) > 1:
        date, rows = list(dates.items())[-1]
        raise BadCellError(
            rows[0], f"{date!r} may have the day or the month first; write dates as 2024-05-31"
        )
    return answers.pop()
