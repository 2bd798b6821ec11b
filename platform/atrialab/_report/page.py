"""One record's page: a heading, the ECG, the median P waves, the indices and the small print."""

from collections import defaultdict
from collections.abc import Sequence

import atrialab
from atrialab._data.leads import ALL
from atrialab._evaluation.loading import main_lead
from atrialab._export.summary_columns import HEART_RATE, RHYTHM, Column
from atrialab._export.summary_files import NOT_FOR_DIAGNOSIS
from atrialab._export.summary_rows import NOT_GIVEN
from atrialab._export.summary_subjects import Row
from atrialab._registry.definitions import NOT_MEASURABLE, value_text, with_unit
from atrialab._report import holter, strips
from atrialab._report.content import RecordContent
from atrialab._report.sheet import (
    GREY,
    HEIGHT_MM,
    INK,
    LINE_MM,
    SMALL_PT,
    WIDTH_MM,
    Box,
    Sheet,
    wrapped,
)
from atrialab._report.strips import ROW_MM, ROWS, STRIP_S, Paper, clock, length_text
from atrialab._report.style import width_mm

ECG = Box(0, 13, WIDTH_MM, ROWS * ROW_MM)
MEDIANS = Box(0, 124, 137, 42)
WARNINGS = Box(0, 168.5, 137, 5 * LINE_MM)
INDICES = Box(142, 123, WIDTH_MM - 142, 20 * LINE_MM)
INDEX_GAP_MM = 4.0
MOST_REMARK_LINES = 5
TRENDS = Box(0, 13, 192, 48)
EPISODES = Box(200, 13, 60, 48)
BEFORE_EPISODE_S = 4.0  # of the strip that shows how an episode begins
RED = "#B03000"


def draw_page(
    sheet: Sheet, content: RecordContent, row: Row, columns: Sequence[Column], footer: str
) -> None:
    _draw_heading(sheet, content, row)
    caption = _draw_holter(sheet, content) if content.is_holter else _draw_resting(sheet, content)
    legend = (
        "Unfiltered. P waves are blue. The bar shows the rhythm. "
        "Beats: A atrial, V ventricular, Q unknown or paced."
    )
    sheet.text(0, ECG.bottom + 3, f"{caption} {legend}", colour=GREY)
    _draw_medians(sheet, content, row)
    _draw_indices(sheet, row, _printed(columns, row))
    warnings = [row.values["warnings"]] if row.values.get("warnings") else []
    if content.record.duplicate_of:
        warnings.append(f"It has the same samples as the record {content.record.duplicate_of}.")
    sheet.heading(WARNINGS.left, WARNINGS.top, "Warnings" if warnings else "Warnings: none")
    sheet.paragraphs(WARNINGS, warnings, RED)
    methods = "; ".join(
        f"{own.kind} {own.spec}" + ("" if own.imported else f", version {own.version}")
        for own in (entry.row for entry in content.chain.entries)
    )
    sheet.line([0, WIDTH_MM], [HEIGHT_MM - 7.5] * 2, GREY, 0.3)
    small_print = f"Methods: {methods}. atrialab {atrialab.__version__}. {footer}"
    sheet.paragraphs(Box(0, HEIGHT_MM - 7.3, WIDTH_MM, 2 * LINE_MM), [small_print], GREY)


