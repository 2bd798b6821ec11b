"""The second stage of the shipped model: what it learns from, how often, and for how long."""

import warnings
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import atrialab
from atrialab.plugin import Example, Record
from atrialab_plugins.unet import shipped
from atrialab_plugins.unet.grid import RATE_HZ, Floats
from atrialab_plugins.unet.resampling import resample
from atrialab_plugins.unet.training import onnx_file
from atrialab_plugins.unet.training.calibrating import calibrate
from atrialab_plugins.unet.training.fit import Fit, one_thread
from atrialab_plugins.unet.training.hand_held_data import from_cinc
from atrialab_plugins.unet.training.labelled_data import from_bounds, from_rdb, has_every_p_label
from atrialab_plugins.unet.training.noise import RecordedNoise
from atrialab_plugins.unet.training.public_files import read, reference_labels
from atrialab_plugins.unet.training.strips import Source
from atrialab_plugins.unet.training.torch_net import Network

LEARNING_RATE = 2e-3
# How often each group of records is drawn: whole databases, RDB's rhythms and CinC 2017's labels.
WEIGHTS = {
    **{"ludb": 0.22, "qtdb": 0.1},
    **{"AF": 0.07, "AFIB": 0.04, "VT": 0.02, "AT": 0.01, "SR": 0.065, "SI": 0.04, "ST": 0.055},
    **{"N": 0.24, "A": 0.17, "O": 0.09, "~": 0.03},
}


def second_stage(data: Path, steps: int, after_step: Callable[[Fit], None]) -> bytes:
    """Train the first stage's model further, on the training folds in the folder `data`."""
    start = onnx_file.read(shipped.FIRST_STAGE.read_bytes())
    with one_thread():
        teacher = Network(seed=0)
        teacher.load(start)
        sources, noise = _sources(data, teacher)
        fit = Fit(sources, noise, steps=steps, seed=0, start=start, rate=LEARNING_RATE)
        while fit.step < fit.steps:
            fit.advance()
            after_step(fit)
    return calibrated(data, fit.network.arrays())


def calibrated(data: Path, arrays: dict[str, Floats]) -> bytes:
    """The model's file, with probabilities that are fitted on the tuning fold of RDB."""
    examples = []
    for entry in shipped.records():
        if entry.tuned_on and entry.dataset == "rdb-rebuilt":
            example = _example(*read(data, entry))
            if has_every_p_label(example, _rdb_rhythm(entry)):
                examples.append(example)
    return onnx_file.write(arrays, calibrate(onnx_file.write(arrays), examples))


def _sources(data: Path, teacher: Network) -> tuple[list[Source], RecordedNoise]:
    groups: dict[str, list[Source]] = defaultdict(list)
    tracks: list[Floats] = []
    hand_held: list[Floats] = []
    references = reference_labels(data)
    for entry in shipped.records():
        if not entry.trained_on:
            continue
        path, record = read(data, entry)
        source: Source | None = None
        group = entry.dataset
        if entry.dataset == "nstdb":
            tracks.extend(resample(record.signal, record.fs, RATE_HZ).signal)
        elif entry.dataset == "cinc2017":
            group = references[entry.record]
            source, noise = from_cinc(record, group, teacher)
            hand_held += [] if noise is None else [noise]
        elif entry.dataset == "rdb-rebuilt":
            group = _rdb_rhythm(entry)
            source = from_rdb(_example(path, record), group, teacher)
        else:
            label = _ludb_rhythm(path) if entry.dataset == "ludb" else None
            source = from_bounds(_example(path, record), label)
        if source:
            groups[group].append(source)
    for group, sources in groups.items():
        for source in sources:
            source.weight = WEIGHTS[group] / len(sources)
    return [s for sources in groups.values() for s in sources], RecordedNoise(tracks, hand_held)


def _example(path: Path, record: Record) -> Example:
    with warnings.catch_warnings(action="ignore"):
        return Example(record, atrialab.read_labels(path))


def _rdb_rhythm(entry: shipped.Entry) -> str:
    """RDB names a record by its rhythm and a number, as in AFIB0012."""
    return entry.record.rstrip("0123456789")


def _ludb_rhythm(header: Path) -> str:
    text = header.read_text(encoding="utf-8")
    return next((name for name in ("fibrillation", "flutter") if f"Atrial {name}" in text), "sinus")
