"""Models and wavelets, kept by name. A name never changes its meaning."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from sqlalchemy import select

from atrialab._data.assets import Model, Wavelet
from atrialab._errors import InputError
from atrialab._store.blobs import get_blob, put_blobs
from atrialab._store.codec import pack_arrays, unpack_arrays
from atrialab._store.database import Database, authorship, storable
from atrialab._store.schema import assets

Asset = Model | Wavelet


def check_name(name: str) -> None:
    if not re.fullmatch(r"[\w.-]+", name) or name.lower() == "none":
        raise InputError(f"{name!r} cannot stand in a spec. Use letters, digits, '-', '_' and '.'.")


def save_asset(db: Database, asset: Asset, details: Mapping[str, Any]) -> None:
    """`details` says how it was made."""
    check_name(asset.name)
    facts: dict[str, Any]
    if isinstance(asset, Model):
        data, facts = asset.weights, {"method": asset.method, "seen": sorted(asset.seen)}
    else:
        pattern = {} if asset.pattern is None else {"pattern": asset.pattern}
        data = pack_arrays({"values": asset.values, "support": np.array(asset.support), **pattern})
        facts = {"correlation": asset.correlation, "admissibility": asset.admissibility}
    kind = _kind(type(asset))
    with db.writing() as connection:
        (digest,) = put_blobs(db, connection, [data])
        row = {"kind": kind, "name": asset.name, "digest": digest, "details": {**details, **facts}}
        connection.execute(db.insert(assets).on_conflict_do_nothing(), row | authorship())
        place = (assets.c.kind == kind, assets.c.name == asset.name)
        if connection.scalar(select(assets.c.digest).where(*place)) != digest:
            raise name_taken(type(asset), asset.name)


def name_taken(cls: type[Asset], name: str) -> InputError:
    return InputError(f"The store has another {_kind(cls)} named {name}. Choose a new name.")


def find_asset(db: Database, cls: type[Asset], name: str) -> Asset | None:
    query = select(assets).where(assets.c.kind == _kind(cls), assets.c.name == storable(name))
    with db.reading() as connection:
        if (row := connection.execute(query).first()) is None:
            return None
        data, details = get_blob(connection, row.digest), row.details
    if cls is Model:
        seen = frozenset(details["seen"])
        return Model(name=name, method=details["method"], weights=data, seen=seen)
    arrays = unpack_arrays(data)
    return Wavelet(
        name=name,
        values=arrays["values"],
        support=tuple(arrays["support"].tolist()),
        pattern=arrays.get("pattern"),
        correlation=details["correlation"],
        admissibility=details["admissibility"],
    )


def list_assets(db: Database, cls: type[Asset]) -> list[dict[str, Any]]:
    query = select(assets).where(assets.c.kind == _kind(cls)).order_by(assets.c.name)
    with db.reading() as connection:
        return [
            {
                "name": row.name,
                **{key: value for key, value in row.details.items() if key != "seen"},
                "author": row.author,
                "created_at": row.created_at,
            }
            for row in connection.execute(query)
        ]


def _kind(cls: type[Asset]) -> str:
    return cls.__name__.lower()
