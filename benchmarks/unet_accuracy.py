"""P waves by score.py, on the records that `unet` was neither trained nor tuned on.

    python -m benchmarks.unet_accuracy [DETECTOR_SPEC]

Another detector is scored on the same records, which it may have seen.
"""

import argparse
import warnings
from functools import cache

import numpy as np

import atrialab
from atrialab import dsp
from atrialab.plugin import ALL, Record, Waves
from atrialab_plugins.unet import shipped
from benchmarks.common import DATA, LUDB_GAIN, headers, print_table, score

DATASETS = ("ludb", "qtdb", "but-pdb-rebuilt", "mitdb-pwave")
RATES_HZ = (100, 250, 2000)
NOISES_MV = (0.025, 0.05, 0.1)
NOISE_HZ = 360


@cache
def unseen(dataset: str) -> list[Record]:
    """The QT Database's excerpts of MIT-BIH are in no fold, and are left out here too."""
    held_out = {e.record for e in shipped.records() if e.fold == shipped.HELD_OUT}
    paths = [p for p in headers(dataset) if dataset not in ("ludb", "qtdb") or p.stem in held_out]
    return [atrialab.read(path, gain=LUDB_GAIN if dataset == "ludb" else None) for path in paths]


def p_waves(record: Record, spec: str) -> Waves:
    return Waves(**atrialab.analyse(record, detector=spec).waves.to_dict("list"))


def figures(dataset: str, detect) -> list[object]:
    result = score(dataset, {record.name: detect(record) for record in unseen(dataset)})
    shares = [
        f"{result[name]:.1f}" if name in result else "" for name in ("se", "ppv", "f1", "tight")
    ]
    errors = [
        f"{result[f'{at}_mean_ms']:+.1f} ± {result[f'{at}_sd_ms']:.1f}"
        if f"{at}_sd_ms" in result
        else ""
        for at in ("onset", "peak", "offset")
    ]
    return [round(result["labels"]), *shares, *errors]


def lead_by_lead(record: Record, spec: str) -> Waves:
    leads = record.leads if len(record.leads) > 2 else record.leads[:1]
    return Waves.concat(p_waves(record.select([lead]), spec) for lead in leads)


def at_rate(record: Record, spec: str, rate_hz: float) -> Waves:
    signal, fs = dsp.resample(record.signal.astype(float), record.fs, rate_hz)
    found, step = p_waves(Record(signal, fs, record.leads), spec), record.fs / fs
    onset, peak, offset = step * np.array([found.onset, found.peak, found.offset])
    return Waves(lead=found.lead, onset=onset, peak=peak, offset=offset)


@cache
def muscle_noise(fs: float) -> np.ndarray:
    noise = atrialab.read(DATA / "nstdb" / "ma.hea", leads=["noise1"]).signal[:, 0].astype(float)
    noise = dsp.bandpass(*dsp.resample(noise, NOISE_HZ, fs), 1.0, None)
    return noise / noise.std()


def with_noise(record: Record, spec: str, rms_mv: float) -> Waves:
    noise, rng = muscle_noise(record.fs), np.random.default_rng(int(record.name))
    starts = rng.integers(len(noise) - len(record), size=len(record.leads))
    pieces = dsp.segments(noise, starts, len(record)).T
    noisy = record.signal + pieces * rms_mv / pieces.std(axis=0)
    return p_waves(Record(noisy, record.fs, record.leads), spec)


def with_labels(spec: str) -> None:
    """Shows how much of the error lies in records in which the labellers marked no P wave."""
    rows = []
    for dataset in ("ludb", "qtdb"):
        records = [
            record
            for record in unseen(dataset)
            if len(atrialab.read_labels(DATA / dataset / f"{record.name}.hea").waves.of("P"))
        ]
        result = score(dataset, {record.name: p_waves(record, spec) for record in records})
        rows.append((dataset, len(records), f"{result['f1']:.1f}"))
    print_table("Only the records that have P labels", ("Data", "Records", "F1"), rows)


def fibrillation(spec: str) -> None:
    held_out = {record.name for record in unseen("ludb")}
    named = [path for path in headers("ludb") if "Atrial fibrillation" in path.read_text()]
    groups = {
        "LUDB, unseen": [path for path in named if path.stem in held_out],
        "LUDB, seen in training": [path for path in named if path.stem not in held_out],
        "BUT PDB 08, unseen": [DATA / "but-pdb-rebuilt" / "08.hea"],
    }
    rows = []
    for name, paths in groups.items():
        waves = [atrialab.analyse(path, detector=spec).all_waves for path in paths]
        counts = [
            sum(((w.kind == kind) & ((w.lead == ALL) == joint)).sum() for w in waves)
            for joint in (True, False)
            for kind in ("P", "QRS")
        ]
        rows.append((name, len(paths), "{} in {}".format(*counts), "{} in {}".format(*counts[2:])))
    print_table("P waves in beats with none", ("Records", "Count", "`all`", "Single leads"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("detector", nargs="?", default="unet")
    parser.add_argument("--dataset", choices=DATASETS, action="append", help="only its first row")
    options = parser.parse_args()
    spec = options.detector
    warnings.simplefilter("ignore", atrialab.AtrialabWarning)
    columns = ("Labels", "Se", "PPV", "F1", "Tight", "Onset (ms)", "Peak (ms)", "Offset (ms)")

    def by_dataset(title, detect):
        rows = [(d, len(unseen(d)), *figures(d, detect)) for d in options.dataset or DATASETS]
        print_table(title, ("Data", "Records", *columns), rows)

    by_dataset(f"`{spec}`", lambda record: p_waves(record, spec))
    if options.dataset:
        return
    with_labels(spec)
    by_dataset("Given one lead at a time", lambda record: lead_by_lead(record, spec))
    changes = [(f"at {hz} Hz", at_rate, hz) for hz in RATES_HZ]
    changes += [(f"muscle noise, {1000 * mv:g} µV", with_noise, mv) for mv in NOISES_MV]
    rows = [
        (name, *figures("ludb", lambda record, run=run, size=size: run(record, spec, size)))
        for name, run, size in changes
    ]
    print_table("LUDB, changed", ("Change", *columns), rows)
    fibrillation(spec)


if __name__ == "__main__":
    main()
