"""Bring like waves into step, to a fraction of a sample."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from atrialab.dsp import segments
from atrialab.plugin import FloatArray

ROUNDS = 3  # each sharpens the template for the next
SINC_REACH = 8  # samples; a Lanczos kernel this long is flat to about 0.4 of the rate
TINY = 1e-30  # in place of the zero that a flat stretch would divide by


def cut(signal: FloatArray, starts: FloatArray, length: int) -> FloatArray:
    """`length` samples from each of the fractional `starts`: (starts, length, leads)."""
    whole = np.floor(starts).astype(int)
    distance = np.arange(1 - SINC_REACH, SINC_REACH + 1) - (starts - whole)[:, None]
    taps = np.sinc(distance) * np.sinc(distance / SINC_REACH)
    taps /= taps.sum(axis=1, keepdims=True)
    wide = segments(signal, whole + 1 - SINC_REACH, length + 2 * SINC_REACH - 1)
    windows = sliding_window_view(wide, 2 * SINC_REACH, axis=1)
    return np.asarray(np.einsum("wtlk,wk->wtl", windows, taps))


def align(
    signal: FloatArray, starts: FloatArray, length: int, reach: int
) -> tuple[FloatArray, FloatArray]:
    """Move each of `starts` by up to `reach` samples to where it best matches the template.

    Returns the new starts, whose usual move is zero, and each wave's correlation with the
    template. Level and slope are ignored, since the baseline wanders.
    """
    whole = np.rint(starts).astype(int)
    wide = segments(signal, whole - reach, length + 2 * reach)
    candidates = sliding_window_view(wide, length, axis=1)  # (waves, lags, leads, samples)
    aligned = starts
    norms = _norms(wide, length)
    template, correlation = _template(cut(signal, aligned, length))
    for _ in range(ROUNDS):
        aligned = whole - reach + _peaks(np.einsum("wklt,tl->wk", candidates, template) / norms)
        aligned -= np.median((aligned - starts)[correlation >= np.median(correlation)])
        template, correlation = _template(cut(signal, aligned, length))
    return aligned, correlation


def _template(waves: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The prevailing shape, and each wave's correlation with it.

    The median of two shapes is like neither, so it is taken again over the better half.
    """
    waves = _detrended(waves)
    shapes = waves / np.maximum(np.linalg.norm(waves, axis=(1, 2), keepdims=True), TINY)
    correlation = np.zeros(len(waves))
    for _ in range(ROUNDS):
        template = np.median(shapes[correlation >= np.median(correlation)], axis=0)
        template /= max(float(np.linalg.norm(template)), TINY)
        correlation = np.einsum("wtl,tl->w", shapes, template)
    return template, correlation


def _trends(length: int) -> FloatArray:
    """A level and a slope, orthonormal: (length, 2)."""
    return np.linalg.qr(np.vander(np.arange(length, dtype=float), 2)).Q


def _detrended(waves: FloatArray) -> FloatArray:
    trends = _trends(waves.shape[1])
    return waves - trends @ (trends.T @ waves)


def _norms(wide: FloatArray, length: int) -> FloatArray:
    """The norm of every detrended stretch of `length` samples: (waves, lags)."""
    wide = wide - wide.mean(axis=1, keepdims=True)
    energy = sliding_window_view((wide**2).sum(axis=2), length, axis=1).sum(axis=2)
    in_trends = sliding_window_view(wide, length, axis=1) @ _trends(length)
    return np.asarray(np.sqrt(np.maximum(energy - (in_trends**2).sum(axis=(2, 3)), TINY)))


def _peaks(curves: FloatArray) -> FloatArray:
    """Where each row is highest, by a parabola through its three highest samples."""
    top = np.clip(curves.argmax(axis=1), 1, curves.shape[1] - 2)
    before, at, after = (curves[np.arange(len(curves)), top + step] for step in (-1, 0, 1))
    bend = np.minimum(before - 2 * at + after, -TINY)
    return np.asarray(top + np.clip((before - after) / (2 * bend), -1, 1))
