"""Synthetic P waves of known shape, for the classifiers' benchmark and tests."""

from dataclasses import dataclass

import numpy as np

from atrialab.plugin import Array, FloatArray, Record, Waves

SHAPES = ("monophasic", "bifid", "biphasic")
RATES_HZ = (250, 360, 500, 1000)
CYCLE_S = 0.8
DURATION_S = {"monophasic": (0.07, 0.14), "bifid": (0.1, 0.16), "biphasic": (0.08, 0.15)}
HEIGHT_MV = (0.08, 0.25)
SKEW = (0.35, 0.65)  # where in a lobe its summit lies
SECOND_HEIGHT = {"bifid": (0.7, 1.0), "biphasic": (0.4, 1.0)}  # over the larger lobe's
NOTCH = (0.15, 0.6)  # below the lower peak, over the wave's height


@dataclass(frozen=True)
class Strip:
    """One clean lead of beats, each with a P wave of its own."""

    signal: FloatArray
    fs: float
    waves: Waves
    polarity: Array
    peak_distance_ms: FloatArray

    def record(self, noise: FloatArray) -> Record:
        return Record(self.signal + noise, self.fs)


def strip(
    shape: str, fs: float, count: int, rng: np.random.Generator, height_mv: tuple = HEIGHT_MV
) -> Strip:
    time_s = np.arange(round(count * CYCLE_S * fs)) / fs
    signal, rows = np.zeros(len(time_s)), []
    for beat in range(count):
        onset_s = beat * CYCLE_S + rng.uniform(0.05, 0.06)
        duration_s = rng.uniform(*DURATION_S[shape])
        cycle = slice(*np.searchsorted(time_s, (beat * CYCLE_S, (beat + 1) * CYCLE_S)))
        form, summits = _form(shape, rng)
        form = form * rng.choice((-1, 1)) * rng.uniform(*height_mv)
        grid_s = onset_s + np.linspace(0, duration_s, len(form))
        signal[cycle] = np.interp(time_s[cycle], grid_s, form)
        after_s = time_s[cycle] - grid_s[-1] - rng.uniform(0.02, 0.08)
        signal[cycle] += _lobe(after_s, 0, 0.06) - 0.3 * _lobe(after_s, 0.04, 0.09)  # QRS
        signal[cycle] += 0.3 * _lobe(after_s, 0.17, 0.39, 0.6)  # T
        signs = dict.fromkeys("+" if form[at] > 0 else "-" for at in summits)
        points = grid_s[[0, np.abs(form).argmax(), -1]] * fs
        rows.append((*points, "/".join(signs), 1000 * np.ptp(grid_s[summits])))
    onset, peak, offset, polarity, distance_ms = map(np.array, zip(*rows, strict=True))
    return Strip(
        signal, fs, Waves(onset=onset, peak=peak, offset=offset, lead="ECG"), polarity, distance_ms
    )


def _form(shape: str, rng: np.random.Generator) -> tuple[FloatArray, list[int]]:
    """A wave of height 1, and the places of its summits."""
    share = np.linspace(0, 1, 401)
    if shape == "monophasic":
        form = _lobe(share, 0, 1, rng.uniform(*SKEW))
        return form, [int(form.argmax())]
    while True:
        meeting, overlap = rng.uniform(0.4, 0.6), rng.uniform(0.03, 0.25)
        lobes = [
            _lobe(share, *span, rng.uniform(*SKEW))
            for span in ((0, meeting + overlap), (meeting - overlap, 1))
        ]
        sizes = rng.permutation([1, rng.uniform(0.3, 1)]) * (1, 1 if shape == "bifid" else -1)
        form = sizes @ lobes / np.abs(sizes @ lobes).max()
        turns = np.flatnonzero(np.diff(np.sign(np.diff(form)))) + 1
        if len(turns) != (3 if shape == "bifid" else 2):
            continue
        lower = np.abs(form[turns[[0, -1]]]).min()
        notched = shape == "biphasic" or NOTCH[0] <= lower - form[turns[1]] <= NOTCH[1]
        if notched and lower >= SECOND_HEIGHT[shape][0]:
            return form, [turns[0], turns[-1]]


def _lobe(time: FloatArray, start: float, stop: float, summit: float = 0.5) -> FloatArray:
    """A raised cosine whose two sides may differ in length."""
    knots = (start, start + summit * (stop - start), stop)
    return np.sin(np.interp(time, knots, (0, np.pi / 2, np.pi))) ** 2 * (time < stop)
