"""Rebuilding chosen nodes of a wavelet packet tree. Nodes are numbered in frequency order."""

from collections.abc import Collection
from functools import lru_cache

import numpy as np

from atrialab.plugin import FloatArray

WAVELET = "db4"


def nodes_between(low_hz: float, high_hz: float, fs: float, level: int) -> range:
    """The nodes whose centres lie in the band."""
    width_hz = fs / 2 ** (level + 1)
    return range(round(low_hz / width_hz), round(high_hz / width_hz))


def rebuild(signal: FloatArray, level: int, nodes: Collection[int]) -> FloatArray:
    """The part of `signal` that lies in `nodes`, for all columns at once.

    The signal is taken as periodic, and its length must be a multiple of `2 ** level`. Only
    branches that hold both wanted and unwanted nodes are split, so few of them are computed.
    """
    import pywt

    def descend(values: FloatArray, depth: int, node: int) -> FloatArray:
        leaves = 2 ** (level - depth)
        wanted = sum(leaf // leaves == node for leaf in nodes)
        if wanted in (0, leaves):
            return values if wanted else np.zeros_like(values)
        smooth, detail = pywt.dwt(values, WAVELET, "periodization", axis=0)
        mirrored = node % 2  # decimation has reversed the spectrum of every odd node
        smooth = descend(smooth, depth + 1, 2 * node + mirrored)
        detail = descend(detail, depth + 1, 2 * node + 1 - mirrored)
        return np.asarray(pywt.idwt(smooth, detail, WAVELET, "periodization", axis=0))

    return descend(signal, 0, 0)


@lru_cache(maxsize=8)
def band_matrix(level: int, nodes: range, all_shifts: bool) -> FloatArray:
    """`rebuild` for cycles of `2 ** level` samples as a matrix, so that beats go in one batch.

    A decimated tree gives a wave a different shape wherever it lies. `all_shifts` averages the
    results over every shift of the cycle, which removes that.
    """
    size = 2**level
    matrix = rebuild(np.eye(size), level, nodes)
    if not all_shifts:
        return matrix
    lags = (np.arange(size)[:, None] - np.arange(size)) % size
    kernel = np.bincount(lags.ravel(), matrix.ravel()) / size
    circulant: FloatArray = kernel[lags]
    return circulant
