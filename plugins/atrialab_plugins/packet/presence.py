"""Whether a beat has a P wave: a P wave repeats before the QRS, fibrillation and noise do not.

A `band` is (beats, samples, leads). Every judgement rests on the nearest beats only, so that it
follows changes of rhythm and does not depend on where a long record is cut.
"""

import numpy as np

from atrialab.plugin import BoolArray, FloatArray, IntArray

NEIGHBOURS = 6  # on each side
ALIKE_SHARE = 0.35  # of the neighbours; under half, so that bigeminy keeps its P waves
IRREGULAR_RR = 0.08  # a change from beat to beat by this share makes a pulse wholly irregular
IRREGULAR_PENALTY = 0.4  # the further similarity that such a pulse asks for
STEADY_SHARE = 0.6  # where so many neighbours have a P wave,
STEADY_RELIEF = 0.3  # a beat needs this much less similarity
TINY = 1e-200


def neighbours(beats: int) -> IntArray:
    """For each beat the nearest beats, itself among them: (beats, up to 2 NEIGHBOURS + 1)."""
    count = min(beats, 2 * NEIGHBOURS + 1)
    first = np.clip(np.arange(beats) - NEIGHBOURS, 0, beats - count)
    rows: IntArray = first[:, None] + np.arange(count)
    return rows


def lead_weights(band: FloatArray, near: IntArray) -> FloatArray:
    """(beats, 1, leads), from 0 to 1: low where a lead changes more from beat to beat than most."""
    change = np.square(band - np.roll(band, 1, axis=0)).sum(axis=1)
    noise = np.median(change[near], axis=1)
    live = np.where(noise > 0, noise, noise.max(axis=1, keepdims=True))  # a flat lead sets no bar
    usual = np.median(live, axis=1, keepdims=True) + TINY
    weights: FloatArray = np.sqrt(usual / (usual + noise))[:, None]
    return weights


def similarity(band: FloatArray, near: IntArray) -> FloatArray:
    """Each beat against each of its neighbours: 1 for the same shape and size, 0 if unrelated."""
    flat = band.reshape(len(band), -1)
    energy = np.einsum("bi,bi->b", flat, flat)
    shared = np.column_stack([np.einsum("bi,bi->b", flat, flat[other]) for other in near.T])
    result: FloatArray = 2 * shared / (energy[:, None] + energy[near] + TINY)
    return result


def typical(band: FloatArray, near: IntArray, alike: FloatArray) -> FloatArray:
    """Each beat averaged with those of its neighbours that resemble it."""
    weights = np.maximum(alike, 1e-3) ** 2
    weights /= weights.sum(axis=1, keepdims=True)
    total = np.zeros_like(band)
    for other, weight in zip(near.T, weights.T, strict=True):
        total += weight[:, None, None] * band[other]
    return total


def repeats(alike: FloatArray, near: IntArray, rr_s: FloatArray, least: float) -> BoolArray:
    """Whether enough of its neighbours resemble each beat. A lone beat passes."""
    if len(alike) == 1:
        return np.ones(1, bool)
    others = np.sort(alike, axis=1)[:, :-1]
    margin = np.quantile(others, 1 - ALIKE_SHARE, axis=1) - least
    margin -= IRREGULAR_PENALTY * _irregularity(rr_s[near])
    steady = (margin[near] >= 0).mean(axis=1) >= STEADY_SHARE
    present: BoolArray = margin + STEADY_RELIEF * steady >= 0
    return present


def _irregularity(rr_s: FloatArray) -> FloatArray:
    """From 0 to 1. Intervals are also compared two and three apart, as bigeminy is regular."""
    lags = range(1, min(4, rr_s.shape[1]))
    change = np.min([np.median(np.abs(rr_s[:, n:] - rr_s[:, :-n]), axis=1) for n in lags], axis=0)
    share: FloatArray = np.minimum(change / np.median(rr_s, axis=1) / IRREGULAR_RR, 1)
    return share
