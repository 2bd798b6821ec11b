"""Draw the pictures in which methods explain themselves."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import plotly.graph_objects as go

from atrialab._data.pictures import Image, Picture
from atrialab._figures.style import INK, PALETTE, plain, styled

_SCALES: dict[str, dict[str, object]] = {
    "sequential": {"colorscale": "Viridis"},
    "diverging": {"colorscale": "RdBu", "zmid": 0, "reversescale": True},
    "cyclic": {"colorscale": "Twilight", "zmin": -np.pi, "zmax": np.pi},
}
# These show on every colour of an image.
_ON_IMAGE = ("#FFFFFF", "#FF5A36", "#FFD500", "#00E5FF", "#FF7AE0")


def picture_figure(picture: Picture, height: int = 340) -> go.Figure:
    figure = go.Figure()
    if picture.image:
        figure.add_trace(_heatmap(picture.image))
    names = list(dict.fromkeys(curve.name for curve in picture.curves if curve.name))
    palette = _ON_IMAGE[1:] if picture.image else PALETTE
    listed = set()
    for curve in picture.curves:
        colour = _ON_IMAGE[0] if picture.image else INK
        if curve.name:
            colour = palette[names.index(curve.name) % len(palette)]
        figure.add_scatter(
            x=curve.x,
            y=curve.y,
            name=plain(curve.name),
            legendgroup=plain(curve.name),
            showlegend=bool(curve.name) and curve.name not in listed,
            mode="markers" if curve.style == "dots" else "lines",
            line={
                "color": colour,
                "width": 1.6,
                "dash": "dash" if curve.style == "dashed" else None,
            },
            marker={"color": colour, "size": 7},
        )
        listed.add(curve.name)
    styled(figure, picture.x_label, picture.y_label, height)
    return figure.update_yaxes(type="log" if picture.log_y else "linear")


def overlaid(pictures: Mapping[str, Picture]) -> Picture:
    """The curves of several methods' pictures of one title, each named after its method."""
    curves = [
        replace(curve, name=method if len(picture.curves) == 1 else f"{method}: {curve.name}")
        for method, picture in pictures.items()
        for curve in picture.curves
        if curve.name or len(picture.curves) == 1
    ]
    return replace(next(iter(pictures.values())), curves=curves)


def _heatmap(image: Image) -> go.Heatmap:
    values = np.asarray(image.values, np.float32)
    bar = {"thickness": 10}
    return go.Heatmap(x=image.x, y=image.y, z=values, colorbar=bar, **_SCALES[image.colours])
