"""dashboard, and the db commands."""

import os
import subprocess
import sys
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

import atrialab
from atrialab._cli import options as o
from atrialab._cli.output import PART_FAILED, counted, print_rows, printable, say

_STREAMLIT = {
    "server.headless": "true",
    "server.fileWatcherType": "none",
    "server.maxUploadSize": "1000",
    "browser.gatherUsageStats": "false",
    "client.toolbarMode": "minimal",
    "client.showErrorDetails": "type",
    "theme.base": "light",
    "theme.primaryColor": "#0072B2",
    "logger.hideWelcomeMessage": "true",
}


def dashboard(
    port: Annotated[
        int, typer.Option(metavar="N", min=1, max=65535, help="The port to listen on.")
    ] = 8501,
    host: Annotated[
        str,
        typer.Option(
            metavar="ADDRESS",
            help="The address to listen on. The dashboard has no login of its own.",
        ),
    ] = "127.0.0.1",
    read_only: Annotated[
        bool, o.option("--read-only", help="Allow no uploads, runs or saved reviews.")
    ] = False,
    reader_header: Annotated[
        str,
        o.option(
            "--reader-header",
            metavar="NAME",
            help="Take the reader's name from this HTTP header. Use it only behind a proxy "
            "that sets the header.",
        ),
    ] = "",
    store: o.StoreAddress = None,
) -> None:
    """Explore the store in a browser."""
    with atrialab.Store(store, read_only=read_only) as opened:
        address = opened._db.address
    package = find_spec("atrialab_dashboard")
    assert package
    assert package.origin
    settings = _STREAMLIT | {"server.port": str(port), "server.address": host}
    # Else Streamlit asks a server outside for this machine's address.
    settings["browser.serverAddress"] = "localhost" if host in ("0.0.0.0", "::") else host
    script = str(Path(package.origin).with_name("app.py"))
    command = ["-P", "-m", "streamlit", "run", script, *(f"--{k}={v}" for k, v in settings.items())]
    # By the environment, since anyone can list a process's arguments.
    own = {
        "ATRIALAB_STORE": address,
        "ATRIALAB_READ_ONLY": "1" if read_only else "",
        "ATRIALAB_READER_HEADER": reader_header,
    }
    say(f"Open http://{settings['browser.serverAddress']}:{port} in a browser. Ctrl-C stops it.")
    if sys.platform == "win32":  # its exec starts another process, and splits paths at spaces
        raise typer.Exit(subprocess.call([sys.executable, *command], env=os.environ | own))
    os.execve(sys.executable, [sys.executable, *command], os.environ | own)


def upgrade(store: o.StoreAddress = None) -> None:
    """Bring an older store up to this version. A SQLite file is backed up first."""
    before, after, backup = atrialab.Store.upgrade(store)
    if backup:
        say(f"The backup is {backup}.")
    change = "is set up at" if before is None else "is at" if before == after else "is upgraded to"
    say(f"The store {change} version {after}.")


def check(store: o.StoreAddress = None) -> int:
    """Verify the store's checksums and references."""
    with atrialab.Store(store, read_only=True) as opened:
        problems = opened.check()
    print("\n".join(map(printable, problems)) or "The store is whole.")
    if problems:
        say("`db prune` drops rows whose result is missing.")
        say("Remove a damaged result or dataset with `db remove`, and run or import it again.")
    return PART_FAILED if problems else 0


def copy(
    stores: Annotated[
        list[str],
        typer.Argument(
            metavar="[SOURCE] TARGET", help="The two stores. Without SOURCE, --store is copied."
        ),
    ],
    store: o.StoreAddress = None,
) -> None:
    """Copy or merge a whole store into another, without duplicates."""
    if len(stores) > 2:
        raise atrialab.InputError("db copy takes a source and a target, and no more.")
    origin = stores[0] if len(stores) == 2 else store
    with atrialab.Store(origin, read_only=True) as source, atrialab.Store(stores[-1]) as target:
        added = source.copy_to(target)
        for note in added.notes:
            say(f"Warning: {note}")
        say(
            f"Added to {target.address}: {counted(added.records, 'record')}, "
            f"{counted(added.results, 'result')}, {added.assets} models and wavelets."
        )


def remove(
    dataset: Annotated[
        str | None,
        o.option(
            "--dataset", metavar="NAME", help="Remove this dataset, with its records and results."
        ),
    ] = None,
    results: Annotated[
        list[int] | None,
        o.option(
            "--result",
            metavar="ID",
            help="Remove this result. `atrialab history` lists the ids. You can repeat the option.",
        ),
    ] = None,
    records: o.Records = None,
    yes: Annotated[bool, o.option("--yes", help="Remove without asking first.")] = False,
    store: o.StoreAddress = None,
) -> int:
    """Remove a dataset, records or results, after saying what depends on them."""
    with atrialab.Store(store, create=False) as opened:
        remove = partial(opened.remove, dataset, records=records or None, results=results or ())
        doomed = remove()
        total = sum(doomed.results.values())
        by = f" by {', '.join(doomed.authors)}, in {', '.join(doomed.datasets)}" if total else ""
        print(
            printable(f"This removes {counted(doomed.records, 'record')} and {total} results{by}.")
        )
        if doomed.shared:
            kept = counted(doomed.shared, "record")
            print(f"Other datasets or duplicates keep {kept}, with their results.")
        if doomed.reviews:
            print(f"It also removes {counted(doomed.reviews, 'saved review')} by readers.")
        if total:
            print_rows(("method", "results"), doomed.results.items())
        if not (yes or _agrees()):
            say("Nothing was removed. Answer y, or add --yes.")
            return PART_FAILED
        remove(confirm=True)
    say("Removed.")
    return 0


def prune(store: o.StoreAddress = None) -> None:
    """Delete what interrupted imports and runs left behind.

    Use it while nobody else is writing to the store.
    """
    with atrialab.Store(store) as opened:
        say(f"{counted(opened.prune(), 'piece')} of unfinished work dropped.")


def _agrees() -> bool:
    try:
        return typer.confirm("Remove?", err=True)
    except typer.Abort:  # nobody is there to ask
        return False
