"""The detector: bound each QRS, take it out, and look for the energy that recurs before it."""

import numpy as np

from atrialab import dsp
from atrialab.plugin import ALL, Beats, FloatArray, IntArray, Record, Waves
from atrialab_plugins.gabor.methods import GaborDetector
from atrialab_plugins.gabor.wavelet import energy, transform

RATE_HZ = 250.0
STEP_MS = 1000 / RATE_HZ
TINY = 1e-20


def steps(ms: float) -> int:
    return round(ms / STEP_MS)


def cut(signal: FloatArray, starts: IntArray, length: int) -> FloatArray:
    return np.ascontiguousarray(dsp.segments(signal, starts, length).transpose(0, 2, 1))


def extent(excess: FloatArray, centre: IntArray) -> tuple[IntArray, IntArray]:
    """The stretch around `centre` over which `excess` has the largest sum."""
    total = np.cumsum(excess, axis=-1)
    before = np.arange(excess.shape[-1]) < centre[..., None]
    return np.where(before, total, np.inf).argmin(-1), np.where(before, -np.inf, total).argmax(-1)


def detect(record: Record, beats: Beats, settings: GaborDetector) -> Waves:
    live = np.flatnonzero(np.ptp(record.signal, axis=0) > 0)
    if len(beats) < 2 or not len(live):
        return Waves.empty()
    signal = record.signal[:, live] - np.median(record.signal[:, live], axis=0)
    signal, fs = dsp.resample(signal / signal.std(axis=0), record.fs, RATE_HZ)
    signal = dsp.bandpass(dsp.remove_mains(signal, fs), fs, 0.5, None)
    marks = np.rint(beats.sample * fs / record.fs).astype(int)

    half = steps(200)
    pieces = cut(signal, marks - half, 2 * half + 1)
    coarse = energy(transform(pieces, 22 / STEP_MS)).sum(1)
    near = slice(half - steps(80), half + steps(80))
    marks = marks + coarse[:, near].argmax(-1) - steps(80)
    fine = np.sqrt(energy(transform(cut(signal, marks - half, 2 * half + 1), 6 / STEP_MS)).sum(1))
    level = np.median(fine, axis=-1, keepdims=True) + 0.08 * fine.max(-1, keepdims=True)
    first, last = extent(np.minimum(fine - level, level), np.full(len(marks), half))
    onsets, offsets = marks - half + first, marks - half + last

    length = steps(440)
    anchors = marks + int(np.median(onsets - marks))
    starts = anchors - length
    earliest = np.r_[0, onsets[:-1] + 0.38 * np.sqrt(np.diff(marks) / fs) * fs]
    earliest = np.minimum(earliest, onsets - steps(180))
    held = np.clip(starts[:, None] + np.arange(length), earliest[:, None], onsets[:, None] - 1)
    pieces = signal[np.clip(held.astype(int), 0, len(signal) - 1)].transpose(0, 2, 1)
    coefficients = transform(pieces, settings.p_scale_ms / STEP_MS)
    size = np.sqrt(np.median(energy(coefficients).mean(-1), axis=0))[:, None] + TINY
    pieces, coefficients = pieces / size, coefficients / size
    order = np.arange(len(marks))
    weights = (np.abs(order[:, None] - order) <= settings.neighbours).astype(float)
    weights /= weights.sum(1, keepdims=True)
    typical = np.tensordot(weights, pieces, 1)
    common = transform(typical, settings.p_scale_ms / STEP_MS)
    strength = energy(common).sum(1)
    lag_ms = (length - np.arange(length)) * STEP_MS
    centre = (strength * np.exp(-(np.log(lag_ms / 110) ** 2) / 0.6)).argmax(-1)
    own, shared = coefficients[order, :, centre], common[order, :, centre]
    coherence = energy(shared).sum(1) / (weights @ energy(own).sum(1) + TINY)
    found = (coherence >= settings.min_coherence) & ((own * shared.conj()).real.sum(1) > 0)

    fine = np.sqrt(energy(transform(typical, settings.fine_scale_ms / STEP_MS)).sum(1))
    inside = np.abs(np.arange(length) - centre[:, None]) <= steps(90)
    level = 0.4 * (fine * inside).max(-1, keepdims=True)
    first, last = extent(fine * inside - level, centre)
    found &= (last > first + 2) & (starts + first >= 0)
    times = np.arange(length)
    share = ((times - first[:, None]) / np.maximum(last - first, 1)[:, None])[:, None]
    chord = typical[order, :, first, None] * (1 - share) + typical[order, :, last, None] * share
    height = (typical - chord) ** 2 * ((share > 0) & (share < 1))
    peaks = {record.leads[lead]: height[:, i].argmax(-1) for i, lead in enumerate(live)}
    if len(record.leads) > 1:
        peaks[ALL] = height.sum(1).argmax(-1)
    scale = record.fs / fs
    return Waves.concat(
        Waves(
            lead=lead,
            onset=(starts + first) * scale,
            peak=(starts + np.clip(peak, first, last)) * scale,
            offset=(starts + last) * scale,
            confidence=np.clip(coherence, 0, 1),
        )[found]
        for lead, peak in peaks.items()
    )
