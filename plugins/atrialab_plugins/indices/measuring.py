"""The indices of one record, or of one window of a long one."""

from dataclasses import replace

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

SMOOTHING_MS = 3.0  # a Gaussian: 3 dB down at 44 Hz, and unlike a sharper filter it does not ring
HALF_MS = 160.0  # of a median wave
LOCKED_MS = 12.0  # a P wave this near its usual place is aligned by its beat, the sharper mark
DISPERSION_LEADS = 8
LEAST_BEATS = 2
MOST_FIBRILLATION = 0.8  # share of the beats, from which the rest are taken for mistakes
UNSTEADY_PR_MS = 80.0  # between the quartiles

FIBRILLATION = "the rhythm is like atrial fibrillation: erratic, and without steady P waves"
NO_P = f"fewer than {LEAST_BEATS} beats have a P wave"
NO_BOUNDS = "the P waves are marked by their peaks alone, without onset and offset"
DISSOCIATED = "the P waves keep no steady distance to the QRS"


def measure(record: Record, beats: Beats, waves: Waves, block_ms: float) -> Measurements:
    leads = [*record.leads, *(n for n in NAMED if n not in record.leads and record.has_lead(n))]
    signal = np.column_stack([record.lead(lead) for lead in leads]).astype(float)
    smooth = dsp.gaussian_smooth(dsp.remove_mains(signal, record.fs), record.fs, SMOOTHING_MS)
    marks = gather(record, smooth[:, : len(record.leads)], beats.sample, waves)
    chosen, absence = _choose(marks, record.fs)

    onset, offset, samples = marks.onset[chosen], marks.offset[chosen], marks.beats[chosen]
    centres = _centres((onset + offset) / 2, samples, record.samples(LOCKED_MS))
    offset = np.fmin(offset, np.maximum(marks.qrs_onset[chosen], onset))  # no QRS in the voltages
    half = record.samples(HALF_MS)
    smooth[_blank(record, len(leads))] = np.nan
    pieces = voltages.levelled(smooth, centres, half, onset, offset)
    bounds = np.array([onset, offset]) - centres
    times = _times(marks, chosen, record)
    each = Reading(record, leads, voltages.within(pieces, *bounds))
    of_beats = times + each.overall(times[0].values, block_ms)

    typical, typical_bounds = median(pieces), median(bounds, axis=1)
    wave = Reading(record, leads, voltages.within(typical[None], *typical_bounds[:, None]))
    of_record = [_typical(index) for index in times]
    of_record += wave.overall(of_record[0].values, block_ms)
    of_record += _lead_durations(marks, chosen, record) + wave.by_lead()
    if absence:
        of_record = [Index(index.name, reason=absence, lead=index.lead) for index in of_record]

    shares = 100.0 * marks.has_p[marks.examined]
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
            "median_p": typical[:, : len(record.leads)].astype(np.float32),
            "bounds_ms": typical_bounds * 1000 / record.fs,
            "unit": ["mV" if record.calibrated else "counts"],
        }
    )


def _choose(marks: Marks, fs: float) -> tuple[BoolArray, str]:
    """The beats to measure, or none and the reason."""
    erratic = fibrillating(marks, fs)
    bounded = np.isfinite(marks.onset + marks.offset)
    chosen = bounded & ~erratic
    if erratic.sum() > MOST_FIBRILLATION * len(erratic):
        return np.zeros_like(chosen), FIBRILLATION
    if chosen.sum() >= LEAST_BEATS:
        return chosen, ""
    if (marks.has_p & ~erratic).sum() >= LEAST_BEATS:
        return np.zeros_like(chosen), NO_BOUNDS
    return np.zeros_like(chosen), FIBRILLATION if erratic.any() else NO_P


def _centres(middles: FloatArray, beats: IntArray, locked: int) -> IntArray:
    usual = beats + median(middles - beats)
    return np.asarray(np.rint(np.where(np.abs(middles - usual) <= locked, usual, middles)), int)


def _blank(record: Record, columns: int) -> BoolArray:
    """Where each lead is missing or flat. A derived lead is so wherever a limb lead is."""
    blank = record.missing | (np.ptp(record.signal, axis=0) == 0)
    derived = blank[:, np.isin(record.leads, LIMB_LEADS)].any(axis=1, keepdims=True)
    return np.hstack([blank, np.repeat(derived, columns - len(record.leads), axis=1)])


def _times(marks: Marks, chosen: BoolArray, record: Record) -> list[Index]:
    ms = 1000 / record.fs
    lengths = (marks.offsets - marks.onsets)[chosen, :-1] * ms
    spread = np.fmax.reduce(lengths, axis=1) - np.fmin.reduce(lengths, axis=1)
    spread[np.isfinite(lengths).sum(axis=1) < DISPERSION_LEADS] = np.nan
    pr = (marks.qrs_onset - marks.onset)[chosen] * ms
    return [
        Index("p_duration", (marks.offset - marks.onset)[chosen] * ms),
        Index("pr_interval", np.where(pr > 0, pr, np.nan), "no QRS onset was found"),
        Index("p_dispersion", spread, f"it needs the bounds of {DISPERSION_LEADS} or more leads"),
    ]


def _typical(index: Index) -> Index:
    values = np.asarray(index.values)
    known = values[np.isfinite(values)]
    if index.name == "pr_interval" and len(known):
        if np.ptp(np.quantile(known, (0.25, 0.75))) > UNSTEADY_PR_MS:
            return Index(index.name, reason=DISSOCIATED)
    return replace(index, values=median(known))


def _lead_durations(marks: Marks, chosen: BoolArray, record: Record) -> list[Index]:
    lengths = median((marks.offsets - marks.onsets)[chosen, :-1]) * 1000 / record.fs
    reason = "the lead has no P wave with bounds of its own"
    return [
        Index("p_duration", length, reason, lead)
        for lead, length in zip(record.leads, lengths, strict=True)
    ]
