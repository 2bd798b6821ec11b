"""A window of a record on ECG paper, with each method's P waves under its leads."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from atrialab._data.arrays import FloatArray
from atrialab._data.leads import ALL
from atrialab._data.record import Record
from atrialab._figures.style import INK, Colours, colours_of, plain, styled, translucent

MOST_POINTS = 6000  # a lead
_LANE_PIXELS = 9
_GRID = {"gridcolor": "#F2B8B8", "zeroline": False}
_FINE_GRID = {"showgrid": True, "gridcolor": "#FBE9E9"}


def trace_figure(
    record: Record,
    waves: Mapping[str, pd.DataFrame],
    colours: Colours | None = None,
    marked_s: float | None = None,
) -> go.Figure:
    """`waves` count from the start of the whole record, of which `record` is a window."""
    colours = colours or colours_of(waves)
    time_s = (record.start + np.arange(len(record))) / record.fs
    signal = record.signal - (np.median(record.signal, axis=0) if len(record) else 0)
    if not record.calibrated and signal.any():
        signal = signal / np.abs(signal).max()
    low, high = np.percentile(signal, (0.2, 99.8), axis=0) if len(record) else np.zeros((2, 1))
    low, high = np.minimum(1.1 * low, -0.2), np.maximum(1.15 * high, 0.3)
    trace_pixels = int(np.clip(520 / len(record.leads), 75, 260))
    mv_a_pixel = float(np.mean(high - low)) / trace_pixels
    lanes_mv = (len(waves) + 1.5) * _LANE_PIXELS * mv_a_pixel
    floors = -np.cumsum(high - low + lanes_mv)
    levels = floors + lanes_mv - low

    figure = go.Figure()
    for column, level in enumerate(levels[: len(record.leads)]):
        values = np.where(record.missing[:, column], np.nan, signal[:, column] + level)
        x, y = _thinned(time_s, values)
        line = {"color": INK, "width": 1.1}
        figure.add_scatter(x=x, y=y.astype("f4"), line=line, hoverinfo="x", showlegend=False)
    for lane, (label, table) in enumerate(waves.items()):
        heights = floors + lanes_mv - (lane + 1) * _LANE_PIXELS * mv_a_pixel
        _add_waves(figure, record, table, heights, label, colours[label])
    if marked_s is not None:
        figure.add_vrect(marked_s - 0.1, marked_s + 0.1, fillcolor="rgba(240,228,66,0.35)")
        figure.update_shapes(line_width=0, layer="below")
    styled(figure, "time (s)", height=round(-floors[-1] / mv_a_pixel) + 100, hovermode="closest")
    _paper(figure, record, levels, float(floors[-1]))
    return figure


def _add_waves(
    figure: go.Figure,
    record: Record,
    table: pd.DataFrame,
    heights: FloatArray,
    label: str,
    colour: str,
) -> None:
    """A lead shows its own waves, or those of `all` if the method marks no lead on its own."""
    combined = (table["lead"] == ALL).all()
    shown = table[table["peak"].between(record.start, record.start + len(record))]
    rows = [shown[shown["lead"] == (ALL if combined else lead)] for lead in record.leads]
    onset, peak, offset = (
        np.concatenate([own[name].to_numpy(float) for own in rows]) / record.fs
        for name in ("onset", "peak", "offset")
    )
    y = np.repeat(heights[: len(rows)], [len(own) for own in rows])
    gap = np.full(len(y), np.nan)
    figure.add_scatter(
        # A method with no wave here keeps its legend.
        x=np.column_stack([onset, offset, gap]).ravel() if len(y) else [None],
        y=np.column_stack([y, y, gap]).ravel() if len(y) else [None],
        mode="lines",
        line={"color": translucent(colour, 0.55), "width": 7},
        name=plain(label),
        legendgroup=plain(label),
        showlegend=True,
        hoverinfo="skip",
    )
    figure.add_scatter(
        x=peak,
        y=y,
        mode="markers",
        marker={"color": colour, "size": 6, "symbol": "line-ns-open", "line_width": 2.5},
        legendgroup=plain(label),
        showlegend=False,
        text=[f", {ms:.0f} ms long" if ms == ms else "" for ms in 1000 * (offset - onset)],
        hovertemplate=f"{plain(label)}: P at %{{x:.3f}} s%{{text}}<extra></extra>",
    )


def _paper(figure: go.Figure, record: Record, levels: FloatArray, bottom: float) -> None:
    """Large squares are 200 ms by 0.5 mV, as on paper."""
    start_s = record.start / record.fs
    figure.update_xaxes(range=(start_s, start_s + record.duration_s), tickformat=".6~f", **_GRID)
    if record.duration_s <= 12:
        figure.update_xaxes(dtick=1, gridcolor="#E89A9A", minor={"dtick": 0.2, "showgrid": True})
        figure.update_xaxes(minor_gridcolor=_GRID["gridcolor"])
    if record.duration_s <= 4:
        figure.update_xaxes(dtick=0.2, **_GRID, minor={"dtick": 0.04, **_FINE_GRID})
    step = 0.5 if bottom > -100 else None  # a wrong unit must not draw thousands of lines
    figure.update_yaxes(range=(bottom, 0), showticklabels=False, dtick=step, **_GRID)
    if record.duration_s <= 4 and bottom > -8:
        figure.update_yaxes(minor={"dtick": 0.1, **_FINE_GRID})
    unit = "a box is 200 ms by 0.5 mV" if record.calibrated else "uncalibrated"
    names = [
        {"x": 0, "xref": "paper", "xanchor": "right", "y": y, "text": f"<b>{plain(lead)}</b> "}
        for lead, y in zip(record.leads, levels, strict=False)
    ]
    figure.update_layout(
        annotations=[name | {"showarrow": False} for name in names],
        margin_l=25 + 9 * max(map(len, record.leads)),
        xaxis_title=f"time (s); {unit}" if step and record.duration_s <= 12 else "time (s)",
    )


def _thinned(time_s: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each stretch keeps its lowest and highest sample, so that no peak is lost."""
    step = 2 * len(values) // MOST_POINTS
    if step < 3:
        return time_s, values
    blocks = values[: len(values) // step * step].reshape(-1, step)
    extremes = np.sort(np.column_stack([blocks.argmin(axis=1), blocks.argmax(axis=1)]), axis=1)
    kept = (extremes + step * np.arange(len(blocks))[:, None]).ravel()
    return time_s[kept], values[kept]
