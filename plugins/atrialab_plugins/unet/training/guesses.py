"""Marks that the network itself gives to signal that nobody has labelled."""

import numpy as np
import torch
from scipy.ndimage import maximum_filter1d

from atrialab.dsp import true_runs
from atrialab_plugins.unet.grid import BLOCK, P_PEAK, QRS, Floats, P, T, features, normalise
from atrialab_plugins.unet.training.strips import STRIP_HZ, Source, Strip, make_source
from atrialab_plugins.unet.training.torch_net import Network

GUESSED_S = 900  # at most, of one record
SHORTEST_GUESSED_S = 15
GUESSED_WEIGHT = 0.8  # beside the labelled part of the same record
SURE, ABSENT = 0.75, 0.2
NEAR = 41  # samples of a strip in which a mark's height is looked for


def predict(network: Network, signal: Floats) -> Floats:
    """Marks for a strip's signal, as the mean over both polarities."""
    padded = np.pad(signal[::2].T, ((0, 0), (0, -len(signal[::2]) % BLOCK)), "edge")
    inputs = torch.from_numpy(features(normalise(np.ascontiguousarray(padded))))[None]
    with torch.no_grad():
        logits = (network(inputs)[0] + network(-inputs)[0]) / 2
    coarse = logits.sigmoid()[0].numpy().transpose(1, 0, 2)
    marks = np.repeat(coarse, 2, axis=0)
    marks[1:-1:2] = (coarse[:-1] + coarse[1:]) / 2
    return marks[: len(signal)]


def sure_marks(predicted: Floats) -> Floats:
    """Waves of full height where the network is sure, none where it sees none, else NaN."""
    marks = predicted.copy()
    row = 0 if marks.shape[1] == 2 else -1  # one lead has no use for the joint output
    for kind, channels in ((P, [P, P_PEAK]), (QRS, [QRS]), (T, [T])):
        heights = maximum_filter1d(marks[:, :, kind], NEAR, axis=0)
        marks[:, :, kind] /= np.maximum(heights, SURE)
        factor = np.where(heights[:, row] > SURE, 1, np.where(heights[:, row] < ABSENT, 0, np.nan))
        marks[:, :, channels] *= factor[:, None, None]
    return marks


def guess(network: Network, source: Source) -> Source | None:
    """Label a long and mostly unlabelled record, leaving unknown whatever the network doubts."""
    part = slice(GUESSED_S * STRIP_HZ)
    signal, known = source.strip.signal[part], source.strip.marks[part]
    if len(signal) < SHORTEST_GUESSED_S * STRIP_HZ or np.isfinite(known[:, -1, P]).mean() > 0.3:
        return None
    marks = sure_marks(predict(network, signal))
    strip = Strip(signal, np.where(np.isnan(known), marks, known))
    guessed = make_source(strip, source.rhythm[part], source.weight * GUESSED_WEIGHT)
    if not len(guessed.anchors):
        return None
    # Irregular beats are rare and teach most.
    beats = true_runs(marks[:, -1, QRS] > 0.5)[:, 0]
    cycles = np.diff(beats)
    odd = beats[2:][np.abs(np.log(cycles[1:] / cycles[:-1])) > 0.2]
    guessed.anchors = np.concatenate([guessed.anchors[::20], np.repeat(odd, 15)])
    return guessed
