"""The indices that are read from the signal. Waves are arrays of (waves, time, ...), levelled."""

import numpy as np

from atrialab.plugin import BoolArray, FloatArray

LEAST_LOBE = 0.2  # of a wave's height; a smaller deflection is no phase of its own
LEAST_LOBE_MV = 0.015
LEAST_NET_SHARE = 0.1  # of the whole frontal area, for the net area to have a direction


def levelled(waves: FloatArray, onset: FloatArray, offset: FloatArray) -> FloatArray:
    """Less the line through the values at the bounds, which count from the time axis's middle."""
    half = waves.shape[1] // 2
    places = np.rint(np.nan_to_num([onset, offset])).astype(int).clip(-half, half) + half
    first, last = waves[np.arange(len(waves)), places][:, :, None]
    share = (np.arange(-half, half + 1) - onset[:, None]) / np.maximum(offset - onset, 1)[:, None]
    return np.asarray(waves - first - (last - first) * share.clip(0, 1)[..., None])


def within(waves: FloatArray, onset: FloatArray, offset: FloatArray) -> FloatArray:
    """Zero outside the bounds, which count from the middle of the time axis."""
    times = np.arange(waves.shape[1]) - waves.shape[1] // 2
    return np.asarray(waves * ((times >= onset[:, None]) & (times <= offset[:, None]))[..., None])


def amplitude(waves: FloatArray) -> FloatArray:
    """The largest deflection, with its sign."""
    highest, lowest = waves.max(axis=1), waves.min(axis=1)
    return np.asarray(np.where(highest >= -lowest, highest, lowest))


def area(waves: FloatArray, fs: float) -> FloatArray:
    """Of both phases, in the signal's unit times ms."""
    return np.asarray(np.abs(waves).sum(axis=1) * 1000 / fs)


def axis_degrees(lead_i: FloatArray, lead_ii: FloatArray) -> FloatArray:
    """The direction of the net area, with lead I at 0° and lead II at 60°."""
    vector = lead_i + 1j * (2 * lead_ii - lead_i) / np.sqrt(3)
    net = vector.sum(axis=1)
    directed = np.abs(net) > LEAST_NET_SHARE * np.abs(vector).sum(axis=1)
    return np.where(directed, np.degrees(np.angle(net)), np.nan)


def terminal_force(v1: FloatArray, fs: float) -> FloatArray:
    """Duration times depth of the final negative phase, in mV·ms. It is 0 if there is none."""
    times, deepest = np.arange(v1.shape[1]), v1.argmin(axis=1)[:, None]
    depth, least = -v1.min(axis=1), _least_lobe(v1, LEAST_LOBE_MV)
    start = np.where((v1 >= 0) & (times < deepest), times, -1).max(axis=1)
    stop = np.where((v1 >= 0) & (times > deepest), times, len(times)).min(axis=1)
    final = np.where(times > deepest, v1, 0).max(axis=1) < least
    force = depth * (stop - start - 1) * 1000 / fs
    return np.asarray(force * (final & (depth >= LEAST_LOBE_MV)) + 0 * depth)  # NaN stays NaN


def plus_minus(waves: FloatArray, floor: float) -> BoolArray:
    """Whether a positive phase is followed by a negative one."""
    clear = np.minimum(waves.max(axis=1), -waves.min(axis=1)) >= _least_lobe(waves, floor)
    return np.asarray(clear & (waves.argmax(axis=1) < waves.argmin(axis=1)))


def _least_lobe(waves: FloatArray, floor: float) -> FloatArray:
    return np.asarray(np.maximum(LEAST_LOBE * np.abs(waves).max(axis=1), floor))
