"""Where a table begins among a file's first lines, and what its columns are."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

from atrialab.plugin import InputError, canonical_lead
from atrialab_plugins.readers.decoding import mend_micro
from atrialab_plugins.readers.text_cells import Kind, bare, kind_of
from atrialab_plugins.readers.text_lines import COMMENT, ONE_COLUMN, SPACES, split
from atrialab_plugins.readers.text_preamble import (
    SECONDS,
    VOLTAGE,
    Preamble,
    is_statement,
    read_preamble,
)

_UNIT = rf"{VOLTAGE}|{'|'.join(SECONDS)}|counts?|adu|adc|lsb|a\.?u\.?|nu|mmhg|bpm|%|samples?"
_UNIT_CELL = re.compile(rf"[(\[]?({_UNIT}|sample interval|[hms:.]{{5,}}.*|-)[)\]]?", re.IGNORECASE)
_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[{]\s*(?:in )?([^()\[\]]*?)\s*[)\]}]")
_SUFFIXED = re.compile(rf"(.+?)(?:\sin\s|[\s_/,.-]+)({_UNIT})\.?", re.IGNORECASE)
_TIME = re.compile(r"time|zeit|temps|tiempo|tempo|tijd|czas|время|elapsed|clock|^(t|ts|tid)$")
_COUNTER = re.compile(
    r"(samples?|frame|row)?[\s_.]*(#|no\.?|nr\.?|num(ber)?|index|idx|n|count(er)?)?"
    r"|nseq|unnamed: 0"
)
_SPACED_NAME = re.compile(r"(?:\"[^\"]*\"|'[^']*'|(?:(?i:lead|elapsed) )?\S+)(?:\s*[(\[].*?[)\]])*")


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    unit: str
    kind: Kind
    role: Literal["signal", "time", "counter", "other"] = "other"
    variety: int = 0  # distinct values among the first rows


@dataclass(frozen=True, kw_only=True)
class Layout:
    separator: str
    start: int  # the index of the first row of samples
    columns: list[Column]
    preamble: Preamble
    headings: frozenset[str]  # the lines above the table, which may come again on each page


def layout_of(lines: Sequence[str], separator: str) -> Layout:
    rows = {
        index: [bare(cell) for cell in split(line, separator)]
        for index, line in enumerate(lines)
        if not COMMENT.match(line)
    }
    kinds = {index: [kind_of(cell) for cell in cells] for index, cells in rows.items()}
    numeric = [index for index in rows if "number" in kinds[index]]
    if not numeric:
        raise InputError("it holds no table of numbers. Save the ECG with one sample a row.")
    typical = numeric[len(numeric) // 2 :]
    width = Counter(len(rows[index]) for index in typical).most_common(1)[0][0]
    pattern = [_commonest([kinds[i][c] for i in typical if c < len(rows[i])]) for c in range(width)]
    start = _first_row(rows, kinds, pattern)

    above = [mend_micro(line) for line in lines[:start]]
    preamble = read_preamble(above, separator)
    used = max(c for c, kind in enumerate(pattern) if kind != "empty") + 1
    numbered = [row[0] for at, row in rows.items() if at >= start and row][:3] == ["1", "2", "3"]
    names, units = _headings(above, separator, used, numbered, preamble)
    columns = []
    for index in range(max(width, len(names))):
        name, unit = _name_and_unit(names[index] if index < len(names) else "")
        unit = unit or (units[index].strip("()[]") if index < len(units) else "")
        cells = [row[index] for at, row in rows.items() if at >= start and index < len(row)]
        kind = pattern[index] if index < width else "empty"
        column = Column(index, name, unit, kind, variety=len(set(cells)))
        columns.append(_with_role(column, cells))
    headings = frozenset(line.strip("\ufeff ") for line in lines[:start] if re.search(r"\w", line))
    return Layout(
        separator=separator,
        start=start,
        columns=_with_stated(columns, preamble),
        preamble=preamble,
        headings=headings,
    )


def _commonest(kinds: Sequence[Kind]) -> Kind:
    filled = Counter(kind for kind in kinds if kind != "empty")
    return filled.most_common(1)[0][0] if filled else "empty"


def _first_row(
    rows: dict[int, list[str]], kinds: dict[int, list[Kind]], pattern: Sequence[Kind]
) -> int:
    valued = [c for c, kind in enumerate(pattern) if kind in ("number", "clock")]
    filled = [index for index in rows if any(rows[index])]

    def found(index: int) -> list[tuple[Kind, Kind]]:
        return [(kinds[index][c], pattern[c]) for c in valued if c < len(rows[index])]

    def names_columns(index: int) -> bool:
        return any(canonical_lead(_name_and_unit(c)[0]) or _TIME.search(c.lower())
                   or re.match(r"e[ck]g", c.lower()) for c in rows[index])  # fmt: skip

    def is_heading(index: int) -> bool:
        return {kind for kind, _ in found(index)} - {"empty"} == {"text"}

    headed = False
    for place, index in enumerate(filled):
        agree = sum(kind == wanted for kind, wanted in found(index))
        clash = sum(kind not in (wanted, "empty") for kind, wanted in found(index))
        if is_heading(index):
            headed = headed or (names_columns(index) and len(found(index)) == len(valued))
        elif headed and agree > clash:
            return index  # a bad cell in it is then reported, not passed over
        elif not clash and (agree or set(kinds[index]) == {"empty"}):
            numbered = [cell for cell in rows[index] if cell] == [*map(str, range(len(valued)))]
            numbered |= rows[index] == ["", *map(str, range(len(valued) - 1))]  # by pandas
            title = any(is_heading(later) and (len(valued) > 1 or names_columns(later))
                        for later in filled[place + 1 : place + 20])  # fmt: skip
            whole = len(found(index)) == len(valued)
            if whole and not (numbered and len(valued) > 1 and not place) and (headed or not title):
                return index
    raise InputError("it holds no table of numbers. Save the ECG with one sample a row.")


def _headings(
    above: Sequence[str], separator: str, width: int, numbered: bool, preamble: Preamble
) -> tuple[list[str], list[str]]:
    """The row of names and the row of units, where there are any."""
    if len(preamble.names) == width:
        return preamble.names, []
    lines = [line for line in above if re.search(r"\w", line) and not is_statement(line)]
    names: list[str] = []
    units: list[str] = []
    for line in reversed(lines[-4:]):
        cells = _heading_cells(line, separator, width)
        filled = [cell for cell in cells if cell]
        if not units and filled and 2 * sum(map(_is_unit, filled)) > len(filled):
            units = cells
        elif width == 1:
            if len(cells) == 1 and len(cells[0].split()) <= 4 and not re.search("[:=]", cells[0]):
                names = (
                    [] if COMMENT.match(line) and not re.match("(?i)e[ck]g", cells[0]) else cells
                )
            break
        elif len(cells) == width - 1 and numbered:
            names = ["", *cells]  # R leaves out the heading of its row numbers
            break
        elif len(cells) >= width and (len(filled) > 1 or not cells[0]):
            names = cells
            break
        elif len(filled) > 1 and any(canonical_lead(_name_and_unit(c)[0]) for c in filled):
            raise InputError(
                f"the heading names {len(cells)} columns, but the rows have {width} cells. "
                "If commas are also decimal marks, save it with semicolons between the cells."
            )
    if not names and sum(bool(canonical_lead(cell)) for cell in units) == len(units) > 1:
        return units, []
    return names, units


def _is_unit(cell: str) -> bool:
    return bool(_UNIT_CELL.fullmatch(cell))


def _heading_cells(line: str, separator: str, width: int) -> list[str]:
    comment = COMMENT.match(line)
    if comment and not line.startswith(f"#{separator}" if separator != SPACES else "\0"):
        line = line[comment.end() :]
    if separator == ONE_COLUMN:
        return [bare(line)]
    ways = [_SPACED_NAME.findall(line) if separator == SPACES else split(line, separator)]
    if separator == SPACES or comment:  # a heading that was typed, above rows that were not
        ways += [re.split(r"\s{2,}|\t", line.strip()), split(line, ","), line.split()]
    cells = [
        " ".join(bare(cell).split()) for cell in next((w for w in ways if len(w) == width), ways[0])
    ]
    while len(cells) > width and not cells[-1]:
        cells.pop()
    return cells


def _name_and_unit(heading: str) -> tuple[str, str]:
    if (parts := _BRACKETED.fullmatch(heading)) and not (
        canonical_lead(parts[2]) and not _is_unit(parts[2])
    ):
        described = canonical_lead(parts[1]) and len(parts[2]) > 5 and not _is_unit(parts[2])
        return parts[1], "" if described else parts[2]  # `I (Einthoven)`
    if (parts := _SUFFIXED.fullmatch(heading)) and not canonical_lead(heading):
        return parts[1], parts[2]
    if heading.lower() != "v" and re.fullmatch(rf"{VOLTAGE}|{'|'.join(SECONDS)}", heading.lower()):
        return "", heading
    return heading, ""


def _with_role(column: Column, cells: Sequence[str]) -> Column:
    name, unit = column.name.lower(), column.unit.lower()
    if column.kind == "clock":
        return replace(column, role="time")
    if column.kind == "text" or (column.kind == "empty" and not name):
        return column
    numbers = [
        float(c.replace(",", ".")) for c in cells if re.fullmatch(r"-?\d+[.,]?\d*(e.*\d)?", c)
    ]
    steps = [b - a for a, b in pairwise(numbers)]
    rising = len(steps) > 4 and sum(step > 0 for step in steps) > 0.95 * len(steps)
    counts = rising and steps.count(1) > 0.9 * len(steps)
    if column.kind == "number" and (
        _TIME.search(name) or (unit in SECONDS and (rising or not name))
    ):
        if unit.startswith("sample"):
            return replace(column, role="counter")
        return replace(column, role="time")
    if name == "nseq" or (counts and (name in ("i", "x", "id") or _COUNTER.fullmatch(name))):
        return replace(column, role="counter")
    if rising and name in ("", "0", "x", "unnamed: 0") and column.index < 2:
        return replace(column, role="time")
    return replace(column, role="signal")


def _with_stated(columns: list[Column], preamble: Preamble) -> list[Column]:
    """Names and units from the preamble, for columns that have none."""
    signals = [column for column in columns if column.role == "signal"]

    def stated(values: Sequence[str], column: Column) -> str:
        if len(values) == len(signals):
            return values[signals.index(column)]
        return values[column.index] if len(values) == len(columns) else ""

    units = preamble.units * (len(signals) if len(preamble.units) == 1 else 1)
    return [
        replace(c, name=c.name or stated(preamble.names, c), unit=c.unit or stated(units, c))
        if c.role == "signal"
        else c
        for c in columns
    ]
