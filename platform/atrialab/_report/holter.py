"""The upper half of a long record's page: its trends and its episodes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from atrialab._data.arrays import FloatArray, IntArray, true_runs
from atrialab._data.rhythm import EPISODE_LABELS, NOISE, SINUS, Episodes
from atrialab._figures.style import class_colour
from atrialab._report.sheet import BLUE, GREY, LINE_MM, Box, Sheet
from atrialab._report.strips import clock, length_text

LABEL_MM = 22.0  # left of the trends, for their names and scales
LANE_MM = 2.4  # of one rhythm label
FINEST_MM = 0.2  # a shorter episode is drawn this wide, or it could not be seen
LISTED_EPISODES = 6
LEAST_RANGE = 20.0  # of a trend's axis, so that a steady value looks steady


class Curve(NamedTuple):
    title: str
    unit: str
    time_s: FloatArray
    values: FloatArray


def draw_trends(
    sheet: Sheet, box: Box, curves: Sequence[Curve], episodes: Episodes, fs: float, length_s: float
) -> None:
    """A lane for each rhythm, and below them the curves, on one axis of time."""
    left, width = box.left + LABEL_MM, box.width - LABEL_MM
    top = box.top
    for label in EPISODE_LABELS if len(episodes) else ():
        sheet.text(left - 1.5, top + LANE_MM - 0.6, label, 5.5, ha="right")
        sheet.fill(Box(left, top, width, LANE_MM - 0.4), "#F4F4F4")
        own = episodes[episodes.label == label]
        for start, stop in _spans(own, width / (length_s * fs), width):
            sheet.fill(Box(left + start, top, stop - start, LANE_MM - 0.4), class_colour(label))
        top += LANE_MM
    axis = box.bottom - 4
    height = (axis - top) / max(len(curves), 1)
    for place, curve in enumerate(curves):
        panel = Box(left, top + place * height + 1.5, width, height - 1.5)
        _draw_curve(sheet, panel, curve, left + curve.time_s / length_s * width)
    unit, unit_s = ("h", 3600) if length_s > 3 * 3600 else ("min", 60)
    for tick in MaxNLocator(10, steps=[1, 2, 3, 5, 6, 10]).tick_values(0, length_s / unit_s):
        if 0 <= (share := tick * unit_s / length_s) <= 1:
            x = left + share * width
            sheet.line([x, x], [axis, axis + 0.8], GREY)
            sheet.text(x, axis + 3, f"{tick:g}", 5.5, ha="center")
    sheet.text(box.left, axis + 3, f"Time ({unit})", 5.5)


def _spans(episodes: Episodes, mm_a_sample: float, width: float) -> FloatArray:
    """(spans, 2) in mm. Episodes that touch on paper are joined, so thousands draw quickly."""
    cells = int(np.ceil(width / FINEST_MM))
    covered = np.zeros(cells + 1, int)
    for samples, sign, to_cell in ((episodes.start, 1, np.floor), (episodes.stop, -1, np.ceil)):
        at = to_cell(samples * mm_a_sample / FINEST_MM).astype(int).clip(0, cells)
        np.add.at(covered, at, sign)
    return true_runs(np.cumsum(covered) > 0) * FINEST_MM


def _draw_curve(sheet: Sheet, box: Box, curve: Curve, x: FloatArray) -> None:
    values = curve.values
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    margin = max(0.0, LEAST_RANGE - (high - low)) / 2
    ticks = MaxNLocator(2, steps=[1, 2, 5, 10]).tick_values(low - margin, high + margin)

    def y_of(value: FloatArray) -> FloatArray:
        return np.asarray(
            box.bottom - 0.8 - (value - ticks[0]) / np.ptp(ticks) * (box.height - 1.6)
        )

    for tick, y in zip(ticks, y_of(np.array(ticks)), strict=True):
        sheet.line([box.left, box.right], [y, y], "#DDDDDD", 0.3)
        sheet.text(box.left - 1, y + 0.6, f"{tick:g}", 5, GREY, ha="right")
    sheet.line(x, y_of(values), BLUE, 0.6, marker=".", markersize=1)
    sheet.text(box.left - LABEL_MM, box.top + box.height / 2, curve.title, most_mm=LABEL_MM - 6)
    sheet.text(box.left - LABEL_MM, box.top + box.height / 2 + 2.6, curve.unit, 5.5, GREY)


def draw_episodes(sheet: Sheet, box: Box, episodes: Episodes, fs: float, length_s: float) -> None:
    """The time in each rhythm, and the longest episodes that are neither sinus nor noise."""
    lengths_s = (episodes.stop - episodes.start) / fs
    rows: list[tuple[str, ...]] = [("Rhythm", "Episodes", "Time", "Share")]
    for label in EPISODE_LABELS:
        if len(own := lengths_s[episodes.label == label]):
            share = f"{100 * own.sum() / length_s:.1f}%"
            rows.append((label, str(len(own)), length_text(own.sum()), share))
    headings = [0, len(rows) + 1]
    if len(longest := longest_arrhythmias(episodes)[:LISTED_EPISODES]):
        rows += [(), ("Longest episodes", "Start", "Length")]
        rows += [
            (episodes.label[at], clock(episodes.start[at] / fs), length_text(lengths_s[at]))
            for at in longest
        ]
    edges = box.left + box.width * np.array([0, 0.56, 0.84, 1])
    for number, row in enumerate(rows):
        weight = "bold" if number in headings else "normal"
        for column, cell in enumerate(row):
            y, side = box.top + (number + 0.7) * LINE_MM, "right" if column else "left"
            sheet.text(edges[column], y, cell, ha=side, weight=weight)


def longest_arrhythmias(episodes: Episodes) -> IntArray:
    """The places of the episodes that are neither sinus nor noise, with the longest first."""
    order = np.argsort(episodes.start - episodes.stop, kind="stable")
    return order[~np.isin(episodes.label[order], [SINUS, NOISE])]
