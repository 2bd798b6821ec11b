"""The ventricles' part of the signal: where each QRST lies, and what is left without it."""

from dataclasses import dataclass

import numpy as np

from atrialab.plugin import BoolArray, FloatArray, IntArray
from atrialab_plugins.gabor.pieces import (
    RATE_HZ,
    STEP_MS,
    TINY,
    average,
    cut,
    mutual_likeness,
    nearby,
    reach,
    steps,
)
from atrialab_plugins.gabor.wavelet import energy, transform

QRS_SCALE_MS = 22.0  # the paper's
CENTRING_MS = 100.0  # how far a beat's mark may lie from the centre of its QRS
SAME_QRS = 0.8  # likeness from which two beats are averaged
PREMATURE = 0.85  # of the usual RR interval

EDGE_SCALE_MS = 6.0
EDGE_REACH_MS = 160.0
ONSET_SLOPE = 0.05  # of the QRS's steep slopes, above the noise
OFFSET_SLOPE = 0.04
NOISE_MARGIN = 1.9  # times the slope of the quiet parts
SLOPE_CAP = 0.2  # so that a tall P wave cannot outweigh the flat PR segment
ONSET_GROWTH = 0.1  # more at `FAR_ONSET_MS`, or a tall P wave with a short PR would join the QRS
FAR_ONSET_MS = (60.0, 120.0)  # from the QRS's centre: where that growth begins and is reached
ONSET_DELAY_MS = 8.0  # from the onset until the slope shows

# Times of the T wave at 60 beats a minute. Bazett's rule gives them at other rates.
QT_S = 0.4
LATEST_T_PEAK_S = 0.44
T_FALL_S = 0.09
T_SCALE_MS = 40.0
T_CLEARANCE_MS = 200.0  # a peak nearer than this to the next QRS is rather a P wave


@dataclass(frozen=True)
class Complexes:
    """Each beat's QRS and the expected end of its T wave, in steps of the detector's grid."""

    centres: IntArray
    onsets: IntArray
    offsets: IntArray
    t_ends: IntArray
    peers: FloatArray  # (beats, beats): 1 for a nearby beat of the same shape, itself included
    early: BoolArray
    ectopic: BoolArray  # early, unlike the beat before and no narrower


def find_complexes(signal: FloatArray, marks: IntArray, neighbours: int) -> Complexes:
    centres = _centre(signal, marks)
    half = steps(EDGE_REACH_MS)
    pieces = cut(signal, centres - half, 2 * half + 1)
    core = slice(half - steps(60), half + steps(60) + 1, 3)
    alike = mutual_likeness(transform(pieces, QRS_SCALE_MS / STEP_MS)[..., core]) >= SAME_QRS
    peers = nearby(len(centres), neighbours) * (alike | np.eye(len(centres), dtype=bool))
    before, after = _edges(average(peers, pieces))
    onsets, offsets = centres - before, centres + after

    rr = np.pad(np.diff(centres), 1, "edge") if len(centres) > 1 else np.full(2, RATE_HZ)
    rr_before, rr_after = rr[:-1], rr[1:]
    # QT follows the rate slowly, so one odd interval hardly moves it.
    usual_rr_s = average(nearby(len(centres), 2), rr_before.clip(0, 1.5 * RATE_HZ)) / RATE_HZ
    t_ends = _t_ends(signal, onsets, offsets, peers, usual_rr_s)
    early = rr_before < PREMATURE * np.maximum(rr_after, usual_rr_s * RATE_HZ)
    ectopic = early & np.r_[False, ~np.diag(alike, 1) & (np.diff(before + after) >= 0)]
    return Complexes(centres, onsets, offsets, np.maximum(t_ends, offsets), peers, early, ectopic)


def _centre(signal: FloatArray, marks: IntArray) -> IntArray:
    """The centre of each QRS's energy, wherever in the QRS the beat finder put its mark."""
    half, near = steps(2 * CENTRING_MS), steps(CENTRING_MS)
    pieces = cut(signal, marks - half, 2 * half + 1)
    strength = energy(transform(pieces, 0.5 * QRS_SCALE_MS / STEP_MS)).sum(axis=1)
    times, shifts = np.arange(-half, half + 1), np.zeros(len(marks))
    for _ in range(3):
        weights = strength * (np.abs(times - shifts[:, None]) <= near)
        shifts = weights @ times / (weights.sum(axis=1) + TINY)
    return np.unique((marks + np.rint(shifts).astype(int)).clip(0, len(signal) - 1))


