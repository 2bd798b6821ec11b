"""The cells of a table as numbers and clock times, however they are spelled."""

import re
from collections.abc import Sequence
from datetime import date
from typing import Literal

import numpy as np

from atrialab.plugin import BoolArray, FloatArray

Kind = Literal["empty", "number", "clock", "text"]

_MISSING = {"", "nan", "-nan", "na", "n/a", "n.a.", "#n/a", "#nv", "<na>", "null", "none", "nil"}
_MISSING |= {"-", "--", ".", "?", "\\n", "inf", "-inf", "+inf", "missing"}
_SIGNS = str.maketrans(
    "−–—‐‑－＋．０１２３４５６７８９", "------+.0123456789", "\u200b\u200e\u200f\ufeff\x1a\0"
)
PLAIN_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,'’\s])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1.234: a fraction, or a thousand and more
_CLOCK = re.compile(
    r"\[?(?:(?P<year>\d{4})[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)[T_ ]+"
    r"|\S+[./-]\S+,? +|\d+ days?,? )?"
    r"(?:(?P<h>\d+):(?=\d+:)|(?=\d+:\d+[.,]))(?P<m>\d+):(?P<s>\d\d?(?:[.,:]\d+)?) ?(?P<half>[AP]M)?"
    r" ?(?:Z|UTC|(?P<zone_h>[-+]\d\d):?(?P<zone_m>\d\d)?)?(?: +\d+[./-]\d+[./-]\d+)?\]?",
    re.IGNORECASE,
)
DAY_S, HOUR_S = 86_400, 3_600


class BadCell(ValueError):
    def __init__(self, row: int) -> None:
        self.row = row


def bare(cell: str) -> str:
    """Without the space, quotes and invisible characters that spreadsheets put around a value."""
    return cell.translate(_SIGNS).strip().removeprefix("=").strip("\"'“”‘’").strip()


def kind_of(cell: str) -> Kind:
    text = bare(cell)
    if text.lower() in _MISSING:
        return "empty"
    if _number(text) is not None:
        return "number"
    return "clock" if _CLOCK.fullmatch(text) else "text"


def _number(text: str) -> str | None:
    """`text` with at most one point or comma, or None if it is no number."""
    if PLAIN_NUMBER.fullmatch(text):
        return text
    if grouped := _GROUPED.fullmatch(text):
        # The exponent says that no mark is left to doubt.
        return text.replace(grouped[1], "") + "e0"
    if accounting := re.fullmatch(r"\(([\d.,]+)\)|([\d.,]+)-", text):
        return _number(f"-{accounting[1] or accounting[2]}")
    return None


class NumberColumn:
    """Collects a column block by block. What `1,234` means is known only from all of it."""

    def __init__(self) -> None:
        self._values: list[FloatArray] = []
        self._doubtful: list[BoolArray] = []
        self.decimal_marks: set[str] = set()  # those seen where they can be nothing else
        self._doubtful_marks: set[str] = set()
        self._plain_hundreds = False

    def add(self, cells: Sequence[str]) -> None:
        if (values := self._at_once(cells)) is None:
            values, doubtful = self._one_by_one(cells)
        else:
            doubtful = np.zeros(len(cells), bool)
        self._plain_hundreds |= bool((np.abs(values[~doubtful]) >= 100).any())
        self._values.append(values)
        self._doubtful.append(doubtful)

    def finish(self, file_marks: set[str]) -> FloatArray:
        """`file_marks` are the decimal marks of all columns."""
        values, doubtful = np.concatenate(self._values), np.concatenate(self._doubtful)
        if self.decimal_marks:  # then only the other mark could group, and never without this one
            grouped = False
        else:  # 998, 1.000, 1.002; or the other mark is the file's decimal mark
            grouped = self._plain_hundreds or bool(
                file_marks and not file_marks & self._doubtful_marks
            )
        if grouped:
            values[doubtful] = np.rint(values[doubtful] * 1000)
        values[np.isinf(values)] = np.nan
        return values

    def _at_once(self, cells: Sequence[str]) -> FloatArray | None:
        text = "\n".join(cells)
        marks = {mark for mark in ".," if mark in text}
        if "_" in text or len(marks) > 1:
            return None
        if marks - self.decimal_marks:
            clear = (
                c for c in map(str.strip, cells) if marks & set(c) and PLAIN_NUMBER.fullmatch(c)
            )
            if all(_EITHER.fullmatch(cell) for cell in clear):
                return None
            self.decimal_marks |= marks
        try:
            values = np.array(text.replace(",", ".").split("\n") if "," in marks else cells, float)
        except ValueError:
            return None
        return values if len(values) == len(cells) else None

    def _one_by_one(self, cells: Sequence[str]) -> tuple[FloatArray, BoolArray]:
        values, doubtful = np.full(len(cells), np.nan), np.zeros(len(cells), bool)
        for row, cell in enumerate(cells):
            if (text := bare(cell)).lower() in _MISSING:
                continue
            if (number := _number(text)) is None:
                raise BadCell(row)
            values[row] = float(number.replace(",", "."))
            doubtful[row] = bool(_EITHER.fullmatch(number))
            marks = self._doubtful_marks if doubtful[row] else self.decimal_marks
            marks.update(mark for mark in ".," if mark in number)
        return values, doubtful


class ClockColumn:
    """Collects clock times, with or without a date, as seconds."""

    def __init__(self) -> None:
        self._values: list[FloatArray] = []
        self._first_day: int | None = None
        self._period_s = HOUR_S  # after which the times start again; 0 if they have dates
        self.decimal_marks: set[str] = set()

    def add(self, cells: Sequence[str]) -> None:
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            try:
                if time := _CLOCK.fullmatch(cell) or _CLOCK.fullmatch(bare(cell)):
                    values[row] = self._seconds(time)
                elif kind_of(cell) != "empty":
                    raise ValueError(cell)
            except ValueError:
                raise BadCell(row) from None
        self._values.append(values)

    def finish(self, file_marks: set[str]) -> FloatArray:
        values = np.concatenate(self._values)
        known = np.flatnonzero(np.isfinite(values))
        wraps = np.diff(values[known]) < -0.9 * self._period_s
        values[known[1:]] += self._period_s * np.cumsum(wraps)
        return values

    def _seconds(self, time: re.Match[str]) -> float:
        hours, minutes = int(time["h"] or 0), int(time["m"])
        if time["h"] and self._period_s:
            self._period_s = DAY_S
        if time["half"]:
            hours = hours % 12 + 12 * (time["half"].upper() == "PM")
        if time["zone_h"]:
            hours -= int(time["zone_h"])
            minutes -= int(time["zone_h"][0] + (time["zone_m"] or "0"))
        if time["year"]:
            day = date(int(time["year"]), int(time["month"]), int(time["day"])).toordinal()
            self._first_day, self._period_s = self._first_day or day, 0
            hours += 24 * (day - self._first_day)
        return hours * HOUR_S + minutes * 60 + float(time["s"].replace(",", ".").replace(":", "."))
