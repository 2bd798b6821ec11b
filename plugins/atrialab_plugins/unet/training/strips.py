"""Training data: signals with a mark for every sample, and the single waves cut from them."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import binary_closing, gaussian_filter1d

from atrialab.dsp import true_runs
from atrialab_plugins.unet.grid import CHANNELS, P_PEAK, QRS, RATE_HZ, RHYTHMS, Floats, P, T

Points = NDArray[np.float64]  # (waves, 3): onset, peak and offset in seconds; bounds may be NaN

STRIP_HZ = 2 * RATE_HZ  # twice the network's, so that linear interpolation can stretch it
EDGE_S = 0.016  # a mark rises over this time, which places a bound between samples
PEAK_SD_S = 0.014
CORE_S = 0.02  # this near its peak a sample surely belongs to the wave
REACH_S = {P: 0.09, QRS: 0.09, T: 0.2}  # and this far from it surely not
CLOSED_GAP_S = 0.3
SAME_WAVE_S = 0.12
OUTER_QUANTILE = 0.15  # the very earliest of twelve onsets is mostly the labeller's scatter


@dataclass
class Strip:
    """`signal` is (samples, leads); `marks` is (samples, leads + 1, channels), NaN if unknown.

    The last row of the marks is for all leads together.
    """

    signal: Floats
    marks: Floats

    @property
    def leads(self) -> int:
        return int(self.signal.shape[1])

    def pick(self, leads: NDArray[np.intp]) -> "Strip":
        return Strip(self.signal[:, leads], self.marks.take(np.append(leads, -1), axis=1))


@dataclass
class Beat:
    """A QRS and T without a P wave, starting `LEAD_IN` samples before the QRS."""

    strip: Strip
    qrs_end: int
    t_end: int


@dataclass
class Source:
    """One record, with the places worth training on and the waves cut from it.

    `rhythm` is (samples, rhythms), NaN if unknown. `weight` is how often the record is drawn.
    """

    strip: Strip
    anchors: NDArray[np.intp]
    rhythm: Floats
    weight: float = 1.0
    cycle_s: float = np.inf  # the median RR interval
    p_waves: list[Strip] = field(default_factory=list)
    beats: list[Beat] = field(default_factory=list)


LEAD_IN = 5
LONGEST_BEAT = round(0.8 * STRIP_HZ)
SHORTEST_BEAT = round(0.28 * STRIP_HZ)


def draw_marks(waves: dict[int, Points], spans_s: NDArray[np.float64], samples: int) -> Floats:
    """Marks of (samples, channels) for one lead's waves, NaN where the labellers did not look."""
    time = np.arange(samples) / STRIP_HZ
    marks = np.zeros((samples, CHANNELS), np.float32)
    looked = np.zeros(samples, bool)
    for start, stop in spans_s:
        looked[_between(start, stop)] = True
    for kind, points in waves.items():
        for onset, peak, offset in points:
            first = peak - REACH_S[kind] if np.isnan(onset) else onset
            last = peak + REACH_S[kind] if np.isnan(offset) else offset
            near = _between(first - EDGE_S, last + EDGE_S)
            at = time[near]
            mark = np.clip(np.minimum(at - first, last - at) / EDGE_S + 0.5, 0, 1)
            mark[np.isnan(onset) & (at < peak - CORE_S)] = np.nan
            mark[np.isnan(offset) & (at > peak + CORE_S)] = np.nan
            marks[near, kind] = np.maximum(marks[near, kind], mark)
            if kind == P:
                marks[near, P_PEAK] = np.exp(-0.5 * ((at - peak) / PEAK_SD_S) ** 2)
            looked[near] = True
    looked |= binary_closing(looked, np.ones(round(CLOSED_GAP_S * STRIP_HZ)))
    marks[~looked] = np.nan
    for kind in (QRS, T):
        if not len(waves.get(kind, ())):
            marks[:, kind] = np.nan
    return marks


