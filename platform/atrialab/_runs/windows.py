"""Cut a long record into overlapping windows, and join what the windows gave."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from atrialab._data.methods import Method
from atrialab._data.tables import Beats, Measurements, Table, Waves

# Two windows may place a wave at their seam a little differently. Each keeps what it finds this
# far beyond the seam, so that none is lost, and the join drops the second copy.
SEAM_MS = 40
T = TypeVar("T", bound=Table)


@dataclass(frozen=True)
class Window:
    """A method sees `start` to `stop`, and answers for `keep_start` to `keep_stop`."""

    index: int
    start: int
    stop: int
    keep_start: int
    keep_stop: int

    @property
    def kept(self) -> tuple[int, int]:
        return self.keep_start, self.keep_stop


def windows_of(method: Method, samples: int, fs: float) -> list[Window]:
    length, margin = max(1, round(method.window_s * fs)), round(method.margin_s * fs)
    # A short remainder joins the last window.
    count = max(1, int(samples / length + 0.75))
    edges = [index * length for index in range(count)] + [samples]
    return [
        Window(i, max(0, edges[i] - margin), min(samples, edges[i + 1] + margin), *edges[i : i + 2])
        for i in range(count)
    ]


def view(table: T, window: Window) -> T:
    """The rows that lie wholly in the window, counted from its start."""
    inside = np.ones(len(table), bool)
    for name in table._positions:
        position = getattr(table, name)
        inside &= ~((position < window.start) | (position > window.stop))
    inside &= table._anchor < window.stop
    return table[inside].shifted(-window.start)


def keep(table: T, window: Window, fs: float) -> T:
    """The rows that the window answers for, counted from the record's start."""
    slack = SEAM_MS * fs / 1000 if isinstance(table, Beats | Waves) else 0
    at = table._anchor + window.start
    outside = (at < window.keep_start - slack) | (at >= window.keep_stop + slack)
    kept = table[~outside].shifted(window.start)
    if isinstance(kept, Measurements) and isinstance(table, Measurements):
        kept.arrays = table.arrays
    return kept


def joined(parts: Iterable[T], fs: float) -> Iterator[T]:
    """The windows' rows, without the second copies at the seams."""
    reach = 2 * SEAM_MS * fs / 1000
    previous: T | None = None
    for part in parts:
        may_repeat = isinstance(part, Beats | Waves)
        if may_repeat and previous is not None and len(previous) and len(part):
            tail = previous[previous._anchor >= part._anchor.min() - reach]
            copy = np.abs(part._anchor[:, None] - tail._anchor) <= reach
            for name in {"kind", "lead"} & set(part._columns):
                copy &= getattr(part, name)[:, None] == getattr(tail, name)
            part = part[~copy.any(axis=1)]
        yield part
        previous = part
