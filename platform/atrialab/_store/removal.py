"""Remove a dataset or results, after saying what depends on them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import Connection, exists, select

from atrialab._errors import InputError
from atrialab._store import schema
from atrialab._store.blobs import unused
from atrialab._store.database import Database, batches
from atrialab._store.datasets import dataset_id, members

results = schema.results


@dataclass(frozen=True)
class Removal:
    """What goes: `records`, and `results` by method. `shared` records stay, in other datasets."""

    records: int
    shared: int
    results: dict[str, int]
    authors: list[str]


def remove(db: Database, dataset: str | None, result_ids: Sequence[int], dry_run: bool) -> Removal:
    with db.reading() if dry_run else db.writing() as connection:
        identity = None if dataset is None else dataset_id(connection, dataset)
        own, shared = _records_of(connection, identity)
        doomed = _with_dependants(connection, result_ids, own)
        removal = Removal(len(own), shared, *_summary(connection, doomed))
        if not dry_run:
            _delete(connection, identity, own, doomed)
    return removal


def _records_of(connection: Connection, dataset: int | None) -> tuple[list[int], int]:
    other = members.alias()
    elsewhere = exists().where(
        other.c.record_id == members.c.record_id, other.c.dataset_id != dataset
    )
    query = select(members.c.record_id, elsewhere).where(members.c.dataset_id == dataset)
    rows = connection.execute(query).all()
    return [record_id for record_id, shared in rows if not shared], sum(row[1] for row in rows)


def _with_dependants(connection: Connection, ids: Sequence[int], records: list[int]) -> list[int]:
    def where(column: str, values: Sequence[int]) -> set[int]:
        queries = (select(results.c.id).where(results.c[column].in_(b)) for b in batches(values))
        return {found for query in queries for found in connection.scalars(query)}

    if absent := set(ids) - where("id", ids):
        raise InputError(f"There is no result {min(absent)}. `atrialab history` lists them.")
    doomed = new = set(ids) | where("record_id", records)
    while new := (where("beats_id", list(new)) | where("waves_id", list(new))) - doomed:
        doomed = doomed | new
    return sorted(doomed)


def _summary(connection: Connection, ids: list[int]) -> tuple[dict[str, int], list[str]]:
    query = select(schema.methods.c.kind, schema.methods.c.spec, results.c.author).join_from(
        results, schema.methods
    )
    rows = [r for b in batches(ids) for r in connection.execute(query.where(results.c.id.in_(b)))]
    counts = Counter(f"{row.kind} {row.spec}" for row in rows)
    return dict(sorted(counts.items())), sorted({row.author for row in rows})


def _delete(
    connection: Connection, dataset: int | None, records: list[int], ids: list[int]
) -> None:
    # Only the blobs of what goes: other unused ones may belong to an import that is running.
    digests: set[str] = set()
    for column, values in ((schema.chunks.c.record_id, records), (schema.arrays.c.result_id, ids)):
        for batch in batches(values):
            digests |= set(
                connection.scalars(select(column.table.c.digest).where(column.in_(batch)))
            )
    for batch in batches(ids):
        for table in schema.ROW_TABLES:
            connection.execute(table.delete().where(table.c.result_id.in_(batch)))
        connection.execute(results.delete().where(results.c.id.in_(batch)))
    connection.execute(schema.datasets.delete().where(schema.datasets.c.id == dataset))
    for batch in batches(records):
        connection.execute(schema.records.delete().where(schema.records.c.id.in_(batch)))
    for names in batches(sorted(digests)):
        connection.execute(schema.blobs.delete().where(schema.blobs.c.digest.in_(names), *unused()))


def prune(db: Database) -> int:
    """Drop what killed imports and runs left behind. Returns the number of pieces."""
    with db.writing() as connection:
        count = connection.execute(schema.blobs.delete().where(*unused())).rowcount
        return count + connection.execute(schema.checkpoints.delete()).rowcount
