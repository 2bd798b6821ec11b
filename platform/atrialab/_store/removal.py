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
    """What goes: `records`, and `results` by method. `shared` records stay, in other datasets.

    `authors` made the results, and `datasets` have their records.
    """

    records: int
    shared: int
    results: dict[str, int]
    authors: list[str]
    datasets: list[str]


def remove(
    db: Database,
    dataset: str | None,
    record_ids: Sequence[int] | None,
    result_ids: Sequence[int],
    dry_run: bool,
) -> Removal:
    """A dataset goes whole, unless `record_ids` names some of it."""
    with db.reading() if dry_run else db.writing() as connection:
        identity = None if dataset is None else dataset_id(connection, dataset)
        own, shared = _records_of(connection, identity, record_ids)
        records = own + _earlier_readings(connection, own)
        doomed = _with_dependants(connection, result_ids, records)
        removal = Removal(len(own), shared, *_summary(connection, doomed))
        if not dry_run:
            _delete(connection, records, doomed)
            if record_ids is None:
                connection.execute(schema.datasets.delete().filter_by(id=identity))
            for batch in batches(record_ids or ()):
                leaving = members.delete().filter_by(dataset_id=identity)
                connection.execute(leaving.where(members.c.record_id.in_(batch)))
    return removal


def _records_of(
    connection: Connection, dataset: int | None, only: Sequence[int] | None
) -> tuple[list[int], int]:
    other = members.alias()
    elsewhere = exists().where(
        other.c.record_id == members.c.record_id, other.c.dataset_id != dataset
    )
    query = select(members.c.record_id, elsewhere).where(members.c.dataset_id == dataset)
    rows = [row for row in connection.execute(query) if only is None or row[0] in only]
    return [record_id for record_id, shared in rows if not shared], sum(row[1] for row in rows)


def _earlier_readings(connection: Connection, records: list[int]) -> list[int]:
    """The same samples with a gain that was corrected since. They are in no dataset."""
    mine, theirs = schema.chunks.alias(), schema.chunks.alias()
    query = (
        select(theirs.c.record_id)
        .join_from(mine, theirs, mine.c.digest == theirs.c.digest)
        .where(mine.c.number == 0, theirs.c.number == 0)
        .where(~exists().where(members.c.record_id == theirs.c.record_id))
    )
    queries = (query.where(mine.c.record_id.in_(batch)) for batch in batches(records))
    return sorted({found for own in queries for found in connection.scalars(own)})


def _with_dependants(connection: Connection, ids: Sequence[int], records: list[int]) -> list[int]:
    def where(column: str, values: Sequence[int]) -> set[int]:
        queries = (select(results.c.id).where(results.c[column].in_(b)) for b in batches(values))
        return {found for query in queries for found in connection.scalars(query)}

    if absent := set(ids) - where("id", [own for own in ids if 0 < own < 2**31]):
        raise InputError(f"There is no result {min(absent)}. `atrialab history` lists them.")
    doomed = new = set(ids) | where("record_id", records)
    while new := (where("beats_id", list(new)) | where("waves_id", list(new))) - doomed:
        doomed = doomed | new
    return sorted(doomed)


def _summary(connection: Connection, ids: list[int]) -> tuple[dict[str, int], list[str], list[str]]:
    query = select(schema.methods.c.kind, schema.methods.c.spec, results.c.author).join_from(
        results, schema.methods
    )
    rows = [r for b in batches(ids) for r in connection.execute(query.where(results.c.id.in_(b)))]
    counts = Counter(f"{row.kind} {row.spec}" for row in rows)
    homes = select(schema.datasets.c.name).select_from(schema.datasets.join(members))
    homes = homes.join(results, results.c.record_id == members.c.record_id).distinct()
    names = {n for b in batches(ids) for n in connection.scalars(homes.where(results.c.id.in_(b)))}
    return dict(sorted(counts.items())), sorted({row.author for row in rows}), sorted(names)


def _delete(connection: Connection, records: list[int], ids: list[int]) -> None:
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
    for batch in batches(records):
        connection.execute(schema.records.delete().where(schema.records.c.id.in_(batch)))
    for names in batches(sorted(digests)):
        connection.execute(schema.blobs.delete().where(schema.blobs.c.digest.in_(names), *unused()))


def prune(db: Database) -> int:
    """Drop what killed imports and runs left behind. Returns the number of pieces."""
    with db.writing() as connection:
        count = connection.execute(schema.blobs.delete().where(*unused())).rowcount
        return count + connection.execute(schema.checkpoints.delete()).rowcount