def rhythm_marks(label: str) -> Floats:
    """What an episode's label says of fibrillation, flutter and noise."""
    known = {
        "fibrillation": (1, 0, 0),
        "flutter": (0, 1, 0),
        "noise": (np.nan, np.nan, 1),
        "other": (0, np.nan, 0),
    }
    return np.array(known.get(label, (0, 0, 0)), np.float32)


def _between(start_s: float, stop_s: float) -> slice:
    return slice(max(round(start_s * STRIP_HZ), 0), max(round(stop_s * STRIP_HZ) + 1, 0))


def over_all_leads(leads: list[Points]) -> Points:
    """Join the leads' labels of one kind into waves from early onset to late offset."""
    points = np.concatenate(leads)
    points = points[np.argsort(points[:, 1])]
    joined = []
    for wave in np.split(points, np.flatnonzero(np.diff(points[:, 1]) > SAME_WAVE_S) + 1):
        if len(wave):
            known = [column[np.isfinite(column)] for column in wave.T]
            shares = (OUTER_QUANTILE, 0.5, 1 - OUTER_QUANTILE)
            joined.append(
                [
                    np.quantile(x, q) if len(x) else np.nan
                    for x, q in zip(known, shares, strict=True)
                ]
            )
    return np.array(joined, float).reshape(-1, 3)


def for_one_lead(joint: Floats) -> Floats:
    """Marks for a lead from those for all leads: its own P may be shorter and peak elsewhere."""
    marks = joint.copy()
    edges = np.abs(np.gradient(np.nan_to_num(joint[:, P]))) > 0
    marks[np.convolve(edges, np.ones(5), "same") > 0, P] = np.nan
    marks[joint[:, P] > 0, P_PEAK] = np.nan
    return marks


def make_source(strip: Strip, rhythm: Floats | None = None, weight: float = 1.0) -> Source:
    """Cut out every wave that overlaps no other, to be rearranged into new rhythms."""
    joint = strip.marks[:, -1]
    if rhythm is None:
        rhythm = np.full((len(joint), RHYTHMS), np.nan, np.float32)
    known = np.isfinite(joint[:, P]) | np.isfinite(rhythm).any(axis=1)
    source = Source(strip, np.flatnonzero(known)[:: STRIP_HZ // 10], rhythm, weight)
    if len(complexes := true_runs(joint[:, QRS] > 0.5)) > 1:
        source.cycle_s = float(np.median(np.diff(complexes[:, 0]))) / STRIP_HZ
    for start, stop in true_runs(joint[:, P] > 0.5) + np.array([-3, 3]):
        piece = joint[start:stop]
        if start >= 0 and np.isfinite(piece[:, P]).all() and not (piece[:, QRS:P_PEAK] > 0.6).any():
            wave = _cut(strip, start, stop, [QRS, T])
            # Its own noise would give a pasted wave away.
            wave.signal = gaussian_filter1d(wave.signal, 1.0, axis=0)
            source.p_waves.append(wave)
    busy = ~(joint[:, P] < 0.1) | (joint[:, QRS] > 0.1)
    for onset, offset in complexes:
        start = onset - LEAD_IN
        after = busy[offset + 8 : start + LONGEST_BEAT]
        stop = offset + 8 + int(np.argmax(np.append(after, True)))
        t_wave = np.flatnonzero(joint[start:stop, T] > 0.5)
        whole = len(t_wave) and start + t_wave[-1] < stop - 2 and stop <= len(joint)
        if start >= 0 and whole and stop - start >= SHORTEST_BEAT:
            beat = _cut(strip, start, stop, [P, P_PEAK])
            source.beats.append(Beat(beat, offset - start, int(t_wave[-1])))
    return source


def _cut(strip: Strip, start: int, stop: int, cleared: list[int]) -> Strip:
    signal, marks = strip.signal[start:stop], strip.marks[start:stop].copy()
    marks[..., cleared] = 0
    baseline = np.linspace(signal[:2].mean(0), signal[-2:].mean(0), len(signal), dtype=np.float32)
    return Strip(signal - baseline, marks)
