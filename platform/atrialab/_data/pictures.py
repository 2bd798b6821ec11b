"""Pictures as plain data, so that a method can explain itself without knowing the dashboard."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from atrialab._data.arrays import Array


@dataclass(frozen=True)
class Curve:
    """A line through `x` and `y`. NaN breaks it. Curves without a name stay out of the legend."""

    name: str
    x: Array
    y: Array
    style: Literal["line", "dashed", "dots"] = "line"


@dataclass(frozen=True)
class Image:
    """`values`, (len(y), len(x)), coloured from low to high, around zero, or as an angle."""

    x: Array
    y: Array
    values: Array
    colours: Literal["sequential", "diverging", "cyclic"] = "sequential"


@dataclass(frozen=True, kw_only=True)
class Picture:
    """One panel: curves, over an image if there is one."""

    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve] = ()
    image: Image | None = None
    log_y: bool = False
