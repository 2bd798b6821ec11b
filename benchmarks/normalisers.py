"""The normalisers on real ECGs: closeness to the reference, fit, outliers and intervals.

With `--seen`, print the fingerprints of the development records, for the plugin's `seen.txt`.
"""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.stats import mannwhitneyu

import atrialab
from atrialab import cycles as analysis
from atrialab.plugin import Beats, Cycles, FloatArray, Normalised, Normaliser, Record, Waves
from atrialab_plugins.beats.finder import SleepEcg
from atrialab_plugins.normalisers.gaussian import Gaussian
from atrialab_plugins.normalisers.linear import Linear
from benchmarks.common import DATA, LUDB_GAIN, headers, print_table

FAR = 0.2  # a rate that differs from the reference's by more than this share
NORMAL_LABELS = ("N", "L", "R")
ECTOPIC_RECORDS = ("mitdb/208", "mitdb/105", "mitdb/203", "mitdb-pwave/214", "mitdb-pwave/223")
FEWEST_ROWS = 20  # for a mean
PRINTED = {"lowpass_ms": 55.6, "highpass_ms": 12.625}


def development_headers() -> list[Path]:
    named = [DATA / f"{name}.hea" for name in ("stdb/301", *ECTOPIC_RECORDS)]
    return [*named, *headers("ptbdb"), *(path for path in headers("ludb") if int(path.stem) % 2)]


def labelled(path: Path) -> tuple[Record, Beats]:
    return atrialab.read(path), atrialab.read_labels(path).beats


def fit_in_windows(method: Normaliser, record: Record, beats: Beats) -> Cycles:
    """As a run does, so that most cycles are fitted apart from the reference."""
    length, margin = (round(s * record.fs) for s in (method.window_s, method.margin_s))
    parts = []
    for own in range(0, len(record), length):
        start, stop = max(0, own - margin), own + length + margin
        near = beats[(beats.sample >= start) & (beats.sample < stop)].shifted(-start)
        fitted = method.fit(record.window(start, stop), near).shifted(start)
        parts.append(fitted[(fitted.beat >= own) & (fitted.beat < own + length)])
    return Cycles.concat(parts)


def normalise(
    method: Normaliser, record: Record, beats: Beats
) -> tuple[Cycles, Normalised, Cycles]:
    cycles = fit_in_windows(method, record, beats)
    early = cycles[cycles.beat < method.window_s * record.fs]  # where a store seeks it too
    reference = cycles[cycles.beat == analysis.choose_reference(record, early)]
    return cycles, method.normalise(record, cycles, reference), reference


def closeness(method: Normaliser, record: Record, beats: Beats) -> dict[str, float]:
    """Means over all rows for "all", and over the far beats for the rest."""
    cycles, normalised, reference = normalise(method, record, beats)
    itself = method.normalise(record, reference, reference)
    quality = analysis.quality(cycles, normalised, reference, itself, record.fs)
    far = np.abs((reference.stop - reference.start)[0] / (cycles.stop - cycles.start) - 1) > FAR
    errors = {name: _mean_size(values[far]) for name, values in quality.items()}
    return {"all": _mean_size(quality["rmse"]), **errors}


def _mean_size(values: FloatArray) -> float:
    sizes = np.abs(values[np.isfinite(values)])
    return float(sizes.mean()) if len(sizes) >= FEWEST_ROWS else np.nan


def fit_errors(method: Gaussian, record: Record, cycles: Cycles) -> FloatArray:
    """Each fit's RMSE as a share of the range of its filtered cycle."""
    shares = np.empty(len(cycles))
    for _, rows, signal, _ in method._by_lead(record, cycles):
        ranges = [np.ptp(signal[cycles.start[row] : cycles.stop[row]]) for row in rows]
        shares[rows] = cycles.rmse[rows] / ranges
    return shares


def ectopy(method: Normaliser, record: Record, beats: Beats) -> tuple[float, float]:
    """The outlier score's ROC area for ventricular against normal beats, and the share of those
    beats that lie in a cluster where their own kind is the commoner."""
    cycles, normalised, _ = normalise(method, record, beats)
    labels = beats.label[np.searchsorted(beats.sample, np.unique(cycles.beat))]
    kinds = labels == "V", np.isin(labels, NORMAL_LABELS)
    scores = analysis.outlier_scores(cycles, normalised)
    area = mannwhitneyu(*(scores[kind] for kind in kinds))[0] / kinds[0].sum() / kinds[1].sum()
    groups = analysis.clusters(cycles, normalised)
    counts = np.array([np.bincount(groups[kind], minlength=groups.max() + 1) for kind in kinds])
    return float(area), float(counts.max(axis=0).sum() / counts.sum())


def marked_intervals(cycles: Cycles, waves: Waves, fs: float, lead: str = "") -> FloatArray:
    """PR, QRS and QT in ms by the marks in `lead`, or each row's own: (rows, 3), NaN if none."""
    marked = np.full((len(cycles), 3, 2), np.nan)
    zones_ms = {"P": (-400, -30), "QRS": (-120, 120), "T": (80, 600)}
    for name in np.unique(cycles.lead):
        rows = np.flatnonzero(cycles.lead == name)
        for column, (kind, (early, late)) in enumerate(zones_ms.items()):
            own = waves.of(kind, lead or name)
            offsets_ms = (own.peak - cycles.beat[rows, None]) * 1000 / fs
            near = (offsets_ms > early) & (offsets_ms < late)
            if near.any():
                nearest = np.where(near, np.abs(offsets_ms), np.inf).argmin(axis=1)
                bounds = np.column_stack([own.onset, own.offset])[nearest]
                marked[rows, column] = np.where(near.any(axis=1)[:, None], bounds, np.nan)
    p, qrs, t = marked.transpose(1, 2, 0) * 1000 / fs
    return np.column_stack([qrs[0] - p[0], qrs[1] - qrs[0], t[1] - qrs[0]])


