"""Draw the pictures in which methods explain themselves."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from atrialab._data.pictures import Curve, Image, Picture
from atrialab._figures.style import INK, PALETTE, plain, styled

_SCALES: dict[str, dict[str, object]] = {
    "sequential": {"colorscale": "Viridis"},
    "diverging": {"colorscale": "RdBu", "zmid": 0, "reversescale": True},
    "cyclic": {"colorscale": "Twilight", "zmin": -np.pi, "zmax": np.pi},
}
# These show on every colour of an image.
_ON_IMAGE = ("#FFFFFF", "#FF5A36", "#FFD500", "#00E5FF", "#FF7AE0")


def picture_figure(picture: Picture, height: int = 340) -> go.Figure:
    figure = go.Figure([_heatmap(picture.image)] if picture.image else [])
    figure.add_traces(_curves(picture))
    styled(figure, picture.x_label, picture.y_label, height)
    if picture.image:
        figure.update_xaxes(range=(picture.image.x.min(), picture.image.x.max()), zeroline=False)
        ends = np.array([picture.image.y.min(), picture.image.y.max()])
        figure.update_yaxes(range=np.log10(ends) if picture.log_y else ends)
    return (
        figure.update_yaxes(type="log", dtick="D2", minorloglabels="complete")
        if picture.log_y
        else figure
    )


def panels_figure(pictures: Sequence[Picture], columns: int = 3) -> go.Figure:
    """Small pictures of curves, on common axes."""
    rows = -(-len(pictures) // columns)
    figure = make_subplots(
        rows,
        columns,
        shared_xaxes="all",
        shared_yaxes="all",
        subplot_titles=[plain(picture.title) for picture in pictures],
        x_title=plain(pictures[0].x_label),
        y_title=plain(pictures[0].y_label),
        horizontal_spacing=0.03,
        vertical_spacing=0.24 / rows,
    )
    for index, picture in enumerate(pictures):
        curves = [curve.update(showlegend=False) for curve in _curves(picture)]
        figure.add_traces(curves, rows=index // columns + 1, cols=index % columns + 1)
    styled(figure, height=100 + 160 * rows, margin={"l": 70, "b": 60})
    return figure.update_xaxes(zerolinecolor="#BBBBBB").update_yaxes(zerolinecolor="#BBBBBB")


def overlaid(pictures: Mapping[str, Picture]) -> Picture:
    """Several methods' pictures of one title in one. A curve that all of them have shows once."""
    first, *others = pictures.values()

    def is_common(curve: Curve) -> bool:
        return all(
            any(np.array_equal(curve.y, own.y, equal_nan=True) for own in picture.curves)
            for picture in (first, *others)
        )

    curves = [curve for curve in first.curves if is_common(curve)]
    for method, picture in pictures.items():
        own = (curve for curve in picture.curves if not is_common(curve))
        rivals = {curve.name for p in pictures.values() if p is not picture for curve in p.curves}
        curves += [replace(c, name=f"{method}: {c.name}") if c.name in rivals else c for c in own]
    return replace(first, curves=curves)


def _curves(picture: Picture) -> list[go.Scatter]:
    names = [curve.name for curve in picture.curves]
    distinct = list(dict.fromkeys(filter(None, names)))
    unnamed, *palette = _ON_IMAGE if picture.image else (INK, *PALETTE)
    traces = []
    for index, curve in enumerate(picture.curves):
        colour = palette[distinct.index(curve.name) % len(palette)] if curve.name else unnamed
        dash = "dash" if curve.style == "dashed" else None
        trace = go.Scatter(
            x=curve.x,
            y=curve.y,
            name=plain(curve.name),
            legendgroup=plain(curve.name),
            showlegend=bool(curve.name) and names.index(curve.name) == index,
            mode="markers" if curve.style == "dots" else "lines",
            line={"color": colour, "width": 1.6, "dash": dash},
            marker={"color": colour, "size": 7},
        )
        traces.append(trace)
    return traces


def _heatmap(image: Image) -> go.Heatmap:
    values = np.asarray(image.values, np.float32)
    bar = {"thickness": 10}
    return go.Heatmap(x=image.x, y=image.y, z=values, colorbar=bar, **_SCALES[image.colours])
