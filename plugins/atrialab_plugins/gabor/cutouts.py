"""What both classifiers start from: each P wave cut out, and its transform over all scales."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from atrialab import dsp
from atrialab.plugin import Array, BoolArray, FloatArray, IntArray, Record, Waves
from atrialab_plugins.gabor.pieces import RATE_HZ, STEP_MS, TINY, steps
from atrialab_plugins.gabor.wavelet import operator, wavelet

SCALES_MS = np.geomspace(3, 96, 21)  # the paper's range of σ, four to an octave
HALF = steps(140)  # from a wave's middle, which leaves room for its lines to fan out
TIMES = np.arange(-HALF, HALF + 1)
LENGTH_MS = (24.0, 240.0)  # anything shorter or longer is no P wave
BATCH = 512  # waves at a time, so that their transforms stay in the cache

NOISE_SCALE_MS = 6.0  # P and T waves have almost no energy here
NOISE_REACH_MS = 400.0
NOISE_QUANTILE, NOISE_QUANTILE_SD = 0.4, 0.524  # of a normal variable's size; a QRS lies above

# For a wave whose bounds are not given.
USUAL_REACH_MS = 64.0  # from its middle
FLANKS_MS = 48.0  # from its peak: where its own slopes are measured
QRS_SLOPE = 2.0  # times the steepest of them
QRS_GUARD_MS = 12.0


@dataclass(frozen=True)
class Cutouts:
    """Smoothed P waves on a grid of `TIMES`, less the line between their ends and 0 outside."""

    values: FloatArray  # (waves, times)
    onset: FloatArray  # in steps, like `TIMES`
    offset: FloatArray
    peak: FloatArray
    noise: FloatArray  # SD of each wave's noise after smoothing
    noise_gains: FloatArray  # (scales,): the SD of Re W where that noise is 1
    least_height: FloatArray  # of a wave that is not lost in noise
    floor: float  # the least height of any lobe

    @property
    def determined(self) -> BoolArray:
        height = np.abs(self.values).max(axis=1)
        length_ms = (self.offset - self.onset) * STEP_MS
        possible = (length_ms >= LENGTH_MS[0]) & (length_ms <= LENGTH_MS[1])
        return np.asarray(possible & (height > self.least_height))

    @property
    def snr(self) -> FloatArray:
        return np.asarray(np.abs(self.values).max(axis=1) / self.noise)

    def coefficients(self) -> Array:
        """W, (waves, scales, times)."""
        flat = self.values.astype(np.float32) @ _all_scales()
        return np.asarray(flat.view(np.complex64).reshape(-1, len(SCALES_MS), len(TIMES)))


def cut_out(
    record: Record, waves: Waves, smoothing_ms: float, min_snr: float, min_height_mv: float
) -> Iterator[Cutouts]:
    """`waves` in their order, a batch at a time."""
    leads, column = np.unique(waves.lead, return_inverse=True)
    raw = np.column_stack([record.lead(lead) for lead in leads])
    signal, fs = dsp.resample(raw - raw.mean(axis=0), record.fs, RATE_HZ)
    signal = dsp.remove_mains(signal, fs)
    smooth = dsp.gaussian_smooth(signal, fs, smoothing_ms)
    smoothing_gain, gains = _noise_gains(smoothing_ms)
    roughness = _roughness(signal) * smoothing_gain
    gaps = _gap_counts(record, leads)
    floor = min_height_mv if record.calibrated else 0.0

    for first in range(0, len(waves), BATCH):
        batch, lead = waves[first : first + BATCH], column[first : first + BATCH]
        onset, peak, offset = np.array([batch.onset, batch.peak, batch.offset]) * fs / record.fs
        onset, offset = _complete(smooth, lead, onset, peak, offset)
        middle = np.rint((onset + offset) / 2).astype(int)
        around = np.arange(-steps(NOISE_REACH_MS), steps(NOISE_REACH_MS) + 1, 2)
        noise = np.quantile(_take(roughness, lead, middle, around), NOISE_QUANTILE, axis=1)
        noise = noise / NOISE_QUANTILE_SD + TINY
        ends = np.rint(np.array([onset, offset]) * record.fs / fs).astype(int) + np.c_[[0, 1]]
        whole = np.ptp(gaps[ends.clip(0, len(gaps) - 1), lead], axis=0) == 0
        onset, peak, offset = onset - middle, peak - middle, offset - middle
        values = _level(_take(smooth, lead, middle, TIMES), onset, offset) * whole[:, None]
        least = np.maximum(min_snr * noise, floor)
        yield Cutouts(values, onset, offset, peak, noise, gains, least, floor)


def heights(values: FloatArray, wave: IntArray, time: FloatArray) -> FloatArray:
    """The value of each `wave` at its `time`, between the steps."""
    place = (time + HALF).clip(0, 2 * HALF - 1e-3)
    left = place.astype(int)
    return np.asarray(values[wave, left] + (place - left) * np.diff(values, axis=1)[wave, left])


def _take(signal: FloatArray, lead: IntArray, at: IntArray, times: IntArray) -> FloatArray:
    return signal[(at[:, None] + times).clip(0, len(signal) - 1), lead[:, None]]


def _level(pieces: FloatArray, onset: FloatArray, offset: FloatArray) -> FloatArray:
    rows = np.arange(len(pieces))
    # Before the onset the signal is quiet, so its level can be read from more samples.
    first = np.mean([heights(pieces, rows, onset - back) for back in range(3)], axis=0)
    last = heights(pieces, rows, offset)
    share = (TIMES - onset[:, None]) / (offset - onset + TINY)[:, None]
    chord = first[:, None] + (last - first)[:, None] * share
    return np.where((share > 0) & (share < 1), pieces - chord, 0)


def _complete(
    smooth: FloatArray, lead: IntArray, onset: FloatArray, peak: FloatArray, offset: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Where a bound is missing, a usual length around the wave's slopes, short of the QRS."""
    if np.isfinite(onset + offset).all():
        return onset, offset
    at = np.rint(peak).astype(int)
    slope = np.gradient(_take(smooth, lead, at, TIMES), axis=1)
    own = np.abs(slope[:, np.abs(TIMES) <= steps(FLANKS_MS / 2)]).max(axis=1, keepdims=True)
    steep = (np.abs(slope) > QRS_SLOPE * own) & (steps(FLANKS_MS / 2) < TIMES)
    latest = np.where(steep.any(axis=1), TIMES[steep.argmax(axis=1)] - steps(QRS_GUARD_MS), HALF)
    weights = slope**2 * (np.abs(TIMES) <= steps(USUAL_REACH_MS)) * (latest[:, None] > TIMES)
    middle = weights @ TIMES / (weights.sum(axis=1) + TINY)
    reach = steps(USUAL_REACH_MS)
    return (
        np.where(np.isfinite(onset), onset, at + middle - reach),
        np.where(np.isfinite(offset), offset, at + np.minimum(middle + reach, latest)),
    )


