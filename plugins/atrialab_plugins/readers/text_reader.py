"""Tables of samples: CSV, TSV, TXT and worksheets, and NumPy arrays."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, zip_longest
from pathlib import Path

import numpy as np

from atrialab.plugin import (
    Array,
    Channel,
    FloatArray,
    InputError,
    Reader,
    ReadOptions,
    Source,
    canonical_lead,
    choose_channels,
)
from atrialab_plugins.readers.decoding import looks_like_text
from atrialab_plugins.readers.faults import no_rate, system_faults
from atrialab_plugins.readers.samples import Piece, check_gaps, gap_notes, joined
from atrialab_plugins.readers.text_cells import bare
from atrialab_plugins.readers.text_layout import layout_of
from atrialab_plugins.readers.text_lines import lines_of, separator_of, split
from atrialab_plugins.readers.text_npy import open_npy
from atrialab_plugins.readers.text_rate import rate_and_gaps, stated_rate, timing_column
from atrialab_plugins.readers.text_table import Table, read_table
from atrialab_plugins.readers.text_times import Axis

HEAD_LINES, HEAD_CHARACTERS = 600, 1 << 20  # in which the table has to begin
WIDE_CELLS, WIDE_LINES = 300, 64  # a table with longer and fewer lines has its leads in rows
MAX_DECIMALS = 6
_WAVE_COLUMNS = {"record", "lead", "onset", "peak", "offset"}


class TextReader(Reader):
    """CSV, TSV and TXT in any common spelling, Excel workbooks, and NumPy's .npy."""

    name = "text"
    version = "1"
    suffixes = (".csv", ".tsv", ".txt", ".tab", ".asc", ".xlsx", ".xls", ".npy")

    def accepts(self, path: Path) -> bool:
        if path.suffix.lower() in (".dat", ".ecg"):
            return not path.with_suffix(".hea").exists() and looks_like_text(path)
        return super().accepts(path)

    @system_faults()
    def open(self, path: Path, options: ReadOptions) -> Source:
        if path.suffix.lower() == ".npy":
            return open_npy(path, options)
        notes: list[str] = []
        head, lines, separator = _samples_in_rows(lines_of(path, notes))
        layout = layout_of(head, separator)
        timing = timing_column(layout)
        signals = [column for column in layout.columns if column.role == "signal"]
        chosen, left_out = choose_channels([Channel(c.name, c.unit) for c in signals], options)
        signals = [signals[index] for index in chosen]
        fs = stated_rate(layout.preamble, options.fs) or options.fs
        if not (timing or fs):
            raise no_rate()

        table = read_table(lines, layout, [timing, *signals] if timing else signals)
        if timing:
            table = _with_times(table)
            times, *columns = table.values
            fs, axis, remarks = rate_and_gaps(
                timing, times, table.lines, layout.preamble, options.fs
            )
        else:
            columns, axis, remarks = table.values, _empty_rows(table), []
        assert fs
        notes += left_out + remarks
        if table.footer_lines:
            notes.append(f"Lines below the table that are left out: {table.footer_lines}.")
        filled = [index for index, values in enumerate(columns) if not np.isnan(values).all()]
        if not filled:
            raise InputError("its ECG columns are empty.")
        if len(filled) < len(columns):
            notes.append(f"Empty columns that are left out: {len(columns) - len(filled)}.")

        # --gain is about the numbers as they are written.
        values, gain = _as_integers([columns[i] for i in filled], scale=not options.gain)
        if empty := int(np.isnan(values).sum()):
            notes.append(f"Empty cells, kept as missing samples: {empty}.")
        check_gaps(len(values), len(values) + sum(axis.missing), fs)
        pieces = _pieces(values, axis)
        return Source(
            name=path.stem,
            fs=fs,
            samples=pieces[-1].stop,
            channels=[Channel(signals[i].name, signals[i].unit, gain) for i in filled],
            read=joined(pieces, len(filled)),
            notes=notes + gap_notes(pieces, fs),
        )


