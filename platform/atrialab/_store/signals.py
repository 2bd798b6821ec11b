"""Records' signals: written as compressed chunks, read in any window."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import zstandard
from sqlalchemy import Connection, bindparam, select

from atrialab._data.arrays import Array
from atrialab._data.recording import Recording
from atrialab._errors import StoreError
from atrialab._store import schema
from atrialab._store.blobs import key_of, put_blobs
from atrialab._store.codec import canonical, decode_chunk, encode_chunk
from atrialab._store.database import Database

# Part of the store's format, and of every record's key.
CHUNK_SAMPLES = 16_384
_CHUNKS_A_COMMIT = 128

_WINDOW = (
    select(schema.blobs.c.data)
    .join_from(schema.chunks, schema.blobs)
    .where(
        schema.chunks.c.record_id == bindparam("record"),
        schema.chunks.c.number.between(bindparam("first"), bindparam("last")),
    )
    .order_by(schema.chunks.c.number)
)


@dataclass(frozen=True, slots=True)
class StoredRecord:
    """A record as one dataset has it."""

    id: int
    key: str
    name: str
    fs: float
    samples: int
    leads: tuple[str, ...]
    gains: tuple[float, ...]
    baselines: tuple[float, ...]
    calibrated: bool
    fingerprints: tuple[str, ...]
    tags: tuple[str, ...]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Staged:
    """A signal that has been read whole: its row, its stored chunks and the last, unstored ones."""

    row: dict[str, Any]
    stored: list[str]
    pending: list[bytes]


def stage(db: Database, recording: Recording) -> Staged:
    """Compress a signal. A long one goes in by small commits, so that it holds up nobody.

    Until `commit_record` its chunks belong to no record, and a second try reuses them.
    """
    content = hashlib.sha256()
    stored: list[str] = []
    pending: list[bytes] = []
    for start in range(0, recording.samples, CHUNK_SAMPLES):
        values = canonical(recording.read(start, min(start + CHUNK_SAMPLES, recording.samples)))
        content.update(values.data)
        pending.append(encode_chunk(values))
        if len(pending) == _CHUNKS_A_COMMIT:
            with db.writing() as connection:
                stored += put_blobs(db, connection, pending)
            pending = []
    row = {
        "fs": recording.fs,
        "samples": recording.samples,
        "leads": recording.leads,
        "gains": recording.gains,
        "baselines": recording.baselines,
        "calibrated": recording.calibrated,
    }
    row["key"] = key_of(row, content.hexdigest())
    return Staged(row | {"fingerprints": sorted(recording.fingerprints())}, stored, pending)


def commit_record(db: Database, connection: Connection, staged: Staged) -> int:
    """The record's id, whether it is new or was there."""
    records = schema.records
    find = select(records.c.id).where(records.c.key == staged.row["key"])
    record_id: int | None = connection.scalar(find)
    if record_id is not None:
        return record_id
    digests = staged.stored + put_blobs(db, connection, staged.pending)
    insert = db.insert(records).on_conflict_do_nothing().returning(records.c.id)
    record_id = connection.scalar(insert, staged.row)
    if record_id is None:  # someone else was quicker
        return int(connection.execute(find).scalar_one())
    rows = [{"record_id": record_id, "number": n, "digest": d} for n, d in enumerate(digests)]
    connection.execute(schema.chunks.insert(), rows)
    return int(record_id)


def chunk_digests(connection: Connection, record_id: int) -> Sequence[str]:
    chunks = schema.chunks
    query = select(chunks.c.digest).where(chunks.c.record_id == record_id).order_by(chunks.c.number)
    return connection.scalars(query).all()


def open_record(db: Database, record: StoredRecord) -> Recording:
    def read(start: int, stop: int) -> Array:
        first, last = start // CHUNK_SAMPLES, (stop - 1) // CHUNK_SAMPLES
        with db.reading() as connection:
            place = {"record": record.id, "first": first, "last": last}
            found = connection.scalars(_WINDOW, place).all()
        try:
            values = np.concatenate([decode_chunk(data) for data in found])
        except (zstandard.ZstdError, ValueError, KeyError):
            found = []
        if len(found) != last - first + 1:
            raise StoreError(f"The signal of {record.name} is damaged. Run: atrialab db check")
        return values[start - first * CHUNK_SAMPLES : stop - first * CHUNK_SAMPLES]

    return Recording(
        name=record.name,
        fs=record.fs,
        samples=record.samples,
        leads=record.leads,
        gains=record.gains,
        baselines=record.baselines,
        calibrated=record.calibrated,
        read=read,
        tags=record.tags,
        notes=record.notes,
        known_fingerprints=frozenset(record.fingerprints),
    )
