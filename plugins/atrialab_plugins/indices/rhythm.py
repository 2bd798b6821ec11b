"""Where the rhythm is like fibrillation, whatever P waves a detector reports there."""

import numpy as np

from atrialab.plugin import BoolArray, FloatArray
from atrialab_plugins.indices.marks import Marks

NEIGHBOURS = 8  # beats on each side that make up the local rhythm
SAME_INTERVAL = 0.04  # the relative change up to which an interval repeats
STEADY_MS = 16.0  # the change up to which a P wave keeps its distance to the beat
LEAST_ERRATIC = 0.4  # share of the RR intervals that repeat neither of the two before
LEAST_ORDERLY = 0.4  # share of the beats whose P wave is steady, in an atrial rhythm


def fibrillating(marks: Marks, fs: float) -> BoolArray:
    """For each beat: the RR intervals around it are erratic, and few P waves are orderly."""
    rr = np.diff(marks.beats, prepend=np.nan)
    erratic = ~(_repeats(rr, 1) | _repeats(rr, 2))  # bigeminy repeats after two
    # An orderly P wave keeps its distance to the beat, or in AV block to the P waves before.
    lead_ms = (marks.beats - marks.peak)[marks.has_p] * 1000 / fs
    steady = np.abs(np.diff(lead_ms, prepend=np.nan)) <= STEADY_MS
    steady |= _repeats(np.diff(marks.peak[marks.has_p], prepend=np.nan), 1)
    orderly = np.zeros(len(rr), bool)
    orderly[marks.has_p] = steady
    comparable = np.arange(len(rr)) >= 3
    follows_p = marks.examined & (np.cumsum(marks.examined) > 1)
    return (_local_share(erratic, comparable) >= LEAST_ERRATIC) & (
        _local_share(orderly, follows_p) < LEAST_ORDERLY
    )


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
