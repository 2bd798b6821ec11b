"""Which P wave belongs to which beat, and where each beat's QRS begins."""

from dataclasses import dataclass

import numpy as np

from atrialab import dsp
from atrialab.plugin import ALL, Array, BoolArray, FloatArray, IntArray, Record, Waves

P_LEAD_MS = (40.0, 520.0)  # from a P wave's peak to its beat
AFTER_BEAT_MS = 120.0  # a P wave nearer to the beat before lies in that QRS
SAME_WAVE_MS = 90.0  # between a lead's peak and the median of the leads' peaks
SAME_QRS_MS = 150.0
LEAST_LEAD_SHARE = 1 / 3  # of the marked leads, for a beat to have a P wave

# For the QRS onset, where the detector gives none.
QRS_REACH_MS = 160.0
STEEPEST_MS = 60.0  # from the beat: where the QRS's steepest slope is sought
QUIET_SLOPE = 0.07  # of the steepest
QUIET_MS = 12.0  # longer than the pause at the tip of a Q wave


@dataclass(frozen=True)
class Marks:
    """Positions in samples, NaN where there is none. The last column of a table is `all`."""

    beats: IntArray
    onsets: FloatArray  # (beats, leads + 1)
    offsets: FloatArray
    qrs_onsets: FloatArray
    peak: FloatArray  # (beats,)
    examined: BoolArray  # whether a P wave could have been marked before the beat

    @property
    def has_p(self) -> BoolArray:
        return np.isfinite(self.peak)

    @property
    def middle(self) -> FloatArray:
        """Of each beat's P wave, by the leads that give both bounds."""
        return median((self.onsets + self.offsets) / 2, axis=1)


def gather(record: Record, smooth: FloatArray, beats: IntArray, waves: Waves) -> Marks:
    leads = (*record.leads, ALL)
    shortest, longest = map(record.samples, P_LEAD_MS)
    after_last = np.r_[0, beats[:-1] + record.samples(AFTER_BEAT_MS)]
    p_waves = waves.of("P")
    onsets, peaks, offsets = _last_between(
        p_waves, leads, np.maximum(beats - longest, after_last), beats - shortest
    )
    peak = median(peaks, axis=1)
    same = np.abs(peaks - peak[:, None]) <= record.samples(SAME_WAVE_MS)
    marked_leads = np.isin(record.leads, waves.lead).sum()
    agreed = same[:, -1] | (same.sum(axis=1) >= max(1, LEAST_LEAD_SHARE * marked_leads))
    same &= agreed[:, None]

    reach = record.samples(SAME_QRS_MS)
    qrs_onsets, qrs_peaks, _ = _last_between(waves.of("QRS"), leads, beats - reach, beats + reach)
    unmarked = agreed & np.isnan(qrs_onsets).all(axis=1)
    qrs_onsets[unmarked, -1] = _qrs_onsets(record, smooth, beats[unmarked])

    # Labellers skip beats. Where QRS complexes are marked, the marks show which they looked at.
    seen = np.isfinite(qrs_peaks).any(axis=1)
    examined = (seen | ~seen.any()) & np.r_[False, (seen | ~seen.any())[:-1]]
    gaps = np.flatnonzero(record.missing.all(axis=1))
    examined &= gaps.searchsorted(beats - longest) == gaps.searchsorted(beats)
    onsets, offsets = np.where(same, [onsets, offsets], np.nan)
    return Marks(
        beats, onsets, offsets, qrs_onsets, np.where(agreed, peak, np.nan), examined | agreed
    )


def median(values: Array, axis: int = 0) -> FloatArray:
    """Of what is not NaN. Unlike NumPy's, it is quick, and silent where nothing is left."""
    if not values.shape[axis]:
        return np.full(np.delete(values.shape, axis), np.nan)
    ordered = np.sort(values, axis=axis)
    count = np.isfinite(values).sum(axis=axis, keepdims=True)
    low, high = (np.take_along_axis(ordered, at // 2, axis) for at in (count - 1, count))
    return np.asarray((low + high).squeeze(axis) / 2)


def _last_between(waves: Waves, leads: tuple[str, ...], first: Array, last: Array) -> FloatArray:
    """(3, beats, leads): onset, peak and offset of each lead's last wave in each beat's span."""
    points = np.full((3, len(first), len(leads)), np.nan)
    for column, lead in enumerate(leads):
        own = waves[waves.lead == lead]
        if len(own):
            row = own.peak.searchsorted(last, "right") - 1
            inside = (row >= 0) & (own.peak[row] >= first)
            points[:, inside, column] = np.array([own.onset, own.peak, own.offset])[:, row[inside]]
    return points


def _qrs_onsets(record: Record, smooth: FloatArray, beats: IntArray) -> FloatArray:
    """The end of the last quiet stretch before the steepest slope, over all leads."""
    before, after, quiet = map(record.samples, (QRS_REACH_MS, STEEPEST_MS, QUIET_MS))
    pieces = dsp.segments(smooth, beats - before, before + after)
    slope = np.linalg.norm(pieces[:, quiet:] - pieces[:, :-quiet], axis=2)
    steepest = before - after - quiet + slope[:, before - after - quiet :].argmax(axis=1)
    level = QUIET_SLOPE * slope.max(axis=1) + np.quantile(slope, 0.1, axis=1)
    calm = slope <= level[:, None]
    calm[:, quiet // 2 + 1 :] &= calm[:, : -(quiet // 2 + 1)].copy()
    calm &= np.arange(slope.shape[1]) < steepest[:, None]
    last = slope.shape[1] - 1 - calm[:, ::-1].argmax(axis=1)
    return np.where(calm.any(axis=1), beats - before + last + quiet / 2, np.nan)
