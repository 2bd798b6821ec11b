"""The demo: synthetic records of several kinds, and the built-in methods on them."""

from typing import Any

from atrialab._api.store import Store
from atrialab._data.methods import Classifier, Detector, Measurer, Normaliser
from atrialab._registry.defaults import DEFAULTS
from atrialab._registry.discovery import GROUP, registry
from atrialab._runs.run import Progress, RunReport
from atrialab.synthetic import generate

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


def run_demo(store: Store, jobs: int | None, progress: Progress | None) -> RunReport:
    for index, (case, settings) in enumerate(_CASES.items()):
        for number in range(RECORDS_A_CASE):
            example = generate(seed=index * RECORDS_A_CASE + number, **settings)
            example.record.name = f"synthetic-{case}-{number + 1}"
            tags = [f"case: {case}"]
            store.import_record(example.record, DATASET, labels=example.labels, tags=tags)
    detectors = _built_in(Detector.kind)
    first = store.run(DATASET, detectors, jobs=jobs, progress=progress)
    second = store.run(
        DATASET,
        classifiers=_built_in(Classifier.kind),
        normalisers=_built_in(Normaliser.kind),
        measurers=DEFAULTS[Measurer.kind],
        jobs=jobs,
        progress=progress,
    )
    return RunReport(
        first.computed + second.computed,
        first.reused,
        first.seconds + second.seconds,
        first.skipped + second.skipped,
        first.failed + second.failed,
    )


def _built_in(kind: str) -> list[str]:
    """Those that need no extra."""
    entries = registry().entries(kind)
    return [e.cls.name for e in entries if e.package == GROUP and not e.cls.install_hint]
