"""Figures of heart cycles."""

import numpy as np
import plotly.graph_objects as go

from atrialab import cycles as analysis
from atrialab._data.arrays import FloatArray
from atrialab._data.record import Record
from atrialab._data.tables import Cycles
from atrialab._evaluation.volumes import PLANES, Gathered
from atrialab._figures.style import PALETTE, styled, translucent

MOST_OVERLAID = 60
MOST_POINTS = 250  # a cycle


def raw_figure(record: Record, cycles: Cycles) -> go.Figure:
    """`cycles` are of one lead, and count from the start of `record`."""
    rows = zip(cycles.lead, cycles.start, cycles.stop, strict=True)
    cuts = [record.lead(lead)[start:stop] for lead, start, stop in rows]
    return _overlay([cut - np.median(cut) for cut in cuts], record.fs)


def normalised_figure(values: FloatArray, fs: float) -> go.Figure:
    return _overlay([cycle - np.median(cycle) for cycle in values], fs)


def pseudo_image_figure(gathered: Gathered, residuals: bool, lead: str | None) -> go.Figure:
    """One lead, or all side by side within each beat. A click anywhere in a column picks it."""
    rows = gathered.cycles.lead == lead if lead else slice(None)
    beats, leads, volume = analysis.stack(gathered.cycles[rows], gathered.part(residuals)[rows])
    step = max(1, volume.shape[1] // MOST_POINTS)
    grey = analysis.pseudo_image(volume[:, ::step])
    step_ms = 1000 * step / gathered.fs
    image = go.Heatmap(
        z=grey,
        x0=0.5 + 0.5 / len(leads),
        dx=1 / len(leads),
        dy=step_ms,
        colorscale="gray",
        zmin=0,
        zmax=255,
        showscale=False,
        hoverinfo="skip",
    )
    figure = go.Figure(image)
    figure.add_scatter(
        x=1 + np.arange(len(beats)),
        y=np.full(len(beats), step_ms * len(grey) / 2),
        mode="markers",
        marker={"opacity": 0},
        customdata=(beats[:, None] / gathered.fs).tolist(),
        hovertemplate="the beat at %{customdata[0]:.1f} s<extra></extra>",
    )
    x_label = f"beat, each in {', '.join(leads)}"
    styled(figure, x_label, "ms in the cycle", 380, hovermode="x", showlegend=False)
    figure.update_xaxes(range=(0.5, len(beats) + 0.5), showgrid=False, zeroline=False)
    return figure.update_yaxes(range=(step_ms * len(grey), 0), showgrid=False, zeroline=False)


def loop_figure(loop: FloatArray) -> go.Figure:
    """The frontal plane, or all three axes."""
    if loop.shape[1] == 2:
        figure = go.Figure(go.Scatter(x=loop[:, 0], y=loop[:, 1], line_color=PALETTE[0]))
        styled(figure, "to the left", "to the feet")
        return figure.update_yaxes(autorange="reversed", scaleanchor="x")
    # Three planes need no WebGL, which remote desktops often lack.
    figure = go.Figure()
    for index, ((across, down), name) in enumerate(PLANES.items()):
        figure.add_scatter(x=loop[:, across], y=loop[:, down], name=name, line_color=PALETTE[index])
    return styled(figure).update_yaxes(autorange="reversed", scaleanchor="x")


def qt_figure(cycles: Cycles, fs: float) -> go.Figure:
    """`cycles` are of one lead. The rate is that of the interval before the beat."""
    rate_bpm = 60 * fs / np.diff(cycles.beat, prepend=np.nan)
    # After a cycle that was left out, the interval spans two.
    usable = cycles.converged & (np.abs(cycles.start - np.roll(cycles.stop, 1)) < 0.25 * fs)
    dots = go.Scatter(
        x=rate_bpm[usable],
        y=cycles.qt_ms[usable],
        mode="markers",
        marker={"color": PALETTE[0], "size": 5, "opacity": 0.5},
        customdata=(cycles.beat[usable, None] / fs).tolist(),
        hovertemplate="QT %{y:.0f} ms at %{x:.0f}/min<extra></extra>",
    )
    return styled(go.Figure(dots), "heart rate (1/min)", "QT (ms)")


def _overlay(cycles: list[FloatArray], fs: float) -> go.Figure:
    shown = cycles[:: max(1, -(-len(cycles) // MOST_OVERLAID))]
    step = max(1, max(map(len, shown), default=0) // MOST_POINTS)
    x = [np.append(np.arange(0, len(cycle), step) * 1000 / fs, np.nan) for cycle in shown]
    y = [np.append(cycle[::step], np.nan) for cycle in shown]
    line = {"color": translucent(PALETTE[0], 0.45), "width": 1}
    xy = {"x": np.concatenate([[], *x]).astype("f4"), "y": np.concatenate([[], *y]).astype("f4")}
    trace = go.Scatter(**xy, mode="lines", line=line, hoverinfo="skip")
    return styled(go.Figure(trace), "ms in the cycle", height=280)
