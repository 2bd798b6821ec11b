"""Zero-phase filters and resampling. SciPy is imported late, so that plugins load at once."""

from fractions import Fraction
from functools import lru_cache

import numpy as np

from atrialab._data.arrays import Array, FloatArray, IntArray

MAINS_HZ = (50.0, 60.0)


def bandpass(
    signal: FloatArray, fs: float, low_hz: float | None, high_hz: float | None, order: int = 2
) -> FloatArray:
    """Butterworth, forward and backward. An edge that is None or above Nyquist is left open."""
    from scipy.signal import sosfiltfilt

    if high_hz is not None and high_hz >= fs / 2:
        high_hz = None
    if not (low_hz or high_hz) or len(signal) < 2:
        return np.asarray(signal, float)
    # Mirroring for a period of the lowest frequency keeps the ends free of transients.
    padding = min(len(signal) - 1, round(fs / low_hz if low_hz else 3 * fs / (high_hz or fs)))
    sections = _butterworth(fs, low_hz, high_hz, order)
    return np.asarray(sosfiltfilt(sections, signal, axis=0, padtype="even", padlen=padding))


@lru_cache
def _butterworth(fs: float, low_hz: float | None, high_hz: float | None, order: int) -> Array:
    from scipy.signal import butter

    if low_hz and high_hz:
        return np.asarray(butter(order, (low_hz, high_hz), "bandpass", fs=fs, output="sos"))
    shape = "highpass" if low_hz else "lowpass"
    return np.asarray(butter(order, low_hz or high_hz, shape, fs=fs, output="sos"))


def remove_mains(signal: FloatArray, fs: float, quality: float = 20.0) -> FloatArray:
    """Notches at 50 and 60 Hz, where the rate reaches them."""
    from scipy.signal import iirnotch, sosfiltfilt

    notches = [np.concatenate(iirnotch(hz, quality, fs=fs)) for hz in MAINS_HZ if hz < fs / 2]
    if not notches or len(signal) < 2:
        return np.asarray(signal, float)
    return np.asarray(sosfiltfilt(notches, signal, axis=0, padlen=min(len(signal) - 1, round(fs))))


def gaussian_smooth(signal: FloatArray, fs: float, sigma_ms: float) -> FloatArray:
    """Convolve with a Gaussian of unit area."""
    from scipy.ndimage import gaussian_filter1d

    if sigma_ms <= 0:
        return signal
    return np.asarray(gaussian_filter1d(signal, sigma_ms * fs / 1000, axis=0, mode="nearest"))


def resample(signal: FloatArray, fs: float, target_fs: float) -> tuple[FloatArray, float]:
    """The signal at about `target_fs`, and the exact rate reached. Sample 0 keeps its time."""
    from scipy.signal import resample_poly

    ratio = Fraction(target_fs / fs).limit_denominator(200)
    if ratio == 1:
        return signal, fs
    result = resample_poly(signal, ratio.numerator, ratio.denominator, axis=0, padtype="edge")
    return result, fs * ratio.numerator / ratio.denominator


def segments(signal: FloatArray, starts: IntArray, length: int) -> FloatArray:
    """`length` samples from each of `starts`: (starts, length[, leads]). The ends are repeated."""
    return np.take(signal, np.asarray(starts)[:, None] + np.arange(length), axis=0, mode="clip")
