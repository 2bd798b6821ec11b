"""The demo: one real ECG with its printed page, and a study on synthetic ECGs with its report."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from atrialab._api.store import Store
from atrialab._api.summary import brief
from atrialab._data.methods import Classifier, Detector, Measurer, Normaliser, RhythmClassifier
from atrialab._data.record import Record
from atrialab._export.files import make_folder, replacing
from atrialab._export.summary import Summary
from atrialab._registry.defaults import DEFAULTS
from atrialab._registry.discovery import GROUP, registry
from atrialab._runs.run import Progress, RunReport
from atrialab.synthetic import generate

REAL_DATASET = "demo-real"
DATASET = "demo"
RECORDS_A_CASE = 2
_CASES: dict[str, dict[str, Any]] = {
    "sinus": {},
    "bifid": {"p_shape": "bifid"},
    "biphasic": {"p_shape": "biphasic"},
    "fibrillation": {"rhythm": "fibrillation", "rate_bpm": 90},
    "av-block": {"rhythm": "av-block", "rate_bpm": 80},
    "ectopic": {"ectopic_share": 0.25},
    "exercise": {"rate_bpm": (60, 125), "duration_s": 30},
    "noisy": {"noise_mv": 0.05, "wander_mv": 0.3},
}


def analyse_real_ecg(
    store: Store, page: Path, jobs: int | None, progress: Progress | None
) -> tuple[RunReport, pd.DataFrame]:
    """Analyse the five minutes of MIT-BIH that SleepECG ships, and print them to `page`.

    Returns what was run, and the main values as text.
    """
    from sleepecg import get_toy_ecg

    make_folder(page.parent)
    signal_mv, fs = get_toy_ecg()
    name = "mitdb-208"
    store.import_record(Record(signal_mv, fs, ["MLII"], name=name), REAL_DATASET)
    report = store.run(
        REAL_DATASET, measurers=DEFAULTS[Measurer.kind], jobs=jobs, progress=progress
    )
    store.report(REAL_DATASET, page)
    values = brief(Summary(store._db, REAL_DATASET, {"records": [name]})).iloc[0]
    return report, values.rename_axis("What").reset_index(name="Value")


def prepare_study(store: Store, file: Path) -> None:
    """Import synthetic records of several kinds, and write a study of them to `file`."""
    for index, (case, settings) in enumerate(_CASES.items()):
        for number in range(RECORDS_A_CASE):
            example = generate(seed=index * RECORDS_A_CASE + number, **settings)
            example.record.name = f"synthetic-{case}-{number + 1}"
            tags = [f"case: {case}"]
            store.import_record(example.record, DATASET, labels=example.labels, tags=tags)
    kinds = (Detector.kind, RhythmClassifier.kind, Classifier.kind, Normaliser.kind)
    lines = [
        'title = "The built-in methods on synthetic ECGs"',
        *(f"{kind}s = {json.dumps(_built_in(kind))}" for kind in kinds),
        f'measurers = ["{DEFAULTS[Measurer.kind]}"]',
        f'\n[[datasets]]\nname = "{DATASET}"\n',
    ]
    with replacing(file) as opened:
        opened.write("\n".join(lines).encode())


def _built_in(kind: str) -> list[str]:
    """Those that need no extra, with the default first."""
    entries = registry().entries(kind)
    names = [e.cls.name for e in entries if e.package == GROUP and not e.cls.install_hint]
    return sorted(names, key=lambda name: name != DEFAULTS[kind])
