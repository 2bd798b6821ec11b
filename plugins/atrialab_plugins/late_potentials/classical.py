"""The classical analysis of a signal-averaged P wave: band-pass, vector magnitude, its bounds."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from atrialab.dsp import bandpass
from atrialab.plugin import FloatArray, Skip
from atrialab_plugins.late_potentials.landmarks import extended

Direction = Literal["bidirectional", "zero-phase", "forward"]

POLES = 4  # at each edge of the band, in all
SETTLING_PERIODS = 4  # of the band's lower edge
SUSTAINED_MS = 5.0
SHORTEST_MS = 50.0  # less is only the tip of a P wave
ONSET_SEARCH_MS = 130.0  # before the P wave's middle
# The threshold is this many times the noise, for one, two, and three or more leads. The magnitude
# of few leads swings more; each factor is about its mean and three standard deviations.
NOISE_FACTORS = (2.7, 2.2, 2.0)


@dataclass(frozen=True)
class Band:
    """A Butterworth band-pass, and the direction in which it runs."""

    low_hz: float
    high_hz: float
    direction: Direction

    def apply(self, wave: FloatArray, fs: float, middle: int) -> FloatArray:
        """Filter (samples, leads). Bidirectional runs inward to `middle`, so no ringing escapes."""
        from scipy.signal import butter, sosfilt

        pad = round(SETTLING_PERIODS * fs / self.low_hz)
        long = extended(wave, fs, pad)
        if self.direction == "zero-phase":
            return bandpass(long, fs, self.low_hz, self.high_hz, POLES // 2)[pad:-pad]
        sections = butter(POLES, (self.low_hz, self.high_hz), "bandpass", fs=fs, output="sos")
        result: FloatArray = sosfilt(sections, long - long[0], axis=0)[pad:-pad]
        if self.direction == "bidirectional":
            backward = sosfilt(sections, long[::-1] - long[-1], axis=0)[::-1]
            result[middle:] = backward[pad + middle : -pad]
        return result


def threshold_uv(noise_uv: float, leads: int, least_uv: float) -> float:
    return max(least_uv, NOISE_FACTORS[min(leads, len(NOISE_FACTORS)) - 1] * noise_uv)


def filtered_bounds(
    magnitude: FloatArray, fs: float, middle: int, threshold: float
) -> tuple[int, int]:
    """The filtered P wave's first sample, and the one after its last. `Skip` if it has none."""
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    width = round(SUSTAINED_MS * fs / 1000)
    sustained = uniform_filter1d(magnitude, width) > threshold
    earliest = middle - round(ONSET_SEARCH_MS * fs / 1000)
    # Smoothing tells the wave from noise; the unsmoothed magnitude says just where it is.
    inside = (maximum_filter1d(sustained, width) & (magnitude > threshold))[earliest:]
    above = earliest + np.flatnonzero(inside)
    long_enough = len(above) and np.ptp(above) >= SHORTEST_MS * fs / 1000
    if not (long_enough and above[0] < middle < above[-1]):
        raise Skip(f"the filtered P wave does not rise clearly above {threshold:.1f} µV")
    if above[0] < earliest + width // 2:
        raise Skip(f"the filtered signal is not below {threshold:.1f} µV before the P wave")
    if above[-1] >= len(magnitude) - width // 2:
        raise Skip(f"the filtered P wave does not fall below {threshold:.1f} µV before the QRS")
    return int(above[0]), int(above[-1]) + 1