def exercise_rows() -> Iterator[list[object]]:
    record, beats = labelled(DATA / "stdb/301.hea")
    swapped = dict(zip(PRINTED, reversed(PRINTED.values()), strict=True))
    for title, shared, own in (
        ("", {}, {}),
        (", heights kept", {}, {"heights": "kept"}),
        (", the paper's filter, swapped", swapped, {}),
        (", the paper's filter, as printed", PRINTED, {}),
    ):
        linear = closeness(Linear(**shared), record, beats)
        gaussian = closeness(Gaussian(**shared, **own), record, beats)
        if not own:
            yield [f"`linear`{title}", *linear.values(), ""]
        gain = f"{1 - gaussian['rmse'] / linear['rmse']:.0%}"
        yield [f"`gaussian`{title}", *gaussian.values(), gain]


def unseen_rows() -> Iterator[list[object]]:
    found = []
    for path in headers("qtdb"):
        record = atrialab.read(path)
        record = record.window(0, round(Gaussian.window_s * record.fs))
        beats = SleepEcg().find(record)
        found.append([[*closeness(m, record, beats).values()] for m in (Linear(), Gaussian())])
    titles = ("All beats", "Far beats", "P, ms", "R, ms", "T, ms")
    for title, pairs in zip(titles, np.transpose(found, (2, 0, 1)), strict=True):
        linear, gaussian = pairs[np.isfinite(pairs).all(axis=1)].T
        yield [title, len(linear), np.median(linear), np.median(gaussian), sum(gaussian < linear)]


def ptb_rows() -> Iterator[list[object]]:
    for path in headers("ptbdb"):
        record = atrialab.read(path)
        beats = SleepEcg().find(record)
        row: list[object] = [path.stem]
        for method in (Gaussian(), Gaussian(leads="all")):
            cycles = method.fit(record, beats)
            error = np.median(fit_errors(method, record, cycles))
            row += [len(cycles), f"{error:.2%}", f"{cycles.converged.mean():.2%}"]
        yield row


def ectopy_rows() -> Iterator[list[object]]:
    for name in (*ECTOPIC_RECORDS, "mitdb/108"):
        record, beats = labelled(DATA / f"{name}.hea")
        yield [name, *ectopy(Gaussian(), record, beats), *ectopy(Linear(), record, beats)]


def ludb_tables() -> None:
    found, marked, shares, converged = [], [], [], []
    for path in headers("ludb"):
        if int(path.stem) % 2 == 0:  # the odd ones set the constants
            record = atrialab.read(path, gain=LUDB_GAIN)
            cycles = Gaussian(leads="all").fit(record, SleepEcg().find(record))
            found.append(np.column_stack([cycles.pr_ms, cycles.qrs_ms, cycles.qt_ms]))
            marked.append(marked_intervals(cycles, atrialab.read_labels(path).waves, record.fs))
            shares.extend(fit_errors(Gaussian(), record, cycles))
            converged.extend(cycles.converged)
    print_table(
        "Fits on LUDB's even-numbered records, 12 leads",
        ["Fits", "Median RMSE", "Converged"],
        [[len(shares), f"{np.median(shares):.2%}", f"{np.mean(converged):.2%}"]],
    )
    print_table(
        "Their intervals against the cardiologists' marks, errors in ms",
        ["Interval", "Pairs", "Given", "Median error", "Median size", "90th percentile"],
        interval_rows(np.vstack(found), np.vstack(marked)),
    )


def interval_rows(found: FloatArray, marked: FloatArray) -> Iterator[list[object]]:
    for name, ours, theirs in zip(("PR", "QRS", "QT"), found.T, marked.T, strict=True):
        errors = (ours - theirs)[np.isfinite(ours - theirs)]
        given = f"{len(errors) / np.isfinite(theirs).sum():.0%}"
        figures = (np.median(errors), *np.quantile(np.abs(errors), (0.5, 0.9)))
        yield [name, len(errors), given, *(round(figure) for figure in figures)]


def main() -> None:
    print_table(
        "Exercise record stdb/301: mean RMSE to the reference as a share of its range",
        ["Method", "All beats", "Far beats", "P, ms", "R, ms", "T, ms", "Under `linear`"],
        exercise_rows(),
    )
    print_table(
        "Fits on PTB: the six frontal leads, then all 15",
        ["Record", *["Fits", "Median RMSE", "Converged"] * 2],
        ptb_rows(),
    )
    print_table(
        "Ventricular against normal beats: `gaussian`, then `linear`",
        ["Record", *["ROC area", "Cluster purity"] * 2],
        ectopy_rows(),
    )
    print_table(
        "The first five minutes of each QT Database record: medians over the records",
        ["", "Records", "`linear`", "`gaussian`", "Records where `gaussian` is closer"],
        unseen_rows(),
    )
    ludb_tables()


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*Uncalibrated")  # shares of a range need no unit
    if "--seen" in sys.argv:
        prints = (atrialab.read(path).fingerprints() for path in development_headers())
        print("\n".join(sorted(frozenset().union(*prints))))
    else:
        main()
