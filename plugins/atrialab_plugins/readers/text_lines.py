"""The lines of a text file or a worksheet, and how they split into cells."""

import csv
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

from atrialab.plugin import InputError
from atrialab_plugins.readers.decoding import encoding_of, is_binary
from atrialab_plugins.readers.text_cells import bare, kind_of

MAX_TEXT_BYTES = 4 << 30
MAX_LINE_CHARACTERS = 64 << 20
WRAPPED_LINES = 32  # at most, in one row
SPACES, ONE_COLUMN = " ", "\x1f"  # as separators: any run of blanks, and none at all
COMMENT = re.compile(r"\s*(#(?!N/A|NV|[A-Z/0]+[!?])|//|%)+\s*")
_OPEN_QUOTE = re.compile(r'(^|[,;\t])"[^"]*$')
_SPACED_CELL = re.compile(r"\"[^\"]*\"|'[^']*'|\S+")
_ZIP, _OLD_EXCEL = b"PK\3\4", b"\xd0\xcf\x11\xe0"


def lines_of(path: Path, notes: list[str]) -> Iterator[str]:
    """Without their line ends. The cells of a worksheet are joined by tabs."""
    with path.open("rb") as file:
        head = file.read(1 << 16)
    if head.startswith(_OLD_EXCEL):
        raise InputError("it is an old or a locked Excel workbook. Save it as .xlsx or CSV.")
    if head.startswith(_ZIP):
        yield from _worksheet_lines(path, notes)
        return
    _check_size(path.stat().st_size)
    encoding = encoding_of(head)
    if is_binary(head.decode(encoding, "replace").rstrip("\0")[:4096]):
        raise InputError("it is not text. Export it as CSV, EDF or WFDB.")
    with path.open(encoding=encoding, errors="replace") as text:
        rest = ""
        while block := text.read(1 << 20):
            *lines, rest = (rest + block).split("\n")
            if len(rest) > MAX_LINE_CHARACTERS:
                raise InputError("a line is too long. Save it with one sample a row.")
            yield from _unwrapped(lines) if '"' in block else lines
        yield rest


def _unwrapped(lines: list[str]) -> list[str]:
    """Join a quoted cell that has line breaks. Comments take their place, to keep the count."""
    for index, line in enumerate(lines):
        if line.count('"') % 2 and _OPEN_QUOTE.search(line):
            following = enumerate(lines[index + 1 : index + WRAPPED_LINES], index + 1)
            if last := next((at for at, _ in following if _is_closed(lines[index : at + 1])), 0):
                row = slice(index, last + 1)
                lines[row] = [" ".join(lines[row]), *"#" * (last - index)]
    return lines


def _is_closed(lines: Sequence[str]) -> bool:
    return sum(line.count('"') for line in lines) % 2 == 0


def _check_size(size: int) -> None:
    if size > MAX_TEXT_BYTES:
        raise InputError(f"tables are read up to {MAX_TEXT_BYTES >> 30} GB. Save it as EDF.")


def _worksheet_lines(path: Path, notes: list[str]) -> Iterator[str]:
    import openpyxl

    try:
        with path.open("rb") as file:
            _check_size(sum(part.file_size for part in zipfile.ZipFile(file).infolist()))
            with warnings.catch_warnings(action="ignore"):  # about styles
                sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
                counts = [_rows_with_numbers(sheet) for sheet in sheets]
            first = next(index for index, count in enumerate(counts) if 2 * count >= max(counts))
            if sum(count > 0 for count in counts) > 1:
                notes.append(f"Only sheet {first + 1} of {len(sheets)} is read.")
            width = 0
            for row in sheets[first].iter_rows(values_only=True):
                width = max(width, len(row))
                yield "\t".join(map(_cell_text, row)) + "\t" * (width - len(row))
    except InputError:
        raise
    except Exception:
        raise InputError("it cannot be read as a workbook. Save it again, or as CSV.") from None


def _rows_with_numbers(sheet: Any) -> int:
    sheet.reset_dimensions()  # some writers state them wrongly
    rows = islice(sheet.iter_rows(values_only=True), 300)
    return sum(any(kind_of(_cell_text(cell)) == "number" for cell in row) for row in rows)


def _cell_text(value: Any) -> str:
    if isinstance(value, float):
        text = f"{value:.15g}"
        return f"{text}e0" if "." in text and "e" not in text else text  # so 1.234 is a fraction
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else " ".join(str(value).replace('"', "").split())


def split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return _SPACED_CELL.findall(line) if '"' in line or "'" in line else line.split()
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return line.split(separator)


def separator_of(lines: Sequence[str]) -> str:
    """Judged on the later of a file's first `lines`, where titles have ended."""
    filled = [line for line in lines if bare(line) and not COMMENT.match(line)]
    rows = [line for line in filled if re.search(r"\d", line)]
    rows = rows[len(rows) // 2 :][-200:]

    def most(test: Any) -> bool:
        return sum(map(bool, map(test, rows))) > len(rows) / 2

    for separator in "\t;|":
        if most(lambda row, separator=separator: len(split(row, separator)) > 1):
            return separator
    if most(lambda row: re.search(r"[\d\"']\s+[-+−\d.\"']", row)) and not most(_has_bare_comma):
        return (
            ONE_COLUMN if most(lambda row: kind_of(row) == "number" and " " not in row) else SPACES
        )
    if any("," in row for row in rows):
        pairs = [
            re.fullmatch(r"\s*([-+−]?\d+)(?:,(\d+(?:[eE][-+]?\d+)?))?\s*", row) for row in rows
        ]
        if not all(pairs):
            return ","
        return _comma_or_decimals([pair for pair in pairs if pair], filled)
    return ONE_COLUMN


def _has_bare_comma(row: str) -> bool:
    """Whether a comma in `row` can be no decimal mark."""
    cells = split(row, SPACES)
    return any("," in cell and kind_of(cell) == "text" for cell in cells)


def _comma_or_decimals(pairs: Sequence[re.Match[str]], lines: Sequence[str]) -> str:
    """Is `-162,5` one number or two?"""
    if any(p[2] is None or re.match(r"0\d", p[2]) or p[1] in ("-0", "−0") for p in pairs):
        return ONE_COLUMN
    firsts = [int(pair[1].replace("−", "-")) for pair in pairs]
    if len(firsts) > 2 and all(a < b for a, b in pairwise(firsts)):
        return ","  # times
    titles = [line for line in lines if re.search(r"[^\W\deE]", line)]
    if titles and len(cells := split(titles[-1], ",")) <= 2:
        about_the_file = re.fullmatch(r"[µμum]?V", bare(cells[-1]))  # `Unit,µV`
        unit_row = re.fullmatch(r"[µμum]?[Vs]", bare(cells[0]))
        return ONE_COLUMN if len(cells) == 1 or (about_the_file and not unit_row) else ","
    raise InputError(
        f"{pairs[0][0].strip()!r} may be one number with a decimal comma, or two. "
        "Add a first line that names the columns."
    )
