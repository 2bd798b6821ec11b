"""The plugin commands."""

from pathlib import Path
from typing import Annotated

import typer

import atrialab
from atrialab._cli import options as o
from atrialab._cli.output import PART_FAILED, printable, say
from atrialab._errors import unknown

_KINDS = (
    "The kind of method: reader, beat-finder, detector, rhythm, classifier, normaliser, designer "
    "or measurer."
)


def new(
    name: Annotated[str, typer.Argument(help="The method's name, such as my-detector.")],
    kind: Annotated[str, typer.Option(metavar="KIND", help=_KINDS)] = "detector",
    output: Annotated[
        Path | None,
        o.option("--output", "-o", metavar="DIR", help="The folder to write. Default: NAME."),
    ] = None,
    store: o.StoreAddress = None,
) -> None:
    """Write an installable package with a working method and its test."""
    from atrialab._api.scaffold import write_plugin

    folder = write_plugin(name, kind, output or Path(name))
    print(folder)
    say(f"Install it: pip install -e {folder.resolve()}")
    say(f"Check it:   atrialab plugin check {name}")


def check(
    spec: Annotated[
        str, typer.Argument(metavar="NAME", help="An installed method, a spec, or a Python file.")
    ],
    samples: Annotated[
        list[Path] | None,
        o.option(
            "--sample",
            metavar="FILE",
            help="A file that a reader must read. You can repeat the option.",
        ),
    ] = None,
    store: o.StoreAddress = None,
) -> int:
    """Run the conformance suite on a method."""
    from atrialab._registry.files import with_file_loaded
    from atrialab._registry.specs import create
    from atrialab.testing import run_checks

    spec = with_file_loaded(spec)
    name, every = spec.partition(":")[0], atrialab.methods()
    if not (kinds := dict.fromkeys(method["kind"] for method in every if method["name"] == name)):
        raise unknown("method", name, {method["name"] for method in every})
    failed = 0
    for kind in kinds:
        for title, problem in run_checks(create(kind, spec), samples or ()).items():
            print(printable(f"FAIL  {title}: {problem}" if problem else f"ok    {title}"))
            failed += problem is not None
    say(f"{name} fails {failed} of the checks." if failed else f"{name} conforms.")
    return PART_FAILED if failed else 0
