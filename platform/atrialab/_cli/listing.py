"""datasets, records, methods and history."""

from typing import Annotated, Any

import typer

import atrialab
from atrialab._cli import options as o
from atrialab._cli.output import print_json, print_list, print_rows
from atrialab._errors import unknown

_NO_RECORDS = "The store has no records yet. Run: atrialab import PATH, or: atrialab demo"


def datasets(as_json: o.AsJson = False, store: o.StoreAddress = None) -> None:
    """List the datasets."""
    with atrialab.Store(store) as opened:
        keys = ("name", "records", "seconds", "author", "created_at")
        print_list(opened.datasets(), keys, as_json, _NO_RECORDS)


def records(
    dataset: o.AnyDataset = None, as_json: o.AsJson = False, store: o.StoreAddress = None
) -> None:
    """List the records."""
    with atrialab.Store(store) as opened:
        keys = ("dataset", "name", "fs", "samples", "duration_s", "leads")
        print_list(opened.records(dataset), keys, as_json, _NO_RECORDS)


def methods(
    name: Annotated[str | None, typer.Argument(help="Show this method's parameters.")] = None,
    kind: Annotated[
        str | None,
        o.option("--kind", metavar="KIND", help="List only this kind, such as detector."),
    ] = None,
    as_json: o.AsJson = False,
    store: o.StoreAddress = None,
) -> None:
    """List the installed methods, or describe one."""
    every = atrialab.methods(kind)
    chosen = [method for method in every if name in (None, method["name"])]
    if name is not None and not chosen:
        raise unknown("method", name, {method["name"] for method in every})
    if as_json:
        print_json(chosen)
    elif name is None:
        rows = ((m["kind"], m["name"], m["version"], _summary(m)) for m in chosen)
        print_rows(("kind", "name", "version", "summary"), rows)
    else:
        for method in chosen:
            _describe(method)


def history(
    dataset: o.AnyDataset = None,
    failed: Annotated[bool, o.option("--failed", help="List only the failures.")] = False,
    limit: Annotated[
        int, typer.Option(metavar="N", min=1, max=10**9, help="The most results to list.")
    ] = 50,
    as_json: o.AsJson = False,
    store: o.StoreAddress = None,
) -> None:
    """List results, newest first: who ran what, and how it went."""
    with atrialab.Store(store) as opened:
        keys = ("result", "created_at", "author", "dataset", "record", "spec", "status", "reason")
        print_list(
            opened.history(dataset, failed=failed, limit=limit), keys, as_json, "No result matches."
        )


def _summary(method: dict[str, Any]) -> str:
    mark = "(default) " if method["default"] else ""
    mark += f"(needs {', '.join(method['missing'])}) " if method["missing"] else ""
    return f"{mark}{method['summary']}"


def _describe(method: dict[str, Any]) -> None:
    origin = f", from {method['package']}" if method["package"] else ""
    print(f"{method['name']}: a {method['kind']}, version {method['version']}{origin}")
    print("\n".join(filter(None, (_summary(method), method["citation"]))))
    for title, key in (("parameter", "parameters"), ("train --set", "training")):
        if method[key]:
            print()
            rows = ((p["name"], _default(p), _values(p), p["description"]) for p in method[key])
            print_rows((title, "default", "values", ""), rows)


def _default(parameter: dict[str, Any]) -> object:
    default = parameter["default"]
    return str(default).lower() if default is None or isinstance(default, bool) else default


def _values(parameter: dict[str, Any]) -> str:
    low, high = parameter["minimum"], parameter["maximum"]
    if parameter["choices"]:
        return "|".join(map(str, parameter["choices"]))
    bounds = [
        f"{word} {value:.12g}" for word, value in (("from", low), ("to", high)) if value is not None
    ]
    return " ".join([parameter["type"], *bounds])
