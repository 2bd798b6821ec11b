"""Pair two sets of marks one to one, nearest first, in many records and leads at once."""

from dataclasses import dataclass

import numpy as np

from atrialab._data.arrays import Array, BoolArray, FloatArray, IntArray

MATCH_MS = 150.0


@dataclass(frozen=True)
class Marks:
    """Positions in samples. Only marks of one `group`, such as a record's lead, can be paired."""

    group: IntArray
    at: FloatArray


def match(first: Marks, second: Marks, tolerance: FloatArray) -> tuple[IntArray, IntArray]:
    """The rows of the pairs. `tolerance` is by group. A tie goes to the earlier rows."""
    i, j = _neighbours(first, second, tolerance)
    distance = np.abs(first.at[i] - second.at[j])
    near = np.flatnonzero(distance <= tolerance[first.group[i]])
    order = near[np.lexsort((j[near], i[near], distance[near]))]
    i, j = i[order], j[order]
    partner = np.full(len(first.at), -1)
    taken = np.zeros(len(second.at), bool)
    # A pair that is the best of both its marks would also win if all were taken one by one.
    while len(i):
        best = _is_first(i, len(first.at)) & _is_first(j, len(second.at))
        partner[i[best]], taken[j[best]] = j[best], True
        free = (partner[i] < 0) & ~taken[j]
        i, j = i[free], j[free]
    rows = np.flatnonzero(partner >= 0)
    return rows, partner[rows]


def within(marks: Marks, starts: Marks, stops: FloatArray) -> BoolArray:
    """Whether each mark lies in a span of its group, both ends included."""
    proper = starts.at <= stops
    opened = np.sort(_place(starts.group, starts.at)[proper])
    closed = np.sort(_place(starts.group, stops)[proper])
    at = _place(marks.group, marks.at)
    return opened.searchsorted(at, "right") > closed.searchsorted(at, "left")


def _place(group: IntArray, at: FloatArray) -> Array:
    """NumPy orders complex numbers by their real part first: here by group, then by time."""
    place = np.empty(len(at), complex)
    place.real, place.imag = group, at
    return place


def _neighbours(first: Marks, second: Marks, tolerance: FloatArray) -> tuple[IntArray, IntArray]:
    places = _place(second.group, second.at)
    order = np.argsort(places, kind="stable")
    reach = tolerance[first.group] + 1e-3  # rounding must not hide a pair at the very limit
    low = places[order].searchsorted(_place(first.group, first.at - reach), "left")
    high = places[order].searchsorted(_place(first.group, first.at + reach), "right")
    counts = high - low
    i = np.repeat(np.arange(len(counts)), counts)
    return i, order[np.arange(len(i)) + (low - (counts.cumsum() - counts))[i]]


def _is_first(rows: IntArray, size: int) -> BoolArray:
    position = np.arange(len(rows))
    earliest = np.full(size, len(rows))
    np.minimum.at(earliest, rows, position)
    return np.asarray(earliest[rows] == position)
