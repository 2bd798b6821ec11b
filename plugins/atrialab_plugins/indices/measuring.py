"""The indices of one record, or of one window of a long one."""

import numpy as np

from atrialab import dsp
from atrialab.plugin import (
    LIMB_LEADS,
    Beats,
    BoolArray,
    FloatArray,
    IntArray,
    Measurements,
    Record,
    Waves,
)
from atrialab_plugins.indices import voltages
from atrialab_plugins.indices.marks import Marks, gather, median
from atrialab_plugins.indices.reading import NAMED, Reading
from atrialab_plugins.indices.rhythm import fibrillating
from atrialab_plugins.indices.rows import Index
from atrialab_plugins.indices.times import Times

SMOOTHING_MS = 3.0  # a Gaussian: 3 dB down at 44 Hz, and unlike a sharper filter it does not ring
HALF_MS = 160.0  # of a median wave
LOCKED_MS = 12.0  # a P wave this near its usual place is aligned by its beat, the sharper mark
LEAST_BEATS = 2
MOST_FIBRILLATION = 0.8  # share of the beats, from which the rest are taken for mistakes

FIBRILLATION = "the rhythm is like atrial fibrillation: erratic, and without steady P waves"
NO_P = f"fewer than {LEAST_BEATS} beats have a P wave"
NO_BOUNDS = "the P waves are marked by their peaks alone, without onset and offset"


def measure(record: Record, beats: Beats, waves: Waves, block_ms: float) -> Measurements:
    leads = [*record.leads, *(n for n in NAMED if n not in record.leads and record.has_lead(n))]
    signal = np.column_stack([record.lead(lead) for lead in leads]).astype(float)
    smooth = dsp.gaussian_smooth(dsp.remove_mains(signal, record.fs), record.fs, SMOOTHING_MS)
    marks = gather(record, smooth[:, : len(record.leads)], beats.sample, waves)
    erratic = fibrillating(marks, smooth, record.fs)
    chosen, absence = _choose(marks, erratic)

    samples, middles = marks.beats[chosen], marks.middle[chosen]
    centres = _centres(middles, samples, record.samples(LOCKED_MS))
    half = record.samples(HALF_MS)
    smooth[_blank(record, len(leads))] = np.nan
    times = Times.of(marks, chosen, record.fs)
    bounds = _bounds(times, record.fs) + middles - centres
    pieces = voltages.levelled(dsp.segments(smooth, centres - half, 2 * half + 1), *bounds)
    each = Reading(record, leads, voltages.within(pieces, *bounds))
    of_beats = times.overall() + each.overall(times.duration, block_ms)

    usual = times.typical()
    usual_bounds = _bounds(usual, record.fs)
    typical = voltages.levelled(median(pieces)[None], *usual_bounds)
    wave = Reading(record, leads, voltages.within(typical, *usual_bounds))
    of_record = usual.overall(times.steady) + wave.overall(usual.duration, block_ms)
    of_record += usual.by_lead(record.leads) + wave.by_lead()
    if absence:
        of_record = [Index(index.name, reason=absence, lead=index.lead) for index in of_record]

    shares = 100.0 * (marks.has_p & ~erratic)[marks.examined]
    share = Index("p_share", shares.mean() if len(shares) else np.nan, "no beat has a whole cycle")
    rows = Measurements.concat(
        [
            Index("p_share", shares).of_beats(marks.beats[marks.examined]),
            *(index.of_beats(samples) for index in of_beats),
            *(
                index.of_record()
                for index in (share, *of_record, Index("beats_measured", len(samples)))
            ),
        ]
    )
    if absence:
        return rows
    return rows.with_arrays(
        {
            "time_ms": np.arange(-half, half + 1) * 1000 / record.fs,
            "leads": record.leads,
            "median_p": typical[0, :, : len(record.leads)].astype(np.float32),
            "bounds_ms": usual_bounds[:, 0] * 1000 / record.fs,
            "unit": ["mV" if record.calibrated else "counts"],
        }
    )


def _choose(marks: Marks, erratic: BoolArray) -> tuple[BoolArray, str]:
    """The beats to measure, or none and the reason."""
    chosen = np.isfinite(marks.middle) & ~erratic
    if erratic.sum() > MOST_FIBRILLATION * len(erratic):
        return np.zeros_like(chosen), FIBRILLATION
    if chosen.sum() >= LEAST_BEATS:
        return chosen, ""
    if (marks.has_p & ~erratic).sum() >= LEAST_BEATS:
        return np.zeros_like(chosen), NO_BOUNDS
    return np.zeros_like(chosen), FIBRILLATION if erratic.any() else NO_P


def _bounds(times: Times, fs: float) -> FloatArray:
    """(2, beats), in samples from the middle: where voltages are read, short of the QRS."""
    offset = np.fmin(times.offset, np.maximum(times.qrs_onset, times.onset))
    return np.asarray(np.array([times.onset, offset]) * fs / 1000)


def _centres(middles: FloatArray, beats: IntArray, locked: int) -> IntArray:
    usual = beats + median(middles - beats)
    return np.asarray(np.rint(np.where(np.abs(middles - usual) <= locked, usual, middles)), int)


def _blank(record: Record, columns: int) -> BoolArray:
    """Where each lead is missing or flat. A derived lead is so wherever a limb lead is."""
    blank = record.missing | (np.ptp(record.signal, axis=0) == 0)
    derived = blank[:, np.isin(record.leads, LIMB_LEADS)].any(axis=1, keepdims=True)
    return np.hstack([blank, np.repeat(derived, columns - len(record.leads), axis=1)])
