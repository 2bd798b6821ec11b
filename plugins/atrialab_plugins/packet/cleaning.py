"""Removing baseline drift and mains hum."""

import numpy as np

from atrialab import dsp
from atrialab.plugin import FloatArray
from atrialab_plugins.packet.nodes import rebuild

DRIFT_HZ = 0.67  # the slowest heart rate, 40 a minute

PAPER_HZ = 1000.0
PAPER_LEVEL = 12
PAPER_DRIFT_NODES = (0,)  # up to 0.12 Hz
PAPER_MAINS_NODES = (490, 491, 492)  # 59.8 to 60.2 Hz


def clean_with_filters(signal: FloatArray, fs: float) -> FloatArray:
    """A zero-phase high-pass, and notches at 50 and 60 Hz."""
    return dsp.remove_mains(dsp.bandpass(signal, fs, DRIFT_HZ, None), fs)


def clean_as_printed(signal: FloatArray, fs: float) -> FloatArray:
    """Subtract the paper's four nodes. Their numbers hold at 1000 Hz, so they are found there."""
    fast, fast_fs = dsp.resample(signal, fs, PAPER_HZ)
    block = 2**PAPER_LEVEL
    # Mirrored ends keep the jump of a periodic extension away from the signal.
    padding = [(block, block + -len(fast) % block)] + [(0, 0)] * (signal.ndim - 1)
    padded = np.pad(fast, padding, mode="symmetric")
    noise = rebuild(padded, PAPER_LEVEL, PAPER_DRIFT_NODES + PAPER_MAINS_NODES)
    noise, _ = dsp.resample(noise[block:], fast_fs, fs)
    return signal - noise[: len(signal)]
