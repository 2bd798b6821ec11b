"""Cutting out the stretch before each QRS, where a P wave can lie."""

from dataclasses import dataclass

import numpy as np

from atrialab import dsp
from atrialab.plugin import BoolArray, FloatArray, IntArray

MARK_REACH_MS = 120.0  # a mark anywhere in a wide QRS has the steepest slope this near
QRS_REACH_MS = 140.0  # from the QRS's middle back to its onset, at most
SLOPE_SMOOTHING_MS = 6.0
QUIET_SLOPE = 0.1  # of the QRS's steepest, above the background
QUIET_MS = 16.0
T_END_S = 0.39  # after the QRS onset at 60 a minute; it goes with the root of RR (Bazett)
SHORTEST_MS = 160.0  # at fast rates the P wave rides on the T wave


@dataclass(frozen=True)
class Stretches:
    """One row a beat. Each ends with the sample at its QRS onset."""

    values: FloatArray  # (beats, samples, leads), level with zero at both ends of `inside`
    inside: BoolArray  # (beats, samples): after the previous T wave
    starts: IntArray  # where each row begins in the signal
    qrs_height: FloatArray  # (beats, leads)


def qrs_onsets(signal: FloatArray, fs: float, marks: IntArray) -> IntArray:
    """Where the slope of all leads last was quiet before each QRS, wherever in it the mark is."""
    slope = np.linalg.norm(np.gradient(dsp.bandpass(signal, fs, None, 40.0), axis=0), axis=1)
    slope = dsp.gaussian_smooth(slope, fs, SLOPE_SMOOTHING_MS)
    near, back, quiet = (round(ms * fs / 1000) for ms in (MARK_REACH_MS, QRS_REACH_MS, QUIET_MS))
    bulk = dsp.gaussian_smooth(slope**2, fs, 25.0)
    middles = marks - near + dsp.segments(bulk, marks - near, 2 * near + 1).argmax(axis=1)

    around = dsp.segments(slope, middles - 2 * back, 3 * back)
    background = np.quantile(around, 0.2, axis=1, keepdims=True)
    limit = background + QUIET_SLOPE * (around.max(axis=1, keepdims=True) - background)
    backwards = dsp.segments(slope, middles - back - quiet + 1, back + quiet)[:, ::-1]
    lately = np.lib.stride_tricks.sliding_window_view(backwards, quiet, axis=1).max(axis=2)
    # Where it is never quiet, the quietest place has to do.
    onsets: IntArray = middles - np.maximum(lately, limit).argmin(axis=1)
    return np.unique(onsets[onsets > 0])


def before_qrs(signal: FloatArray, fs: float, onsets: IntArray, length: int) -> Stretches:
    """The `length` samples up to each onset, with the previous beat and any tilt taken away."""
    rr_s = intervals(onsets, fs)
    previous_rr_s = np.concatenate([rr_s[:1], rr_s[:-1]])
    free_s = rr_s - T_END_S * np.sqrt(np.minimum((rr_s + previous_rr_s) / 2, 1.5))
    free = np.clip(np.rint(np.maximum(free_s, SHORTEST_MS / 1000) * fs), 2, length).astype(int)
    first = length - np.minimum(free, onsets + 1)

    starts = onsets - length + 1
    values = dsp.segments(signal, starts, length)
    share = (np.arange(length) - first[:, None]) / (length - 1 - first[:, None])
    left, right = values[np.arange(len(onsets)), first][:, None], values[:, -1:]
    inside = share >= 0
    level = (values - left - (right - left) * share[..., None]) * inside[..., None]
    qrs = dsp.segments(signal, onsets, round(QRS_REACH_MS * fs / 1000))
    return Stretches(level, inside, starts, np.ptp(qrs, axis=1))


def intervals(onsets: IntArray, fs: float) -> FloatArray:
    """Seconds since the previous beat. The first beat takes the second's."""
    rr_s = np.diff(onsets) / fs
    return np.concatenate([rr_s[:1], rr_s]) if len(rr_s) else np.ones(len(onsets))