def _edges(typical: FloatArray) -> tuple[IntArray, IntArray]:
    """How far the steep slopes reach before and after the middle of each piece."""
    half = typical.shape[-1] // 2
    slope = np.linalg.norm(transform(typical, EDGE_SCALE_MS / STEP_MS).imag, axis=1)
    quiet, steep = np.quantile(slope, (0.15, 0.9), axis=-1, keepdims=True)

    def side(outward: FloatArray, share: FloatArray | float, delay_ms: float) -> IntArray:
        excess = outward / (NOISE_MARGIN * quiet + share * steep + TINY) - 1
        length = reach(np.minimum(excess, SLOPE_CAP), doubt=0.1) + delay_ms / STEP_MS
        return np.asarray(np.rint(length).clip(steps(20)), int)

    growth = np.interp(np.arange(half + 1) * STEP_MS, FAR_ONSET_MS, (0, ONSET_GROWTH))
    before = side(slope[:, half::-1], ONSET_SLOPE + growth, ONSET_DELAY_MS)
    return before, side(slope[:, half:], OFFSET_SLOPE, 0)


def _t_ends(
    signal: FloatArray, onsets: IntArray, offsets: IntArray, peers: FloatArray, rr_s: FloatArray
) -> IntArray:
    """By Bazett's rule, or later where the T wave's energy peaks late."""
    root = np.sqrt(rr_s) * RATE_HZ
    length = steps(640)
    pieces = cut(signal, onsets, length, (offsets, np.r_[onsets[1:], len(signal)]))
    strength = energy(transform(average(peers, pieces), T_SCALE_MS / STEP_MS)).sum(axis=1)
    latest = np.minimum(LATEST_T_PEAK_S * root, rr_s * RATE_HZ - steps(T_CLEARANCE_MS))
    peaks = (strength * (np.arange(length) <= latest[:, None])).argmax(axis=-1)
    return np.asarray(onsets + np.maximum(QT_S * root, peaks + T_FALL_S * root), int)


def _bridge(signal: FloatArray, starts: IntArray, stops: IntArray) -> FloatArray:
    """The signal with a straight line from each of `starts` to its stop."""
    kept = np.flatnonzero(~covered(len(signal), starts + 1, stops))
    if not len(kept):
        return np.zeros_like(signal)
    times = np.arange(len(signal))
    leads = [np.interp(times, kept, lead[kept]) for lead in signal.T]
    return np.column_stack(leads).astype(signal.dtype)


def covered(length: int, starts: IntArray, stops: IntArray) -> BoolArray:
    """True from each of `starts` up to its stop."""
    opened, closed = (
        np.bincount(at.clip(0, length), minlength=length + 1) for at in (starts, stops)
    )
    return np.asarray(np.cumsum(opened - closed)[:-1] > 0)


def cancel(signal: FloatArray, qrs: Complexes) -> FloatArray:
    """What is left without each QRS, and without the T wave that the beat's peers have."""
    rest = _bridge(signal, qrs.onsets, qrs.offsets)
    stops = np.minimum(qrs.t_ends + steps(60), np.r_[qrs.onsets[1:], len(signal) - 1])
    spans = (stops - qrs.onsets).clip(1)
    length = int(spans.max()) + 1
    others = qrs.peers * (1 - np.eye(len(spans)))
    typical = average(others, cut(rest, qrs.onsets, length))
    # Less its chord, the T wave ends at zero, and so leaves no step behind.
    share = (np.arange(length) / spans[:, None])[:, None]
    last = np.take_along_axis(typical, spans[:, None, None], axis=-1)
    typical -= typical[..., :1] * (1 - share) + last * share
    times = qrs.onsets[:, None] + np.arange(length)
    inside = (share[:, 0] < 1) & (times >= 0) & (times < len(signal))
    rest[times[inside]] -= typical.transpose(0, 2, 1)[inside]
    alone = others.sum(axis=1) == 0
    return _bridge(rest, qrs.onsets, np.where(alone, stops, qrs.offsets))
