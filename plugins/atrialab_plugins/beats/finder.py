"""SleepECG's Pan-Tompkins detector, on one trace made from all leads."""

from typing import ClassVar

import numpy as np

from atrialab import dsp
from atrialab.plugin import BeatFinder, Beats, FloatArray, IntArray, Record

WORKING_HZ = 250.0  # one rate for all records, so that results do not depend on theirs
QRS_BAND_HZ = (5.0, 30.0)  # SleepECG's own
LEARNING_S = 2.0  # SleepECG sets its thresholds from this much signal, and cannot do with less
BLOCK_S = 2.0  # holds a beat at any rate above 30 a minute
LEAD_IN_S = 0.5
CENTRING_MS = 60.0
SAME_CYCLE_MS = 250.0  # beats are further apart at any rate under 240 a minute
FAR_HIGHER = 2.0
LEAST_HEIGHT = 0.15  # of a typical beat's


class SleepEcg(BeatFinder):
    """Beats from all leads, by SleepECG's version of Pan and Tompkins's adaptive thresholds.

    SleepECG takes one upright lead. So each lead is brought to 250 Hz, filtered to 5 to 30 Hz and
    weighted by how far its QRS complexes stand out of its background. The detector runs on the
    root of the leads' summed squares, which depends on neither their polarity nor their unit.
    A beat is marked at that trace's highest point, which lies in the QRS but need not be its R.

    It takes any rate from 100 to 2000 Hz. A flat record, or one under two seconds, has no beats.
    It cannot tell an ECG from noise: in noise alone it marks the largest deflections.
    """

    name: ClassVar[str] = "sleepecg"
    version: ClassVar[str] = "2"
    citation: ClassVar[str] = (
        "Brunner, Hofer (2023): SleepECG: a Python package for sleep staging based on heart rate. "
        "doi:10.21105/joss.05411. "
        "Pan, Tompkins (1985): A real-time QRS detection algorithm. doi:10.1109/TBME.1985.325532"
    )
    requires: ClassVar[tuple[str, ...]] = ("sleepecg",)
    install_hint: ClassVar[str] = "pip install sleepecg"

    def find(self, record: Record) -> Beats:
        from sleepecg import detect_heartbeats

        live = np.ptp(record.signal, axis=0) > 0 if len(record) else np.zeros(0, bool)
        if record.duration_s < LEARNING_S or not live.any():
            return Beats.empty()
        signal = record.signal[:, live].astype(float)
        signal, fs = dsp.resample(signal - np.median(signal, axis=0), record.fs, WORKING_HZ)
        trace = _combine(np.abs(dsp.bandpass(signal, fs, *QRS_BAND_HZ)), fs)

        # The thresholds are learnt at the start, so that must not be a stretch with the leads off.
        floor = LEAST_HEIGHT * _typical_peak(trace[:, None], fs)[0]
        start = max(0, int(np.argmax(trace > floor)) - round(LEAD_IN_S * fs))
        padded = np.pad(trace[start:], (0, round(LEARNING_S * fs)))
        marks = _centre(detect_heartbeats(padded, fs) + start, trace, fs)
        # In a pause SleepECG lowers its thresholds until it finds something.
        marks = marks[trace[marks] > floor]
        return Beats(np.unique(np.rint(marks * record.fs / fs).clip(0, len(record) - 1)))


def _combine(rectified: FloatArray, fs: float) -> FloatArray:
    """One upright trace, in which a clean lead counts for more than a noisy one."""
    peak = _typical_peak(rectified, fs)
    background = np.maximum(np.quantile(rectified, 0.6, axis=0), peak / 15)
    trace: FloatArray = np.linalg.norm(rectified / background, axis=1)
    return trace


def _typical_peak(rectified: FloatArray, fs: float) -> FloatArray:
    """Each lead's usual QRS height: the median of its maxima over the blocks where it is on."""
    blocks = np.arange(0, len(rectified) - round(fs), round(BLOCK_S * fs))
    maxima = np.maximum.reduceat(rectified, blocks, axis=0)
    return np.array([np.median(lead[lead >= 1e-3 * lead.max()]) for lead in maxima.T])


def _centre(marks: IntArray, trace: FloatArray, fs: float) -> IntArray:
    """Each mark at the top of its QRS.

    At slow rates SleepECG marks P waves, and then is blind to their QRS for 200 ms. It also marks
    the T waves of wide beats. Such a mark moves to the far higher peak beside it.
    """
    near = _highest_within(marks[marks < len(trace)], trace, CENTRING_MS, fs)
    far = _highest_within(near, trace, SAME_CYCLE_MS, fs)
    return np.where(trace[far] > FAR_HIGHER * trace[near], far, near)


def _highest_within(marks: IntArray, trace: FloatArray, reach_ms: float, fs: float) -> IntArray:
    reach = round(reach_ms * fs / 1000)
    highest = dsp.segments(trace, marks - reach, 2 * reach + 1).argmax(axis=1)
    moved: IntArray = np.clip(marks - reach + highest, 0, len(trace) - 1)
    return moved
