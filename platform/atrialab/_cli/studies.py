"""study."""

from pathlib import Path
from typing import Annotated

import typer

import atrialab
from atrialab._cli import options as o
from atrialab._cli.output import PART_FAILED, counted, print_frame, say, stages


def study(
    file: Annotated[
        Path, typer.Argument(metavar="FILE.toml", help="The file that describes the study.")
    ],
    output: Annotated[
        Path | None,
        o.option(
            "--output", "-o", metavar="DIR", help="The folder for the report. Default: FILE-report."
        ),
    ] = None,
    data: Annotated[
        Path | None,
        o.option(
            "--data",
            metavar="DIR",
            help="The folder that the file's paths start from. Default: the file's folder.",
        ),
    ] = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    time_limit_s: o.TimeLimit = None,
    store: o.StoreAddress = None,
) -> int:
    """Carry out the study that a file describes.

    It writes a report. If you run it again, it computes only what is missing.
    """
    with atrialab.Store(store) as opened, stages() as stage:
        report = opened.study(
            file,
            output,
            data=data,
            jobs=jobs,
            scheduler=scheduler,
            time_limit_s=time_limit_s,
            progress=lambda name, done, total: stage(name)(done, total),
        )
    print_frame("F1 in %, with the tight share in brackets", report.headline)
    print_frame("Differences between groups, with 95% intervals", report.differences)
    for line in report.failed:
        say(f"Failed: {line}")
    say(f"{counted(report.computed, 'result')} computed, {report.reused} reused.")
    print(f"\nReport: {report.path}")
    return PART_FAILED if report.failed else 0
