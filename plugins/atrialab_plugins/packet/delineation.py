"""The P wave's peak and bounds in the rebuilt band."""

import numpy as np

from atrialab.plugin import BoolArray, FloatArray, IntArray

USUAL_LEAD_MS = 100.0  # from the P peak to the QRS onset
LEAD_SPREAD_MS = 130.0
LEAST_LEAD_MS = 28.0
LEAD_REACH_MS = 32.0  # a lead's peak lies this near the common one
OWN_REACH_MS = 16.0  # and a beat's peak this near that of its neighbours
BOUND_REACH_MS = 100.0


def common_peak(typical: FloatArray, inside: BoolArray, fs: float) -> IntArray:
    """Where the leads together are strongest, with a mild preference for a usual PR interval."""
    lead_ms = np.arange(inside.shape[1])[::-1] * 1000 / fs
    prior = np.exp(-0.5 * ((lead_ms - USUAL_LEAD_MS) / LEAD_SPREAD_MS) ** 2)
    strength = np.maximum(typical, 0).sum(axis=2) * prior * (lead_ms >= LEAST_LEAD_MS) * inside
    peak: IntArray = strength.argmax(axis=1)
    return peak


def highest_near(values: FloatArray, centre: IntArray, reach: int) -> IntArray:
    """The highest sample within `reach` of `centre`, in (beats, samples, leads)."""
    distance = np.abs(np.arange(values.shape[1])[:, None] - centre[:, None])
    highest: IntArray = np.where(distance <= reach, values, -np.inf).argmax(axis=1)
    return highest


def at(values: FloatArray, index: IntArray) -> FloatArray:
    """The samples of (beats, samples, leads) at the (beats, leads) positions in `index`."""
    return np.take_along_axis(values, index[:, None], axis=1)[:, 0]


def reach_to_minimum(
    upright: FloatArray, peak: IntArray, step: int, level: float, fs: float
) -> FloatArray:
    """Samples from the peak to the first minimum, going back (`step` -1) or forward (1).

    With a `level` above 0, only as far as that share of the way up from the minimum.
    """
    steps = step * np.arange(round(BOUND_REACH_MS * fs / 1000) + 1)
    index = np.clip(peak[:, None] + steps[:, None], 0, upright.shape[1] - 1)
    flank = np.take_along_axis(upright, index, axis=1)
    falling = np.diff(flank, axis=1) < 0
    # The search for the peak may have stopped short of the top.
    risen = ~falling & np.maximum.accumulate(falling, axis=1)
    minimum = np.where(risen.any(axis=1), risen.argmax(axis=1), len(steps) - 1)
    foot = at(flank, minimum)
    height = foot + level * np.maximum(flank[:, 0] - foot, 0)
    after = np.maximum((flank <= height[:, None]).argmax(axis=1), 1)
    upper, lower = at(flank, after - 1), at(flank, after)
    reach: FloatArray = after - np.clip(
        (height - lower) / np.maximum(upper - lower, 1e-30), 0, 0.5 + 0.5 * (after > 1)
    )
    return reach
