"""What CinC 2017 teaches. A record has one label, so an earlier model supplies the waves."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from atrialab.dsp import true_runs
from atrialab.plugin import BoolArray, IntArray, Record
from atrialab_plugins.unet.grid import NOISE, P_PEAK, QRS, Floats, P
from atrialab_plugins.unet.resampling import resample
from atrialab_plugins.unet.training.guesses import ABSENT, NEAR, predict, sure_marks
from atrialab_plugins.unet.training.labelled_data import P_CHANNELS, throughout
from atrialab_plugins.unet.training.strips import (
    STRIP_HZ,
    Source,
    Strip,
    for_one_lead,
    make_source,
)
from atrialab_plugins.unet.training.torch_net import Network

LABELS = {"N": "sinus", "A": "fibrillation", "O": "other", "~": "noise"}
BEFORE_QRS = round(0.36 * STRIP_HZ)  # where a conducted P wave lies
AFTER_QRS = round(0.44 * STRIP_HZ)
HALF_QRS = round(0.07 * STRIP_HZ)
FEWEST_BEATS = 4
LIKE_QRS = 0.6  # correlation of a QRS's slope with that of the record's median QRS
SHORTEST_CYCLE, LONGEST_CYCLE = 0.8, 1.35  # of the usual one, for a beat that is on time
LEAST_MEAN_P_MARK = {"sinus": 0.15, "other": 0.55}
LEAST_NOISE = 0.12  # RMS beside a QRS of unit height, for a record to lend its noise
SHORTEST_NOISE_S = 20


@dataclass(frozen=True)
class _Beats:
    """The middle of each QRS of the usual shape, and facts about the cycle that it ends."""

    at: IntArray
    on_time: BoolArray
    undisturbed: BoolArray  # no other QRS was marked in the cycle

    def cycles(self, chosen: BoolArray) -> list[slice]:
        return [slice(self.at[i - 1], self.at[i] + 1) for i in np.flatnonzero(chosen)]

    def cover(self, chosen: BoolArray, samples: int) -> BoolArray:
        covered = np.zeros(samples, bool)
        for cycle in self.cycles(chosen):
            covered[cycle] = True
        widened: BoolArray = maximum_filter1d(covered, NEAR)
        return widened


def from_cinc(record: Record, reference: str, teacher: Network) -> tuple[Source, Floats | None]:
    """The record as a source, and its noise if it is a noisy record of normal rhythm."""
    label = LABELS[reference]
    grid = resample(record.signal, record.fs, STRIP_HZ)
    signal = np.ascontiguousarray(grid.signal[:, : int(len(record) / grid.step)].T)
    predicted = predict(teacher, signal)
    predicted[:, 1] = predicted[:, 0]
    strip = Strip(signal, sure_marks(predicted))
    marks, rhythm = strip.marks[:, 1], throughout(strip, label)
    beats = _usual_beats(signal[:, 0], predicted[:, 0, QRS])
    if label == "noise":
        marks[:] = np.nan
        marks[np.ix_(~beats.cover(beats.on_time, len(signal)), np.array(P_CHANNELS))] = 0
    else:
        # A readable record may still have bad seconds, in which the teacher is not to be trusted.
        unreadable = ~beats.cover(beats.undisturbed, len(signal))
        marks[unreadable], rhythm[unreadable, NOISE] = np.nan, np.nan
        marks[:, P_CHANNELS] = 0 if label == "fibrillation" else np.nan
        if label != "fibrillation" and beats.on_time.sum() >= FEWEST_BEATS:
            _mark_conducted_p(marks, predicted[:, 0], beats, label)
    strip.marks[:, 0] = for_one_lead(marks)
    noise = _noise(signal[:, 0], beats) if label == "sinus" else None
    return make_source(strip, rhythm), noise


def _usual_beats(lead: Floats, qrs_mark: Floats) -> _Beats:
    every = true_runs(qrs_mark > 0.5).sum(axis=1) // 2
    every = every[(every >= BEFORE_QRS) & (every < len(lead) - AFTER_QRS)]
    like = np.empty(0, int)
    if len(every) >= FEWEST_BEATS:
        slopes = np.diff(lead[every[:, None] + np.arange(-HALF_QRS, HALF_QRS)])
        like = np.flatnonzero(np.corrcoef(np.median(slopes, axis=0), slopes)[0, 1:] > LIKE_QRS)
    if len(like) < FEWEST_BEATS:
        return _Beats(every[:0], np.empty(0, bool), np.empty(0, bool))
    cycles = np.diff(every[like]) / np.median(np.diff(every[like]))
    on_time = (cycles > SHORTEST_CYCLE) & (cycles < LONGEST_CYCLE)
    return _Beats(every[like], np.r_[False, on_time], np.r_[False, np.diff(like) == 1])


def _mark_conducted_p(marks: Floats, predicted: Floats, beats: _Beats, label: str) -> None:
    """Put one P wave before each beat that is on time, where the teacher marks it on average.

    The average over a record's beats is right far more often than the teacher is on one beat.
    """
    chosen = beats.on_time if label == "sinus" else beats.on_time & beats.undisturbed
    if chosen.sum() < FEWEST_BEATS:
        return
    reach = min(BEFORE_QRS, int(0.6 * np.median(np.diff(beats.at))))
    mean = predicted[beats.at[chosen, None] + np.arange(-reach, 0), P].mean(axis=0)
    waves = true_runs(mean > mean.max() / 2)
    if mean.max() < LEAST_MEAN_P_MARK[label] or len(waves) > 1 or waves[0, 0] == 0:
        return
    wave = np.clip(0.5 + 2 * (mean / mean.max() - 0.5), 0, 1)
    for cycle in beats.cycles(chosen):
        own, guessed = marks[cycle], predicted[cycle]
        own[:, P] = 0
        if label == "other":  # it may hold P waves that no QRS follows
            own[guessed[:, P] > ABSENT, P] = np.nan
        else:  # between two beats of normal rhythm, a doubtful QRS is an artefact
            doubtful = maximum_filter1d(guessed[:, QRS], NEAR) < 0.95
            doubtful[:NEAR], doubtful[-NEAR:] = False, False
            own[doubtful, QRS] = 0
        own[-reach - 1 : -1, P] = wave[-(len(own) - 1) :]
        own[:, P_PEAK] = np.where(own[:, P] == 0, 0, np.nan)


def _noise(lead: Floats, beats: _Beats) -> Floats | None:
    """What is left without the median beat, at the network's rate and beside a unit QRS."""
    if beats.on_time.sum() < 0.7 * len(beats.at) or len(lead) < SHORTEST_NOISE_S * STRIP_HZ:
        return None
    if len(beats.at) < FEWEST_BEATS:
        return None
    cycle = int(np.median(np.diff(beats.at)))
    offsets = np.arange(-min(BEFORE_QRS, int(0.4 * cycle)), min(AFTER_QRS, int(0.6 * cycle)))
    shapes = lead[beats.at[:, None] + offsets]
    median = np.median(shapes - shapes.mean(axis=1, keepdims=True), axis=0)
    median -= np.linspace(median[0], median[-1], len(median))
    rest, in_qrs = lead.copy(), np.zeros(len(lead), bool)
    for beat in beats.at:
        rest[beat + offsets] -= median
        in_qrs[beat - HALF_QRS : beat + HALF_QRS] = True  # no two QRS cancel well enough
    rest[in_qrs] = np.interp(np.flatnonzero(in_qrs), np.flatnonzero(~in_qrs), rest[~in_qrs])
    rest = rest[beats.at[0] : beats.at[-1] : 2] / np.abs(median[8:] - median[:-8]).max()
    long_enough = len(rest) > SHORTEST_NOISE_S * STRIP_HZ // 3
    return rest - rest.mean() if long_enough and LEAST_NOISE < rest.std() < 1 else None
