"""Carry out a study. Every step reuses what the store has, so a second call resumes."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from atrialab._data.record import Record
from atrialab._data.source import ReadOptions
from atrialab._errors import AtrialabWarning, InputError
from atrialab._evaluation.comparison import Comparison
from atrialab._intake import physionet
from atrialab._intake.files import open_file
from atrialab._intake.sources import import_sources
from atrialab._registry.discovery import registry
from atrialab._runs.run import Progress, RunOptions, run
from atrialab._runs.wanted import Wanted
from atrialab._store.contents import Contents
from atrialab._store.database import Database
from atrialab._store.datasets import list_records
from atrialab._store.results import MethodRow
from atrialab._study.noise import WHITE, Noise, condition_of
from atrialab._study.plan import DatasetPlan, Plan, expand

# The usual records of noise, those of the MIT-BIH Noise Stress Test, have no ECG channel.
_STRESS_TEST_CHANNELS = ("noise1", "noise2")
# Called with the stage, the work done in it, and the whole of that.
StudyProgress = Callable[[str, int, int], None]


@dataclass
class StudyReport:
    """`comparisons` are by dataset, the noisy copies too. `failed` has one line a problem."""

    comparisons: dict[str, Comparison] = field(default_factory=dict)
    computed: int = 0
    reused: int = 0
    failed: list[str] = field(default_factory=list)
    # Each detector's unseen scores on each clean dataset, as text; and the HTML file.
    headline: pd.DataFrame = field(default_factory=pd.DataFrame)
    path: Path | None = None


def conduct(
    db: Database, plan: Plan, data: Path, options: RunOptions, progress: StudyProgress | None
) -> tuple[StudyReport, list[MethodRow]]:
    """Also returns the methods that took part."""

    def stage(name: str) -> Progress | None:
        return partial(progress, name) if progress else None

    wanted = Wanted(
        beat_finder=plan.beat_finder,
        detectors=expand(plan.detectors),
        classifiers=expand(plan.classifiers),
        normalisers=expand(plan.normalisers),
        measurers=expand(plan.measurers),
    )
    report = StudyReport()
    methods: dict[int, MethodRow] = {}
    noises = [Noise(_noise_record(noise.source, data), plan.seed) for noise in plan.noise]
    for dataset in plan.datasets:
        report.failed += _import(db, dataset, data, stage(f"Importing {dataset.name}"))
        wanted.steps(db, dataset.name)  # a wrong spec shows before hours of work, not after
    for dataset in plan.datasets:
        names = [dataset.name]
        for noise, condition in zip(noises, plan.noise, strict=True):
            if condition.datasets is None or dataset.name in condition.datasets:
                clean, adding = Contents(db, dataset.name), stage("Adding noise")
                names += [noise.add_to(clean, snr_db, adding) for snr_db in condition.snr_db]
        for name in names:
            steps = wanted.steps(db, name)
            done = run(db, name, steps, options, stage(f"Running on {name}"))
            report.computed += done.computed
            report.reused += done.reused
            report.failed += [f"{name}/{p.record}: {p.method}: {p.reason}" for p in done.failed]
            methods |= {step.row.id: step.row for step in steps}
            only = {step.row.id for step in steps}
            report.comparisons[name] = Comparison(Contents(db, name), plan.reference, only)
    return report, list(methods.values())


def noise_curves(rankings: dict[str, pd.DataFrame]) -> dict[tuple[str, str], pd.DataFrame]:
    """The rankings of datasets, gathered by clean dataset and source of noise."""
    curves: dict[tuple[str, str], dict[float, pd.DataFrame]] = {}
    for name, ranking in rankings.items():
        if len(ranking) and (condition := condition_of(name)):
            points = curves.setdefault((condition.dataset, condition.source), {})
            points[condition.snr_db] = ranking.assign(dataset=name, snr_db=condition.snr_db)
            if len(clean := rankings.get(condition.dataset, pd.DataFrame())):
                own = clean[clean["method"].isin(ranking["method"])]
                points[np.inf] = own.assign(dataset=condition.dataset, snr_db=np.inf)
    return {key: pd.concat(points.values(), ignore_index=True) for key, points in curves.items()}


def _import(db: Database, plan: DatasetPlan, data: Path, progress: Progress | None) -> list[str]:
    if not plan.paths:
        return []
    sources = [
        path if path.startswith(physionet.PREFIX) else str(data / Path(path).expanduser())
        for path in plan.paths
    ]
    leads = tuple(plan.leads) if plan.leads else None
    options = ReadOptions(fs=plan.fs, units=plan.units, leads=leads, gain=plan.gain)
    report = import_sources(db, sources, plan.name, options, progress)
    if not report.records:
        raise InputError(f"{report.failed[0]} Paths count from the study's folder, or from --data.")
    if more := len(list_records(db, plan.name)) - len({own.name for own in report.records}):
        text = f"The dataset {plan.name} has {more} more records than its paths. All take part."
        warnings.warn(text, AtrialabWarning, stacklevel=1)
    return report.failed


def _noise_record(source: str, data: Path) -> Record | None:
    if source == WHITE:
        return None
    path, readers = data / Path(source).expanduser(), registry().readers()
    with suppress(InputError):
        return open_file(path, readers, ReadOptions(leads=_STRESS_TEST_CHANNELS)).window()
    return open_file(path, readers, ReadOptions()).window()
