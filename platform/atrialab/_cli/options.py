"""Options that several commands take."""

from typing import Annotated, Any

import typer


def option(*names: str, metavar: str | None = None, help: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, show_default=False)


StoreAddress = Annotated[
    str | None,
    option(
        "--store",
        metavar="URL_OR_PATH",
        help="The store: a SQLite file or a PostgreSQL URL. "
        "Default: $ATRIALAB_STORE, or else atrialab.db.",
    ),
]
Dataset = Annotated[
    str, option("--dataset", metavar="NAME", help="The dataset. To list them: atrialab datasets")
]
AnyDataset = Annotated[
    str | None, option("--dataset", metavar="NAME", help="List only this dataset.")
]
Records = Annotated[
    list[str] | None,
    option("--record", metavar="NAME", help="Take only this record. You can repeat the option."),
]
AsJson = Annotated[bool, option("--json", help="Print JSON, with every field.")]
Rate = Annotated[
    float | None, option("--fs", metavar="HZ", help="The sampling rate, for files without one.")
]
Units = Annotated[
    str | None,
    option("--units", metavar="U", help="The unit of all files: V, mV, uV, nV or counts."),
]
Leads = Annotated[str | None, option("--leads", metavar="A,B", help="Read only these channels.")]
LeadNames = Annotated[
    str | None,
    option("--lead-names", metavar="A,B", help="Names for leads that have none, in their order."),
]
Variable = Annotated[
    str | None,
    option("--variable", metavar="NAME", help="The array to read from a MATLAB, HDF5 or npz file."),
]
Gain = Annotated[
    float | None,
    option("--gain", metavar="N", help="The counts per mV, in place of the files' gains."),
]
Jobs = Annotated[
    int | None,
    option("--jobs", metavar="N", help="How many processes to use. Default: one for each core."),
]
Scheduler = Annotated[
    str | None, option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
]
TimeLimit = Annotated[
    float | None,
    option(
        "--time-limit",
        metavar="S",
        help="The seconds that a method may take on one record, or on one window of a long "
        "record. Default: 300.",
    ),
]
