"""The detector's time grid, and work on pieces of signal: arrays of (beats, leads, time)."""

import numpy as np

from atrialab import dsp
from atrialab.plugin import Array, FloatArray, IntArray
from atrialab_plugins.gabor.wavelet import energy

RATE_HZ = 250.0  # the paper's; every record is brought to it
STEP_MS = 1000 / RATE_HZ
TINY = 1e-12
SHAPE_SCALE_MS = 18.0  # σ at which P waves are compared
OUTLINE = np.array([-12, -6, 0, 6, 12])  # steps from a P wave's centre


def steps(ms: float) -> int:
    return round(ms / STEP_MS)


def cut(
    signal: FloatArray,
    starts: IntArray,
    length: int,
    between: tuple[IntArray, IntArray] | None = None,
) -> FloatArray:
    """`length` samples from each of `starts`, held constant outside `between` if it is given."""
    if between is None:
        return dsp.segments(signal, starts, length).transpose(0, 2, 1)
    times = np.clip(starts[:, None] + np.arange(length), between[0][:, None], between[1][:, None])
    return np.asarray(signal[times.clip(0, len(signal) - 1)].transpose(0, 2, 1))


def nearby(count: int, reach: int) -> FloatArray:
    """(count, count): 1 where two rows are at most `reach` apart."""
    order = np.arange(count)
    return np.asarray(np.abs(order[:, None] - order) <= reach, np.float32)


def average(weights: FloatArray, values: Array) -> Array:
    """For each row of `weights`, the weighted mean of the rows of `values`; 0 if it has none."""
    shares = weights / (weights.sum(axis=1, keepdims=True) + TINY)
    return np.tensordot(shares.astype(np.float32), values, 1)


def likeness(one: Array, other: Array) -> FloatArray:
    """1 for equal pieces, 0 for unrelated ones, -1 for opposite ones. Size counts too."""
    shared = (one * other.conj()).real.sum(axis=(-2, -1))
    return np.asarray(2 * shared / ((energy(one) + energy(other)).sum(axis=(-2, -1)) + TINY))


def outlines(coefficients: Array, centres: IntArray) -> Array:
    """A wave's shape in few numbers: its coefficients at five times around each centre."""
    times = (centres[:, None] + OUTLINE).clip(0, coefficients.shape[-1] - 1)
    return np.take_along_axis(coefficients, times[:, None], axis=-1)


def mutual_likeness(pieces: Array) -> FloatArray:
    """`likeness` of every pair."""
    flat = pieces.reshape(len(pieces), -1)
    products = (flat @ flat.conj().T).real
    sizes = np.diag(products)
    return np.asarray(2 * products / (sizes[:, None] + sizes + TINY))


def reach(excess: FloatArray, doubt: float) -> FloatArray:
    """How many steps along the last axis give the largest sum of `excess`.

    Unlike a threshold crossing, this passes over a short dip. Lengths whose sums are within about
    `doubt` of the best are averaged, so that the result does not jump between near equals.
    """
    total = np.cumsum(excess, axis=-1)
    odds = np.exp(np.maximum((total - total.max(axis=-1, keepdims=True)) / doubt, -30))
    return np.asarray(odds @ np.arange(excess.shape[-1], dtype=odds.dtype) / odds.sum(axis=-1))
