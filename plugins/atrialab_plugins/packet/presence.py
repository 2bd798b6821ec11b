"""Whether a beat has a P wave: a P wave repeats before the QRS, fibrillation and noise do not."""

import numpy as np

from atrialab.plugin import BoolArray, FloatArray, IntArray

NEIGHBOURS = 6  # on each side
ALIKE_SHARE = 0.35  # of the neighbours; under half, so that bigeminy keeps its P waves
IRREGULAR_RR = 0.08
IRREGULAR_PENALTY = 0.3


def neighbours(beats: int) -> IntArray:
    """For each beat the nearest beats, itself among them: (beats, up to 2 NEIGHBOURS + 1)."""
    count = min(beats, 2 * NEIGHBOURS + 1)
    first = np.clip(np.arange(beats) - NEIGHBOURS, 0, beats - count)
    rows: IntArray = first[:, None] + np.arange(count)
    return rows


def similarity(band: FloatArray, near: IntArray) -> FloatArray:
    """Each beat against each of its neighbours: 1 for the same shape and size, 0 if unrelated."""
    flat = band.reshape(len(band), -1)
    energy = np.einsum("bi,bi->b", flat, flat)
    shared = np.column_stack([np.einsum("bi,bi->b", flat, flat[other]) for other in near.T])
    result: FloatArray = 2 * shared / np.maximum(energy[:, None] + energy[near], 1e-30)
    return result


def typical(band: FloatArray, near: IntArray, alike: FloatArray) -> FloatArray:
    """Each beat's band averaged with those of the neighbours that resemble it."""
    weights = np.maximum(alike, 1e-3) ** 2
    weights /= weights.sum(axis=1, keepdims=True)
    total = np.zeros_like(band)
    for other, weight in zip(near.T, weights.T, strict=True):
        total += weight[:, None, None] * band[other]
    return total


def repeats(alike: FloatArray, near: IntArray, rr_s: FloatArray, least: float) -> BoolArray:
    """Whether enough neighbours resemble each beat. An irregular pulse asks for more."""
    if alike.shape[1] == 1:
        return np.ones(len(alike), bool)
    others = np.sort(alike, axis=1)[:, :-1]
    support = np.quantile(others, 1 - ALIKE_SHARE, axis=1)
    local = rr_s[near]
    # Against the beat before last as well, since bigeminy is a regular pattern.
    lags = range(1, min(4, local.shape[1]))
    change = np.min([np.median(np.abs(local[:, n:] - local[:, :-n]), axis=1) for n in lags], axis=0)
    irregular = np.minimum(change / np.median(local, axis=1) / IRREGULAR_RR, 1)
    present: BoolArray = support >= least + IRREGULAR_PENALTY * irregular
    return present
