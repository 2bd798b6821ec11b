"""compare and export."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import atrialab
from atrialab._cli import options as o
from atrialab._cli import summary as s
from atrialab._cli.output import counted, print_frame, print_json, printable, say
from atrialab._cli.specs import spec_option

if TYPE_CHECKING:
    from atrialab._evaluation.comparison import Comparison

Spec = str | None


def compare(
    dataset: o.Dataset,
    reference: Annotated[
        Spec, spec_option("detector", "Score against this detector or these labels.", "--reference")
    ] = None,
    every: Annotated[bool, o.option("--all", help="Print the long tables too.")] = False,
    by: Annotated[
        list[str] | None,
        o.option(
            "--by",
            metavar="COLUMN",
            help="Also give the scores for each value of this imported column. You can repeat it.",
        ),
    ] = None,
    as_json: o.AsJson = False,
    store: o.StoreAddress = None,
) -> None:
    """Compare all methods that have run on a dataset."""
    with atrialab.Store(store, create=False) as opened:
        comparison = opened.compare(dataset, reference=reference, by=by or ())
        if as_json:
            print_json(comparison.to_dict())
        else:
            print_comparison(comparison, every)


def print_comparison(comparison: "Comparison", every: bool = False) -> None:
    from atrialab._evaluation.display import printed

    against = f", against {comparison.reference}" if comparison.reference else ""
    print(printable(f"{comparison.dataset}: {counted(comparison.record_count, 'record')}{against}"))
    for title, table, caption in printed(comparison, every):
        print_frame(title, table)
        if caption:
            print(textwrap.fill(printable(caption), 100))
    for note in comparison.notes:
        print(f"\n{printable(note)}")


def export(
    what: Annotated[
        str,
        typer.Argument(
            help="What to write. The tables are summary (one row for each record), waves, "
            "all-waves (with QRS and T), beats, episodes, classes, measurements and cycles. "
            "For one record, there are also pseudo-image, residuals, loop, spatial-loop and "
            "outliers. wavelet writes a designed wavelet."
        ),
    ],
    dataset: Annotated[
        Spec, o.option("--dataset", metavar="NAME", help="The dataset whose results are written.")
    ] = None,
    output: Annotated[
        Path,
        o.option(
            "--output",
            "-o",
            metavar="FILE",
            help="The file: .csv, .tsv, .parquet, .xlsx, .png or .npy. "
            "Default: CSV on standard output.",
        ),
    ] = Path("-"),
    detector: Annotated[
        Spec,
        spec_option("detector", "Take the waves of this detector, or the labels named reference."),
    ] = None,
    beat_finder: Annotated[
        Spec, spec_option("beat-finder", "Take the beats of this beat finder.")
    ] = None,
    rhythm: Annotated[
        Spec, spec_option("rhythm", "Take the episodes and beat types of this method.")
    ] = None,
    classifier: Annotated[
        Spec, spec_option("classifier", "Take only this classifier. Default: all that have run.")
    ] = None,
    measurer: Annotated[
        Spec, spec_option("measurer", "Take only this measurer. Default: all that have run.")
    ] = None,
    normaliser: Annotated[
        Spec, spec_option("normaliser", "Take the cycles of this normaliser.")
    ] = None,
    by: s.By = None,
    reviewed: s.Reviewed = None,
    reader: s.Reader = None,
    records: o.Records = None,
    leads: Annotated[
        list[str] | None,
        o.option("--lead", metavar="LEAD", help="Take only this lead. You can repeat the option."),
    ] = None,
    format: Annotated[
        Spec,
        o.option(
            "--format",
            metavar="F",
            help="The format: csv, tsv, parquet or wfdb. For wfdb, -o names a folder.",
        ),
    ] = None,
    start_s: Annotated[
        float,
        typer.Option(metavar="S", min=0, help="For one record's cycles: start at this second."),
    ] = 0,
    stop_s: Annotated[
        float | None,
        typer.Option(metavar="S", min=0, help="For one record's cycles: stop at this second."),
    ] = None,
    name: Annotated[
        Spec, o.option("--name", metavar="NAME", help="The name of the wavelet to write.")
    ] = None,
    store: o.StoreAddress = None,
) -> None:
    """Write stored results to a file."""
    needed, flag = (name, "--name") if what == "wavelet" else (dataset, "--dataset")
    if needed is None:
        raise atrialab.InputError(f"export {what} needs {flag} NAME.")
    with atrialab.Store(store, create=False) as opened:
        if what == "wavelet":
            count = opened.export_wavelet(needed, output)
        else:
            count = opened.export(
                what,
                needed,
                output,
                format=format,
                start_s=start_s,
                stop_s=stop_s,
                detector=detector,
                beat_finder=beat_finder,
                rhythm=rhythm,
                classifier=classifier,
                measurer=measurer,
                normaliser=normaliser,
                records=records or None,
                leads=leads or None,
                by=by,
                reviewed=reviewed,
                reader=reader,
            )
    if str(output) != "-":
        thing = "beat" if output.suffix.lower() in (".png", ".npy") else "row"
        say(f"{counted(count, thing)} written to {output}.")
