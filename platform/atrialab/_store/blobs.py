"""Binary data, named by its SHA-256."""

import hashlib
import json
from collections.abc import Iterable
from typing import Any

from sqlalchemy import ColumnElement, Connection, exists, select

from atrialab._store import schema
from atrialab._store.database import Database


def digest_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def key_of(*parts: Any) -> str:
    """The identity of some JSON values."""
    return digest_of(json.dumps(parts, sort_keys=True).encode())[:32]


def put_blobs(db: Database, connection: Connection, blobs: Iterable[bytes]) -> list[str]:
    named = [(digest_of(data), data) for data in blobs]
    if named:
        # In one order for all writers, so that none waits for another in a circle.
        rows = [{"digest": digest, "data": data} for digest, data in sorted(dict(named).items())]
        connection.execute(db.insert(schema.blobs).on_conflict_do_nothing(), rows)
    return [digest for digest, _ in named]


def get_blob(connection: Connection, digest: str) -> bytes:
    query = select(schema.blobs.c.data).where(schema.blobs.c.digest == digest)
    return bytes(connection.execute(query).scalar_one())


def unused() -> list[ColumnElement[bool]]:
    """The conditions for a blob that nothing refers to."""
    users = (schema.chunks, schema.arrays, schema.assets)
    return [~exists().where(table.c.digest == schema.blobs.c.digest) for table in users]