def _draw_heading(sheet: Sheet, content: RecordContent, row: Row) -> None:
    record, review = content.record, content.review
    sheet.text(0, 4, record.name, 12, most_mm=105, weight="bold")
    rhythm = row.values.get(RHYTHM.name) or NOT_MEASURABLE
    mostly = "mostly " if len(row.rhythm_s) > 1 else ""
    rate = row.values.get(HEART_RATE.name)
    rate_text = f"{rate:.0f} bpm" if rate else NOT_MEASURABLE
    sheet.text(WIDTH_MM, 4, f"Rhythm: {mostly}{rhythm}    Heart rate: {rate_text}", 10, ha="right")
    person = {"Subject": record.subject} | {
        key.capitalize(): value
        for key, value in record.metadata.items()
        if key.casefold() in ("age", "sex")
    }
    facts = [
        f"{key} {value:g}" if isinstance(value, float) else f"{key} {value}"
        for key, value in person.items()
        if value is not None
    ]
    leads = f"{len(record.leads)} lead{'s' if record.leads[1:] else ''}"
    facts += [leads, f"{record.fs:g} Hz", length_text(content.duration_s)]
    facts.append(f"Reviewed by {review.reader}" if review else "Not reviewed")
    sheet.text(0, 9.5, "  ·  ".join(facts), 8, most_mm=195)
    sheet.text(WIDTH_MM, 9.5, NOT_FOR_DIAGNOSIS, 8, RED, ha="right", weight="bold")


def _draw_resting(sheet: Sheet, content: RecordContent) -> str:
    """Returns the caption."""
    stretch = content.stretch(0, ROWS * STRIP_S)
    leads = strips.shown_leads(stretch.record)
    Paper(sheet, ECG, stretch).resting(main_lead(content.record))
    caption = f"{strips.scale_text(stretch.record)}."
    if (shown_s := strips.seconds_shown(stretch.record)) < content.duration_s - 0.1:
        caption += f" The first {shown_s:g} s are shown."
    if derived := [lead for lead in leads if lead not in content.record.leads]:
        caption += f" Derived: {', '.join(derived)}."
    if left_out := [lead for lead in content.record.leads if lead not in leads]:
        caption += f" Not shown: {', '.join(left_out[:6])}{', …' if left_out[6:] else '.'}"
    return caption


def _draw_holter(sheet: Sheet, content: RecordContent) -> str:
    """Trends and episodes, a typical strip, and the start of the longest arrhythmia."""
    episodes, fs, length_s = content.episodes, content.record.fs, content.duration_s
    holter.draw_trends(sheet, TRENDS, content.curves(), episodes, fs, length_s)
    if len(episodes):
        holter.draw_episodes(sheet, EPISODES, episodes, fs, length_s)
    start_s, typical_s = content.typical_s
    starts_s = [start_s + (typical_s - STRIP_S) / 2, start_s + (typical_s + STRIP_S) / 2]
    caption = ""
    if len(longest := holter.longest_arrhythmias(episodes)):
        starts_s[1] = episodes.start[longest[0]] / fs - BEFORE_EPISODE_S
        caption = " The second strip shows the start of the longest episode."
    for place, own_s in enumerate(starts_s):
        stretch = content.stretch(round(own_s), STRIP_S)
        box = Box(0, ECG.bottom - (2 - place) * ROW_MM, WIDTH_MM, ROW_MM)
        Paper(sheet, box, stretch).strip(0, main_lead(content.record), 0.0)
    return f"{strips.scale_text(stretch.record)}.{caption}"


def _draw_medians(sheet: Sheet, content: RecordContent, row: Row) -> None:
    # The few waves that a measurer rejected must not be shown as the record's P wave.
    reason = row.reasons.get("p_duration_ms")
    wave = None if reason else content.median_wave()
    sheet.heading(MEDIANS.left, MEDIANS.top - 2, "Median P waves")
    if wave is None:
        reason = reason or "too few readable sinus beats have a P wave with bounds"
        sheet.paragraphs(MEDIANS, [f"{NOT_MEASURABLE.capitalize()}: {reason.rstrip('.')}."])
        return
    scale = strips.draw_medians(sheet, MEDIANS.left, MEDIANS.top, wave)
    start_s, length_s = content.typical_s
    span = f" from {clock(start_s)} to {clock(start_s + length_s)}" if content.is_holter else ""
    caption = f"{len(wave.centres)} waves{span}. {scale}. Dashed: onset and offset."
    sheet.text(MEDIANS.left + 25, MEDIANS.top - 2, caption, colour=GREY, most_mm=112)