def _samples_in_rows(lines: Iterator[str]) -> tuple[list[str], Iterable[str], str]:
    """The first lines, all lines, and their separator, with one sample a line."""
    head, size = [], 0
    for line in lines:
        head.append(line)
        size += len(line)
        if len(head) >= HEAD_LINES or (size > HEAD_CHARACTERS and len(head) > WIDE_LINES):
            break
    for line in head[:WIDE_LINES]:
        if _WAVE_COLUMNS.issubset(map(bare, re.split(r"[,;\t]", line[:1000].lower()))):
            raise InputError("it lists waves, not samples. Import it as labels, with --as NAME.")
    separator = separator_of([line[:10_000] for line in head])
    _refuse_leads_in_one_column(head, separator)
    if len(head) <= WIDE_LINES:
        rows = [split(line, separator) for line in head]
        if wide := [row for row in rows if len(row) > WIDE_CELLS]:
            titles = [line for line, row in zip(head, rows, strict=True) if len(row) <= WIDE_CELLS]
            turned = titles + ["\t".join(cells) for cells in zip_longest(*wide, fillvalue="")]
            return turned[:HEAD_LINES], turned, "\t"
    return head, chain(head, lines), separator


def _refuse_leads_in_one_column(head: Sequence[str], separator: str) -> None:
    last_rows = [split(line[:1000], separator) for line in head[-WIDE_LINES:] if bare(line)]
    for cells in zip(*last_rows, strict=False):
        leads = {canonical_lead(cell) for cell in set(cells)}
        if len(last_rows) > 24 and None not in leads and len(leads) > 1:
            raise InputError("its leads take turns in one column. Give each lead its own column.")


def _with_times(table: Table) -> Table:
    """Rows without a time are dropped at the ends, such as totals, and placed evenly between."""
    times = table.values[0]
    timed = np.flatnonzero(np.isfinite(times))
    if len(timed) == len(times):
        return table
    if len(timed) < 2:
        raise InputError("its time column is empty. Remove it, and give --fs.")
    rows = np.arange(timed[0], timed[-1] + 1)
    filled = np.isfinite(table.values).any(axis=0)
    if filled[: timed[0]].any() or filled[timed[-1] + 1 :].sum() > 5:
        line = table.lines[np.flatnonzero(filled & np.isnan(times))[0]]
        raise InputError(
            f"line {line} has no time. Fill it in, or remove the column and give --fs."
        )
    rows = rows[filled[rows]]
    times = np.interp(np.arange(len(rows)), np.searchsorted(rows, timed), times[timed])
    return replace(
        table,
        values=[times, *(values[rows] for values in table.values[1:])],
        lines=table.lines[rows],
        footer_lines=table.footer_lines + int(filled[timed[-1] + 1 :].sum()),
    )


def _empty_rows(table: Table) -> Axis:
    """With no times to tell, an empty row is a missing sample, unless all rows have one between."""
    rows, counts = np.unique(np.searchsorted(table.lines, table.empty_lines), return_counts=True)
    inside = (rows > 0) & (rows < len(table.lines))
    if inside.sum() > len(table.lines) / 2:
        return Axis(1.0)
    return Axis(1.0, 0.0, tuple(rows[inside].tolist()), tuple(counts[inside].tolist()))


def _as_integers(columns: Sequence[FloatArray], scale: bool) -> tuple[Array, float]:
    """Whole numbers and their gain where few decimals allow it, since those compress best."""
    values = np.column_stack(columns)
    for decimals in range(MAX_DECIMALS + 1 if scale else 1):
        gain = 10.0**decimals
        if all(_whole(column[:1000], gain) and _whole(column, gain) for column in columns):
            np.rint(np.multiply(values, gain, out=values), out=values)
            return (values if np.isnan(values).any() else values.astype(np.int32)), gain
    return values, 1.0


def _whole(values: FloatArray, gain: float) -> bool:
    known = values[np.isfinite(values)]
    fits = np.abs(known).max(initial=0) < 2**31 / gain
    return bool(fits and (np.rint(known * gain) / gain == known).all())


def _pieces(values: Array, axis: Axis) -> list[Piece]:
    def piece(start: int, rows: Array) -> Piece:
        return Piece(start, start + len(rows), lambda first, last: rows[first:last])

    starts = np.array([0, *axis.breaks]) + np.cumsum([0, *axis.missing])
    return list(map(piece, starts.tolist(), np.split(values, axis.breaks)))
