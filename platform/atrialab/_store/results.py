"""Methods and their results. A result is written whole or not at all, and never edited."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from sqlalchemy import Connection, Table, bindparam, select

from atrialab._data import tables
from atrialab._data.arrays import Array
from atrialab._store import schema
from atrialab._store.blobs import get_blob, key_of, put_blobs
from atrialab._store.codec import pack_arrays, unpack_arrays
from atrialab._store.database import Database, authorship, batches, select_in
from atrialab._store.rows import checksum, insert_rows

Status = Literal["done", "skipped", "failed"]

_BY_KEYS = select(
    schema.results.c.key, schema.results.c.id, schema.results.c.status, schema.results.c.reason
).where(schema.results.c.key.in_(bindparam("keys", expanding=True)), schema.NOT_FAILED)


@dataclass(frozen=True, kw_only=True)
class MethodRow:
    """A method with its parameters, and with the methods whose results it works on."""

    id: int = 0
    key: str
    kind: str
    name: str
    version: str
    spec: str
    parameters: dict[str, Any] = field(default_factory=dict)
    citation: str = ""
    imported: bool = False
    seen: Sequence[str] = field(default=(), repr=False)
    beats_method_id: int | None = None
    waves_method_id: int | None = None
    rhythm_method_id: int | None = None

    @property
    def reader(self) -> str | None:
        """The person whose reviewed marks these are."""
        return self.parameters.get("reader") if self.imported else None

    @property
    def input_ids(self) -> tuple[int | None, ...]:
        return self.beats_method_id, self.waves_method_id, self.rhythm_method_id


class Existing(NamedTuple):
    id: int
    status: str
    reason: str


@dataclass(kw_only=True)
class NewResult:
    """The keys of its inputs name results that are stored, or are written along with this one."""

    key: str
    record_id: int
    method_id: int
    status: Status = "done"
    reason: str = ""
    traceback: str = ""
    seconds: float = 0.0
    beats_key: str | None = None
    waves_key: str | None = None
    rhythm_key: str | None = None
    # A list, or for a long record an iterator that is read while writing.
    rows: Iterable[tables.Table] = ()
    arrays: Mapping[str, Array] = field(default_factory=dict)

    @property
    def input_keys(self) -> set[str]:
        return {key for key in (self.beats_key, self.waves_key, self.rhythm_key) if key}


def ensure_row(db: Database, connection: Connection, table: Table, row: dict[str, Any]) -> int:
    """The id of the row with this `key`, which is added if need be."""
    find = select(table.c.id).where(table.c.key == row["key"])
    if (found := connection.scalar(find)) is None:
        connection.execute(db.insert(table).on_conflict_do_nothing(), row)
        found = connection.scalar(find)
    return int(found)


def ensure_method(db: Database, method: MethodRow) -> int:
    row = {name: value for name, value in vars(method).items() if name != "id"}
    with db.writing() as connection:
        return ensure_row(db, connection, schema.methods, row)


def provenance(db: Database, versions: Mapping[str, str], author: str | None) -> dict[str, Any]:
    """Who writes results, and with which packages."""
    author = authorship(author)["author"]
    db.check_text(author)
    row = {"key": key_of(versions), "versions": dict(versions)}
    with db.writing() as connection:
        environment_id = ensure_row(db, connection, schema.environments, row)
    return {"environment_id": environment_id, "author": author}


def existing(db: Database, keys: Sequence[str]) -> dict[str, Existing]:
    """The results among `keys` that are done or skipped."""
    with db.reading() as connection:
        return existing_in(connection, keys)


def existing_in(connection: Connection, keys: Sequence[str]) -> dict[str, Existing]:
    return {
        key: Existing(*rest)
        for batch in batches(keys)
        for key, *rest in connection.execute(_BY_KEYS, {"keys": batch})
    }


def latest_failures(db: Database, keys: Sequence[str]) -> dict[str, str]:
    """The reasons, by key."""
    if not keys:
        return {}
    results, wanted = schema.results, set(keys)
    query = select(results.c.key, results.c.reason).where(results.c.status == "failed")
    with db.reading() as connection:
        rows = connection.execute(query.order_by(results.c.id))
        return {key: reason for key, reason in rows if key in wanted}


def save_results(db: Database, new: Sequence[NewResult], origin: Mapping[str, Any]) -> None:
    if new:
        with db.writing() as connection:
            write_results(db, connection, new, origin)


def write_results(
    db: Database, connection: Connection, new: Sequence[NewResult], origin: Mapping[str, Any]
) -> dict[str, int]:
    """Add what is not there yet. Returns the ids by key, of all results that have not failed.

    A result whose record or input has been removed is left out.
    """
    # Writers of one record take turns, in one order, and so cannot deadlock over its keys.
    records = schema.records
    lock = select(records.c.id).order_by(records.c.id).with_for_update(key_share=True)
    alive = {
        row.id for row in select_in(connection, lock, records.c.id, [r.record_id for r in new])
    }
    keys = {key for result in new for key in (result.key, *result.input_keys)}
    ids = {key: found.id for key, found in existing_in(connection, sorted(keys)).items()}
    waiting = {r.key: r for r in new if r.key not in ids and r.record_id in alive}
    while waiting:
        level = [r for r in waiting.values() if not any(key in waiting for key in r.input_keys)]
        # A failure may be that of its input, which then has no id.
        if whole := [r for r in level if r.status == "failed" or r.input_keys <= ids.keys()]:
            _write_level(db, connection, whole, ids, authorship() | dict(origin))
        for result in level:
            del waiting[result.key]
    return ids


def _write_level(
    db: Database,
    connection: Connection,
    level: list[NewResult],
    ids: dict[str, int],
    origin: dict[str, Any],
) -> None:
    results = schema.results
    totals = {r.key: _totals(r.rows if isinstance(r.rows, Sequence) else ()) for r in level}
    rows = [
        {
            "key": result.key,
            "record_id": result.record_id,
            "method_id": result.method_id,
            "beats_id": ids.get(result.beats_key or ""),
            "waves_id": ids.get(result.waves_key or ""),
            "rhythm_id": ids.get(result.rhythm_key or ""),
            "status": result.status,
            "reason": db.scrub(result.reason),
            "traceback": db.scrub(result.traceback),
            "seconds": result.seconds,
            **totals[result.key],
            **origin,
        }
        for result in level
    ]
    insert = db.insert(results).on_conflict_do_nothing().returning(results.c.key, results.c.id)
    added = {row.key: row.id for row in connection.execute(insert, rows)}
    mine = [result for result in level if result.key in added and result.status != "failed"]
    ids |= {result.key: added[result.key] for result in mine}
    lost = [result.key for result in level if result.key not in added]  # someone was quicker
    ids |= {key: found.id for key, found in existing_in(connection, lost).items()}
    whole = [result for result in mine if isinstance(result.rows, Sequence)]
    batch = ((ids[r.key], table, totals[r.key]["extra_names"]) for r in whole for table in r.rows)
    insert_rows(db, connection, batch)
    for result in mine:
        if not isinstance(result.rows, Sequence):
            _stream_rows(db, connection, ids[result.key], result.rows)
        if result.arrays:
            (digest,) = put_blobs(db, connection, [pack_arrays(result.arrays)])
            connection.execute(
                schema.arrays.insert(), {"result_id": ids[result.key], "digest": digest}
            )


def _totals(parts: Iterable[tables.Table], start: dict[str, Any] | None = None) -> dict[str, Any]:
    totals = start or {"row_count": 0, "checksum": 0, "extra_names": []}
    for part in parts:
        totals["row_count"] += len(part)
        totals["checksum"] = (totals["checksum"] + checksum(part)) % 2**63
        # Cycles' parameters are stored by position, so the first rows fix their names.
        if not (isinstance(part, tables.Cycles) and totals["extra_names"]) and len(part):
            totals["extra_names"] = list(dict.fromkeys([*totals["extra_names"], *part.extra]))
    return totals


def _stream_rows(
    db: Database, connection: Connection, result_id: int, parts: Iterable[tables.Table]
) -> None:
    totals = _totals(())
    for part in parts:
        insert_rows(db, connection, [(result_id, part, _totals([part], totals)["extra_names"])])
    # Still inside the transaction that adds the result, so nobody sees it change.
    connection.execute(schema.results.update().where(schema.results.c.id == result_id), totals)


def read_arrays(db: Database, result_id: int) -> dict[str, Array]:
    with db.reading() as connection:
        query = select(schema.arrays.c.digest).where(schema.arrays.c.result_id == result_id)
        digest = connection.scalar(query)
        return unpack_arrays(get_blob(connection, digest)) if digest else {}
