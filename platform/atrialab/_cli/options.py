"""Options that several commands take."""

from typing import Annotated, Any

import typer


def option(*names: str, metavar: str | None = None, help: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, show_default=False)


def spec_option(kind: str, help: str) -> Any:
    return option(f"--{kind}", metavar="SPEC", help=help)


StoreAddress = Annotated[
    str | None,
    option("--store", metavar="URL_OR_PATH", help="Else $ATRIALAB_STORE, or else atrialab.db."),
]
Dataset = Annotated[str, option("--dataset", metavar="NAME", help="See: atrialab datasets")]
AnyDataset = Annotated[str | None, option("--dataset", metavar="NAME", help="Only this one.")]
Records = Annotated[
    list[str] | None, option("--record", metavar="NAME", help="Only this record. Repeatable.")
]
AsJson = Annotated[bool, option("--json", help="Print JSON, with every field.")]
Rate = Annotated[
    float | None, option("--fs", metavar="HZ", help="The sampling rate, for files without one.")
]
Units = Annotated[
    str | None, option("--units", metavar="U", help="V, mV, uV, nV or counts, for all files.")
]
Leads = Annotated[str | None, option("--leads", metavar="A,B", help="Read only these channels.")]
Gain = Annotated[
    float | None, option("--gain", metavar="N", help="Counts a mV, in place of the files' gains.")
]
Jobs = Annotated[int | None, option("--jobs", metavar="N", help="Processes. Default: all cores.")]
Scheduler = Annotated[
    str | None, option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
]
TimeLimit = Annotated[
    float | None,
    option("--time-limit", metavar="S", help="For one method on one window. Default: 300."),
]