def _printed(columns: Sequence[Column], row: Row) -> list[Column]:
    """The measurers' values for this record. One lead's is left out if all leads have one."""
    own = [
        c for c in columns if c.measurer and row.reasons.get(c.name) != NOT_GIVEN.format(c.measurer)
    ]
    overall = {(c.measurer, c.source) for c in own if c.lead == ALL}
    return [c for c in own if c.lead == ALL or (c.measurer, c.source) not in overall]


def _draw_indices(sheet: Sheet, row: Row, columns: Sequence[Column]) -> None:
    """Two columns of values, and below them why the others are not measurable."""
    sheet.heading(INDICES.left, MEDIANS.top - 2, "Indices")
    if not columns:
        sheet.paragraphs(INDICES, ["There are no values for this record."])
        return
    remarks = _remarks(columns, row)
    columns = [column for column in columns if not _is_long(row.values.get(column.name))]
    remark_lines = min(
        sum(len(wrapped(text, INDICES.width)) for text in remarks), MOST_REMARK_LINES
    )
    lines = round(INDICES.height / LINE_MM) - remark_lines - bool(remarks)
    shown = _fairly_cut(columns, 2 * lines)
    lines, width = max(1, -(-len(shown) // 2)), (INDICES.width - INDEX_GAP_MM) / 2
    for place, column in enumerate(shown):
        left = INDICES.left + place // lines * (width + INDEX_GAP_MM)
        y, value = INDICES.top + (place % lines + 1) * LINE_MM, row.values.get(column.name)
        text, colour = _value_text(column, value), GREY if value is None else INK
        room = min(width_mm(text, SMALL_PT) + 0.1, width * 0.7)
        sheet.text(left, y, column.title, most_mm=width - room - 1)
        sheet.text(left + width, y, text, colour=colour, most_mm=room, ha="right")
    if more := len(columns) - len(shown):
        note = f"The summary table has {more} more."
        sheet.text(INDICES.right, MEDIANS.top - 2, note, colour=GREY, ha="right")
    top = INDICES.top + (lines + 0.7) * LINE_MM
    sheet.paragraphs(Box(INDICES.left, top, INDICES.width, INDICES.bottom - top), remarks, GREY)


def _remarks(columns: Sequence[Column], row: Row) -> list[str]:
    """Why values are absent, and the values that are too long for the list."""
    absent: dict[str, list[str]] = defaultdict(list)
    long_values = []
    for column in columns:
        if reason := row.reasons.get(column.name):
            absent[reason.rstrip(".")].append(column.title)
        elif _is_long(value := row.values.get(column.name)):
            long_values.append(f"{column.title}: {value}.")
    return [
        f"{_listed(own)}: {NOT_MEASURABLE}, as {why}." for why, own in absent.items()
    ] + long_values


def _is_long(value: object) -> bool:
    return isinstance(value, str) and len(value) > len(NOT_MEASURABLE)


def _fairly_cut(columns: Sequence[Column], room: int) -> list[Column]:
    """Each measurer keeps its first values, which are its main ones."""
    ranks: dict[str, int] = {}
    counts: dict[str, int] = defaultdict(int)
    for column in columns:
        counts[column.measurer] += 1
        ranks[column.name] = counts[column.measurer]
    kept = set(sorted(ranks, key=ranks.__getitem__)[:room])
    return [column for column in columns if column.name in kept]


def _value_text(column: Column, value: float | str | None) -> str:
    if value is None or isinstance(value, str):
        return value or NOT_MEASURABLE
    return with_unit(value_text(value), column.unit)


def _listed(titles: Sequence[str]) -> str:
    more = f" and {len(titles) - 2} more" if len(titles) > 3 else ""
    return ", ".join(titles[: 2 if more else 3]) + more
