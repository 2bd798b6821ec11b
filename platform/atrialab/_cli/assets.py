"""train, design, and the lists of what they made."""

import os
from pathlib import Path
from typing import Annotated

import typer

import atrialab
from atrialab._cli import options as o
from atrialab._cli.output import print_list, say, stages
from atrialab._cli.specs import spec_option

Text = str | None


def train(
    name: Annotated[str, typer.Argument(help="A name for the new model.")],
    dataset: o.Dataset,
    detector: Annotated[
        Text, spec_option("detector", "The detector to train. Default: unet.")
    ] = None,
    labels: Annotated[
        str, typer.Option(metavar="NAME", help="The name of the labels to learn from.")
    ] = "reference",
    settings: Annotated[
        list[str] | None,
        o.option(
            "--set",
            metavar="KEY=VALUE",
            help="A training setting. `atrialab methods DETECTOR` lists them. You can repeat it.",
        ),
    ] = None,
    store: o.StoreAddress = None,
) -> None:
    """Train a detector on a labelled dataset and keep the model."""
    # Before NumPy loads. On a busy machine, its threads wait for each other for minutes.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    from atrialab._registry.specs import parse_pairs

    pairs = parse_pairs(",".join(settings or ()))
    with atrialab.Store(store, create=False) as opened, stages() as stage:
        spec = opened.train(
            name, dataset, detector, labels=labels, settings=pairs, progress=stage("Training")
        )
    say("The model is stored. Choose it with --detector and this spec:")
    print(spec)


def models(as_json: o.AsJson = False, store: o.StoreAddress = None) -> None:
    """List the trained models."""
    with atrialab.Store(store) as opened:
        keys = ("name", "method", "dataset", "author", "created_at")
        print_list(opened.models(), keys, as_json, "There is no model yet. See: atrialab train -h")


def design(
    name: Annotated[str, typer.Argument(help="A name for the new wavelet.")],
    designer: Annotated[
        Text, spec_option("designer", "The designer. `atrialab methods` lists them.")
    ] = None,
    pattern: Annotated[
        Path | None,
        o.option("--pattern", metavar="FILE", help="A table or .npy file that holds the pattern."),
    ] = None,
    column: Annotated[
        Text,
        o.option("--column", metavar="C", help="The pattern's column: a name, or a number from 1."),
    ] = None,
    record: Annotated[
        Text, o.option("--record", metavar="NAME", help="Cut the pattern out of this record.")
    ] = None,
    dataset: Annotated[
        Text, o.option("--dataset", metavar="NAME", help="The dataset that has the record.")
    ] = None,
    lead: Annotated[
        Text, o.option("--lead", metavar="LEAD", help="The lead to cut it from.")
    ] = None,
    start: Annotated[
        int | None, o.option("--start", metavar="N", help="The pattern's first sample.")
    ] = None,
    stop: Annotated[
        int | None, o.option("--stop", metavar="N", help="The sample after the pattern's last.")
    ] = None,
    store: o.StoreAddress = None,
) -> None:
    """Design a wavelet and keep it. The default pattern is an action potential."""
    from atrialab._api.patterns import file_pattern, record_pattern

    of_record = (record, dataset, lead, start, stop) != (None,) * 5
    if (of_record and pattern) or (column and not pattern):
        raise atrialab.InputError("Give either --pattern, with its --column, or --record.")
    with atrialab.Store(store) as opened:
        values = file_pattern(pattern, column) if pattern else None
        if of_record:
            if record is None or start is None or stop is None:
                raise atrialab.InputError("A span needs --record, --start and --stop.")
            values = record_pattern(opened, dataset, record, lead, start, stop)
        opened.design(name, values, designer)
        _print_wavelets([own for own in opened.wavelets() if own["name"] == name], False)


def wavelets(as_json: o.AsJson = False, store: o.StoreAddress = None) -> None:
    """List the designed wavelets."""
    with atrialab.Store(store) as opened:
        _print_wavelets(opened.wavelets(), as_json)


def _print_wavelets(items: list[dict[str, object]], as_json: bool) -> None:
    keys = ("name", "designer", "correlation", "admissibility", "author", "created_at")
    print_list(items, keys, as_json, "There is no wavelet yet. See: atrialab design -h")
