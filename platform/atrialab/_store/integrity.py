"""`db check`: verify checksums and references."""

from collections import Counter
from collections.abc import Iterator

from sqlalchemy import Connection, exists, func, select

from atrialab._store import schema
from atrialab._store.blobs import digest_of
from atrialab._store.database import Database, batches
from atrialab._store.rows import SQL_TABLES, checksum, read_pages
from atrialab._store.signals import CHUNK_SAMPLES

results = schema.results


def problems(db: Database) -> list[str]:
    with db.reading() as connection:
        found = [*_file(db, connection), *_blobs(connection), *_references(connection)]
    return [*found, *_results(db)]


def _file(db: Database, connection: Connection) -> Iterator[str]:
    if db.is_sqlite:
        lines = connection.exec_driver_sql("PRAGMA quick_check").scalars()
        yield from (f"SQLite: {line}" for line in lines if line != "ok")


def _blobs(connection: Connection) -> Iterator[str]:
    rows = connection.execute(select(schema.blobs).execution_options(yield_per=32))
    for digest in [digest for digest, data in rows if digest_of(data) != digest]:
        names = select(schema.dataset_records.c.name).join_from(
            schema.dataset_records,
            schema.chunks,
            schema.chunks.c.record_id == schema.dataset_records.c.record_id,
        )
        users = set(connection.scalars(names.where(schema.chunks.c.digest == digest)))
        owner = f" of the record {', '.join(sorted(users))}" if users else ""
        yield f"The blob {digest[:12]}{owner} does not match its checksum."


def _references(connection: Connection) -> Iterator[str]:
    links = [(k.parent, k.column) for t in schema.metadata.sorted_tables for k in t.foreign_keys]
    links += [(table.c.result_id, results.c.id) for table in schema.ROW_TABLES]
    for column, target in links:
        other = target.table.alias()
        used = select(column.label("value")).where(column.is_not(None)).distinct().subquery()
        dangling = select(used.c.value).where(~exists().where(other.c[target.name] == used.c.value))
        for value in connection.scalars(dangling):
            yield f"{column} refers to {target} {value}, which is missing."
    records, chunks = schema.records, schema.chunks
    counted = select(records.c.id, records.c.samples, func.count(chunks.c.number))
    for record_id, samples, count in connection.execute(
        counted.outerjoin(chunks).group_by(records.c.id)
    ):
        if count != (expected := -(-samples // CHUNK_SAMPLES)):
            yield f"Record {record_id} has {count} of its {expected} chunks."


def _results(db: Database) -> Iterator[str]:
    with db.reading() as connection:
        query = select(results.c.id, results.c.row_count, results.c.checksum).order_by(results.c.id)
        stored = connection.execute(query).all()
    for batch in batches(stored):
        counts: Counter[int] = Counter()
        sums: Counter[int] = Counter()
        for cls in SQL_TABLES:
            for result_id, page in read_pages(db, cls, [row.id for row in batch], extra=False):
                counts[result_id] += len(page)
                sums[result_id] += checksum(page)
        for result_id, row_count, expected in batch:
            if counts[result_id] != row_count:
                yield f"Result {result_id} has {counts[result_id]} of its {row_count} rows."
            elif sums[result_id] % 2**63 != expected:
                yield f"The rows of result {result_id} do not match their checksum."
