"""Where the rhythm is like fibrillation, whatever P waves a detector reports there."""

import numpy as np

from atrialab import dsp
from atrialab.plugin import BoolArray, FloatArray
from atrialab_plugins.indices.marks import Marks, median

NEIGHBOURS = 8  # beats on each side that make up the local rhythm
SAME_INTERVAL = 0.04  # the relative change up to which an interval repeats
HALF_MS = 72.0  # of the stretch that is compared from beat to beat
CLEARANCE_MS = 140.0  # from its middle to the beat, at least, which keeps the QRS out
LEAST_LIKENESS = 0.5
LEAST_ERRATIC = 0.4  # share of the RR intervals that repeat neither of the two before
LEAST_ORDERLY = 0.4  # share of the beats whose P wave is steady, in an atrial rhythm


def fibrillating(marks: Marks, smooth: FloatArray, fs: float) -> BoolArray:
    """For each beat: the RR intervals around it are erratic, and few P waves are orderly."""
    rr = np.diff(marks.beats, prepend=np.nan)
    erratic = ~(_repeats(rr, 1) | _repeats(rr, 2))  # bigeminy repeats after two
    # An orderly P wave recurs at the same place before its beat, or in AV block at its own rate.
    steady = _likeness_to_previous(marks, smooth, fs) >= LEAST_LIKENESS
    steady |= _repeats(np.diff(marks.peak[marks.has_p], prepend=np.nan), 1)
    orderly = np.zeros(len(rr), bool)
    orderly[marks.has_p] = steady
    comparable = np.arange(len(rr)) >= 3
    follows_p = marks.examined & (np.cumsum(marks.examined) > 1)
    return (_local_share(erratic, comparable) >= LEAST_ERRATIC) & (
        _local_share(orderly, follows_p) < LEAST_ORDERLY
    )


def _likeness_to_previous(marks: Marks, smooth: FloatArray, fs: float) -> FloatArray:
    """For each P wave, the correlation with the same stretch before the previous P wave's beat.

    Marks alone cannot tell: a detector that always reports a P wave puts it at a usual distance.
    """
    beats, peaks = marks.beats[marks.has_p], marks.peak[marks.has_p]
    half, clearance = (round(ms * fs / 1000) for ms in (HALF_MS, CLEARANCE_MS))
    ahead = np.maximum(np.rint(beats - peaks).astype(int), clearance) + half
    share = np.linspace(-1, 1, 2 * half + 1)
    lines = np.linalg.qr(np.vander(share, 2))[0]
    pieces = np.array(
        [dsp.segments(smooth, at - ahead, len(share)) for at in (beats, np.roll(beats, 1))]
    )
    own, other = pieces - lines @ (lines.T @ pieces)
    sizes = np.sqrt((own**2).sum(axis=1) * (other**2).sum(axis=1))
    by_lead = (own * other).sum(axis=1) / np.where(sizes > 0, sizes, np.nan)
    return median(by_lead, axis=1)


def _repeats(intervals: FloatArray, lag: int) -> BoolArray:
    earlier = np.r_[np.full(lag, np.nan), intervals][: len(intervals)]
    return np.asarray(np.abs(intervals - earlier) <= SAME_INTERVAL * intervals)


def _local_share(chosen: BoolArray, among: BoolArray) -> FloatArray:
    """NaN where no neighbour counts. Near the ends the neighbourhood keeps its size."""
    size = min(2 * NEIGHBOURS + 1, len(among))
    first = (np.arange(len(among)) - NEIGHBOURS).clip(0, len(among) - size)
    totals = np.pad(np.cumsum([chosen & among, among], axis=1), ((0, 0), (1, 0)))
    hits, count = totals[:, first + size] - totals[:, first]
    return np.asarray(hits / np.where(count > 0, count, np.nan))
