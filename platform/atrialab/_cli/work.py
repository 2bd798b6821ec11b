"""analyse, import and run."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import atrialab
from atrialab._api.head_start import head_start
from atrialab._cli import options as o
from atrialab._cli import summary as s
from atrialab._cli.output import (
    BAD_INPUT,
    PART_FAILED,
    counted,
    print_frame,
    say,
    say_grouped,
    say_run,
    stages,
)
from atrialab._cli.specs import spec_option

if TYPE_CHECKING:
    from atrialab._intake.importer import ImportReport

Paths = Annotated[
    list[str], typer.Argument(metavar="PATH...", help="Files, folders, or physionet:ludb.")
]
Specs = list[str] | None
_RECORDS_PRINTED = 200


SubjectFrom = Annotated[
    str | None,
    o.option(
        "--subject-from",
        metavar="REGEX",
        help="Take each record's subject from its path. For example, 'patient_([0-9]+)' finds "
        "the subject 17 in patient_17/ecg.csv.",
    ),
]


def analyse(
    paths: Paths,
    detector: Annotated[
        str | None, spec_option("detector", "The detector. `atrialab methods` lists them.")
    ] = None,
    rhythm: Annotated[str | None, spec_option("rhythm", "The rhythm method.")] = None,
    measurers: Annotated[
        Specs,
        spec_option("measurer", "A measurer, in place of p-indices. You can repeat the option."),
    ] = None,
    fs: o.Rate = None,
    units: o.Units = None,
    leads: o.Leads = None,
    lead_names: o.LeadNames = None,
    variable: o.Variable = None,
    gain: o.Gain = None,
    subject_from: SubjectFrom = None,
    output: Annotated[
        Path | None,
        o.option("--output", "-o", metavar="FILE", help="Write the P waves: .csv, .parquet or -."),
    ] = None,
    summary: s.SummaryFile = None,
    dataset: Annotated[
        str,
        o.option(
            "--dataset",
            metavar="NAME",
            help="The dataset that keeps the records. Default: analysed.",
        ),
    ] = "analysed",
    jobs: o.Jobs = None,
    store: o.StoreAddress = None,
) -> int:
    """Import ECG files, measure their P waves, and summarise them."""
    from atrialab._api.batch import Batch
    from atrialab._api.reading import read_options

    options = read_options(fs, units, leads, gain, lead_names, variable)
    with atrialab.Store(store) as opened:
        batch = Batch(opened, dataset, detector, rhythm, measurers or (), output, summary)
        with stages() as stage:
            imported, report = batch.run(
                paths,
                options,
                subject_from,
                jobs,
                lambda done, total: stage("Reading")(done, total),
                lambda done, total: stage("Analysing")(done, total),
            )
        code = _say_import(imported)
        if not imported.records:
            return code
        code = max(code, say_run(report))
        say(f"The records and their results are stored in the dataset {dataset}.")
        if output is not None:
            say(f"{counted(batch.write_waves(output), 'P wave')} written to {output}.")
        if summary is not None:
            say(f"{counted(batch.write_summary(summary), 'row')} written to {summary}.")
        if "-" not in (str(output), str(summary)):
            print_frame(f"P waves by {batch.label}", batch.overview(_RECORDS_PRINTED))
            if (more := batch.record_count - _RECORDS_PRINTED) > 0:
                say(f"{counted(more, 'more record')}. --summary FILE writes a row for each.")
    return code


def import_(
    paths: Paths,
    dataset: Annotated[
        str | None,
        o.option(
            "--dataset",
            metavar="NAME",
            help="The dataset to put them in. Default: the folder's name, or else 'default'.",
        ),
    ] = None,
    fs: o.Rate = None,
    units: o.Units = None,
    leads: o.Leads = None,
    lead_names: o.LeadNames = None,
    variable: o.Variable = None,
    gain: o.Gain = None,
    subject_from: SubjectFrom = None,
    as_name: Annotated[
        str | None,
        o.option(
            "--as",
            metavar="NAME",
            help="The files are tables of waves or of rhythms. Import them as 'reference', or "
            "under the name of the method that made them.",
        ),
    ] = None,
    every_record: Annotated[
        bool,
        o.option(
            "--every-record",
            help="With --as: take a record that the table lacks to have no P wave.",
        ),
    ] = False,
    metadata: s.Metadata = False,
    key: s.Key = None,
    subject: s.Subject = None,
    columns: s.Columns = None,
    jobs: o.Jobs = None,
    store: o.StoreAddress = None,
) -> int:
    """Put ECG files, labels or a table of patients into a dataset."""
    if metadata and as_name is not None:
        raise atrialab.InputError("A table holds labels (--as) or a lab's columns (--metadata).")
    if metadata or key or subject or columns:
        return s.import_metadata(paths, dataset, metadata, key, subject, columns, store)
    if every_record and as_name is None:
        raise atrialab.InputError("--every-record is for tables of waves. Add --as NAME.")
    if as_name is not None and dataset is None:
        raise atrialab.InputError("--as needs the --dataset whose records the waves belong to.")
    many_files = jobs != 1 and any(map(os.path.isdir, paths))
    # Searching a folder takes long enough for a second worker to get ready.
    with head_start(2 if many_files else 0), atrialab.Store(store) as opened:
        if as_name is not None and dataset is not None:
            report = opened.import_labels(paths, dataset, as_name, every_record=every_record)
            say_grouped("Warning", ((r.name, note) for r in report.records for note in r.notes))
            say(f"The labels of {counted(len(report.records), 'record')} imported as {as_name}.")
            return 0
        with stages() as stage:
            report = opened.import_files(
                paths,
                dataset,
                fs=fs,
                units=units,
                leads=leads,
                lead_names=lead_names,
                variable=variable,
                gain=gain,
                subject_from=subject_from,
                jobs=jobs,
                progress=stage("Import"),
            )
    code, new = _say_import(report), sum(record.new for record in report.records)
    if report.records:
        known = f", {len(report.records) - new} there already" if new < len(report.records) else ""
        failed = f", {counted(len(report.failed), 'file')} failed" if report.failed else ""
        say(f"{counted(new, 'record')} imported into {report.dataset}{known}{failed}.")
    return code


def run(
    dataset: o.Dataset,
    detectors: Annotated[
        Specs,
        spec_option("detector", "Find the waves with this detector. `reference` takes the labels."),
    ] = None,
    rhythms: Annotated[Specs, spec_option("rhythm", "Classify the rhythm and each beat.")] = None,
    classifiers: Annotated[
        Specs, spec_option("classifier", "Classify the shape of each P wave.")
    ] = None,
    normalisers: Annotated[
        Specs, spec_option("normaliser", "Bring each cardiac cycle to a common timing.")
    ] = None,
    measurers: Annotated[
        Specs, spec_option("measurer", "Measure indices, such as p-indices.")
    ] = None,
    beat_finder: Annotated[
        str | None,
        spec_option(
            "beat-finder", "Find the beats with this method. `reference` takes the labels."
        ),
    ] = None,
    records: o.Records = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    time_limit_s: o.TimeLimit = None,
    no_retry: Annotated[
        bool, o.option("--no-retry", help="Do not try again what failed in an earlier run.")
    ] = False,
    store: o.StoreAddress = None,
) -> int:
    """Run methods on a dataset. Only what the store lacks is computed.

    You can repeat each kind of method, except the beat finder. Rhythm methods, classifiers and
    measurers then run on the waves of each detector.

    A SPEC is NAME or NAME:key=value,key=value. For the parameters, see: atrialab methods NAME
    """
    with (
        head_start(0 if scheduler else 1),
        atrialab.Store(store, create=False) as opened,
        stages() as stage,
    ):
        report = opened.run(
            dataset,
            detectors or (),
            rhythms=rhythms or (),
            classifiers=classifiers or (),
            normalisers=normalisers or (),
            measurers=measurers or (),
            beat_finder=beat_finder,
            records=records or None,
            jobs=jobs,
            scheduler=scheduler,
            time_limit_s=time_limit_s,
            retry=not no_retry,
            progress=stage(f"Running on {dataset}"),
        )
    return say_run(report)


def _say_import(report: "ImportReport") -> int:
    """Returns the exit code."""
    notes = ((Path(r.file).name, note) for r in report.records for note in r.notes)
    say_grouped("Warning", notes)
    say_grouped("Left out", ((Path(file).name, "no reader knows it.") for file in report.ignored))
    say_grouped("Left out", ((Path(file).name, reason) for file, reason in report.passed_over))
    for line in report.failed:
        say(f"Error: {line}")
    return BAD_INPUT if not report.records else PART_FAILED if report.failed else 0
