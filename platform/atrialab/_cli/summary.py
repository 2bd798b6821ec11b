"""report, and the options of the summary and of a lab's table for the other commands."""

from pathlib import Path
from typing import Annotated

import atrialab
from atrialab._cli import options as o
from atrialab._cli.output import PART_FAILED, counted, say, stages
from atrialab._cli.specs import spec_option

By = Annotated[
    str | None,
    o.option("--by", metavar="WHAT", help="For a summary: one row for each 'record' or 'subject'."),
]
Reviewed = Annotated[
    bool | None,
    o.option(
        "--reviewed/--automatic",
        help="Whether a summary or report takes a reader's values where there are any. "
        "By default it does, unless --detector is given.",
    ),
]
Reader = Annotated[
    str | None, o.option("--reader", metavar="NAME", help="Take only this reader's reviews.")
]
SummaryFile = Annotated[
    Path | None,
    o.option(
        "--summary", metavar="FILE", help="Write one row for each record: .csv, .parquet or .xlsx."
    ),
]
Metadata = Annotated[
    bool,
    o.option("--metadata", help="The file is a table about the records or subjects (CSV or xlsx)."),
]
Key = Annotated[
    str | None,
    o.option(
        "--key",
        metavar="COLUMN",
        help="With --metadata: the column that names each record or subject.",
    ),
]
Subject = Annotated[
    str | None,
    o.option(
        "--subject",
        metavar="COLUMN",
        help="With --metadata: the column that gives each record's subject.",
    ),
]
Columns = Annotated[
    str | None,
    o.option("--columns", metavar="A,B", help="With --metadata: keep only these columns."),
]


def report(
    dataset: o.Dataset,
    output: Annotated[
        Path, o.option("--output", "-o", metavar="FILE.pdf", help="The file to write.")
    ],
    records: o.Records = None,
    detector: Annotated[
        str | None, spec_option("detector", "Show the waves of this detector.")
    ] = None,
    reviewed: Reviewed = None,
    reader: Reader = None,
    paper: Annotated[
        str, o.option("--paper", metavar="SIZE", help="The paper size: a4 or letter. Default: a4.")
    ] = "a4",
    store: o.StoreAddress = None,
) -> None:
    """Write a PDF with one page for each record.

    A page shows the ECG, its P waves and its indices. Print it at actual size (100%), so that the
    ECG keeps its scale of 25 mm/s and 10 mm/mV.
    """
    from atrialab._api.summary import write_report

    with atrialab.Store(store, create=False) as opened, stages() as stage:
        pages = write_report(
            *(opened._db, dataset, opened._output(output), records or None, detector, paper),
            progress=stage("Pages"),
            reviewed=reviewed,
            reader=reader,
        )
    say(f"{counted(pages, 'page')} written to {output}.")


def import_metadata(
    paths: list[str],
    dataset: str | None,
    metadata: bool,
    key: str | None,
    subject: str | None,
    columns: str | None,
    store: str | None,
) -> int:
    """`import --metadata`. Returns the exit code."""
    if not metadata:
        raise atrialab.InputError("--key, --subject and --columns are for a table. Add --metadata.")
    if dataset is None:
        raise atrialab.InputError("--metadata needs the --dataset that the table is about.")
    if key is None:
        raise atrialab.InputError("--metadata needs --key COLUMN, which names records or subjects.")
    if len(paths) > 1:
        raise atrialab.InputError("--metadata takes one table. Import the tables one by one.")
    with atrialab.Store(store, create=False) as opened:
        done = opened.import_metadata(paths[0], dataset, key, subject=subject, columns=columns)
    for note in done.notes:
        say(f"Warning: {note}")
    what = counted(len(done.columns), "column") + (" and the subject" if subject else "")
    say(f"{what} imported for {counted(done.records, 'record')} of {dataset}, by {done.keyed_by}.")
    return PART_FAILED if done.refused_keys else 0