def _roughness(signal: FloatArray) -> FloatArray:
    """|Re W| at a fine scale, in units that white noise of SD 1 would give an SD of 1."""
    from scipy.ndimage import correlate1d

    even = wavelet(NOISE_SCALE_MS / STEP_MS).real
    return np.asarray(np.abs(correlate1d(signal, even / np.linalg.norm(even), axis=0)))


def _gap_counts(record: Record, leads: Array) -> IntArray:
    """(samples + 1, leads): how many samples are missing before each; one row if none is."""
    if not record.missing.any():
        return np.zeros((1, len(leads)), int)
    missing = record.missing[:, [record.leads.index(lead) for lead in leads]]
    return np.pad(np.cumsum(missing, axis=0), ((1, 0), (0, 0)))


@cache
def _noise_gains(smoothing_ms: float) -> tuple[float, FloatArray]:
    """What the smoothing leaves of white noise, and what each scale's even part leaves of that."""
    bell = dsp.gaussian_smooth((TIMES == 0).astype(float), RATE_HZ, smoothing_ms)
    left = [np.linalg.norm(np.convolve(bell, wavelet(s / STEP_MS).real)) for s in SCALES_MS]
    return float(np.linalg.norm(bell)), np.array(left) / np.linalg.norm(bell)


@cache
def _all_scales() -> FloatArray:
    matrices = [operator(len(TIMES), sigma_ms / STEP_MS) for sigma_ms in SCALES_MS]
    return np.hstack(matrices).view(np.float32)
