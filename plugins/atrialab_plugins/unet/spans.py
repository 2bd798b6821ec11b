"""Where one channel of the network's marks is raised: the waves of one kind."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from atrialab.dsp import true_runs
from atrialab.plugin import Array, BoolArray, FloatArray, IntArray
from atrialab_plugins.unet.grid import P_PEAK, QRS, RATE_HZ, Floats, P, T
from atrialab_plugins.unet.inference import Marked
from atrialab_plugins.unet.stretches import Stretches

SHORTEST_S = {P: 0.03, QRS: 0.025, T: 0.05}
REFRACTORY_S = {P: 0.18, QRS: 0.19, T: 0.19}
BRIDGED_S = 0.025  # a mark that dips for no longer is still one wave


@dataclass(frozen=True)
class Found:
    """Waves of one kind, by row and time.

    Attributes:
        row: The row of the marks, (waves,).
        points: Onset, peak and offset in samples of the network's grid, (3, waves).
        height: The highest value of each wave's mark.
    """

    row: IntArray
    points: FloatArray
    height: FloatArray

    @property
    def peak(self) -> FloatArray:
        return np.asarray(self.points[1])

    def __getitem__(self, chosen: Array) -> Self:
        return type(self)(self.row[chosen], self.points[:, chosen], self.height[chosen])


def find(marked: Marked, kind: int, least_height: float, *, as_beats: bool = False) -> Found:
    """The waves of every row. With `as_beats`, those of the last row, placed at their centres."""
    first_row = len(marked.marks) - 1 if as_beats else 0
    mark = marked.marks[first_row:, kind]
    samples, flat = mark.shape[1], mark.ravel()
    starts, stops = _candidates(mark, least_height / 2)
    if not len(starts):
        return Found(starts, np.empty((3, 0)), np.empty(0))

    # Bounds lie at half the wave's own height, so that doubt does not make it shorter.
    stretches = Stretches(starts, stops)
    values = flat[stretches.index]
    height = stretches.highest(values)
    half = height / 2
    first, last = (
        stretches.index[at] for at in stretches.first_and_last(values >= stretches.spread(half))
    )
    onset = first - _overhang(flat[first], flat.take(first - 1, mode="clip"), half)
    offset = last + _overhang(flat[last], flat.take(last + 1, mode="clip"), half)

    row = first // samples
    if kind == P:
        stretches = Stretches(first, last + 1)
        peak = stretches.summit(marked.marks[:, P_PEAK].ravel()[stretches.index])
    else:
        # The row of all leads together comes last, and has no signal of its own.
        own = int(row.searchsorted(len(marked.signal) - first_row))
        before = row[own:] * samples
        by_lead = _largest(marked.signal.reshape(1, -1), first[:own], last[:own], as_beats)
        joint = _largest(marked.signal, first[own:] - before, last[own:] - before, as_beats)
        peak = np.concatenate([by_lead, joint + before])

    length = offset - onset
    kept = np.flatnonzero((height >= least_height) & (length >= SHORTEST_S[kind] * RATE_HZ))
    kept = kept[_strongest(row[kept], peak[kept], (height * length)[kept], kind)]
    return Found(row + first_row, np.array([onset, peak, offset]) - row * samples, height)[kept]


def _largest(signal: Floats, first: IntArray, last: IntArray, centred: bool) -> FloatArray:
    """Where each wave is furthest from the line between its ends, over the rows of `signal`."""
    if not len(first):
        return np.empty(0)
    stretches = Stretches(first, last + 1)
    start = signal.take(first, axis=1)
    slope = (signal.take(last, axis=1) - start) / np.maximum(last - first, 1).astype(np.float32)
    along = (stretches.index - stretches.spread(first)).astype(np.float32)
    distance = signal.take(stretches.index, axis=1)
    distance -= stretches.spread(start) + stretches.spread(slope) * along
    deflection = np.square(distance, out=distance).sum(axis=0)
    return stretches.centre(deflection) if centred else stretches.summit(deflection)


def _candidates(mark: Floats, level: float) -> tuple[IntArray, IntArray]:
    """Where the flattened rows rise above `level`, and where they fall below it again."""
    above = mark > level
    above[:, -1] = False
    starts, stops = true_runs(above.ravel()).T
    row = starts // mark.shape[1]
    apart = np.ones(len(starts) + 1, bool)
    apart[1:-1] = (starts[1:] - stops[:-1] > BRIDGED_S * RATE_HZ) | (row[1:] != row[:-1])
    return starts[apart[:-1]], stops[apart[1:]]


def _overhang(inside: Floats, outside: Floats, level: Array) -> FloatArray:
    """How far beyond the last sample inside a wave its mark crosses `level`."""
    share = (inside - level) / np.maximum(inside - outside, 1e-6)
    return np.asarray(share, float).clip(0.01, 1)


def _strongest(row: IntArray, peak: FloatArray, strength: FloatArray, kind: int) -> BoolArray:
    """Of two waves too close for a heart to make, the weaker goes."""
    close = (np.diff(peak) < REFRACTORY_S[kind] * RATE_HZ) & (np.diff(row) == 0)
    kept = np.ones(len(peak), bool)
    kept[:-1] &= ~(close & (strength[:-1] < strength[1:]))
    kept[1:] &= ~(close & (strength[:-1] >= strength[1:]))
    return kept
