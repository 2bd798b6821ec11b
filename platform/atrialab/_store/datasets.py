"""Datasets: named lists of records, each with the labels that it has there."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, bindparam, func, select

from atrialab._errors import InputError, Removed, unknown
from atrialab._store import schema
from atrialab._store.database import Database, authorship, batches, select_in, storable
from atrialab._store.results import NewResult, write_results
from atrialab._store.signals import StoredRecord

members = schema.dataset_records
PAGE_RECORDS = 2000
_twins = members.alias()
# For min() of the bare column, SQLite walks through all the names of the dataset, for each record.
_FIRST_NAME = select(func.min(_twins.c.name + "")).where(
    _twins.c.record_id == members.c.record_id, _twins.c.dataset_id == members.c.dataset_id
)
# For a query on `members`: the first name with the same samples, unless that is its own.
DUPLICATE_OF = func.nullif(_FIRST_NAME.scalar_subquery(), members.c.name).label("duplicate_of")
_RECORDS = select(
    schema.records,
    *(members.c[name] for name in ("name", "tags", "notes", "subject", "metadata")),
    DUPLICATE_OF,
).join_from(schema.records, members)


def list_datasets(db: Database) -> list[dict[str, Any]]:
    datasets, records = schema.datasets, schema.records
    query = (
        select(
            datasets.c.name,
            func.count(records.c.id).label("records"),
            func.coalesce(func.sum(records.c.samples / records.c.fs), 0.0).label("seconds"),
            datasets.c.author,
            datasets.c.created_at,
        )
        .select_from(datasets.outerjoin(members).outerjoin(records))
        .group_by(datasets.c.id)
        .order_by(datasets.c.id)
    )
    with db.reading() as connection:
        return [dict(row) for row in connection.execute(query).mappings()]


def dataset_id(connection: Connection, name: str) -> int:
    datasets = schema.datasets
    found = connection.scalar(select(datasets.c.id).where(datasets.c.name == storable(name)))
    if found is None:
        raise unknown("dataset", name, connection.scalars(select(datasets.c.name)))
    return int(found)


def list_records(
    db: Database, dataset: str, names: Collection[str] | None = None
) -> list[StoredRecord]:
    """All records, or those of `names` that exist, in the order in which people count."""
    with db.reading() as connection:
        query = _RECORDS.where(members.c.dataset_id == dataset_id(connection, dataset))
        if names is None:
            rows = list(connection.execute(query))
        else:
            rows = select_in(connection, query, members.c.name, _names(names))
    records = [
        StoredRecord(**{k: tuple(v) if type(v) is list else v for k, v in row._asdict().items()})  # type: ignore[arg-type]
        for row in rows
    ]
    return sorted(records, key=lambda record: _natural(record.name))


def record_names(db: Database, dataset: str, only: Collection[str] | None = None) -> list[str]:
    """In the order in which people count: 2 before 10. With `only`, those, which must exist."""
    with db.reading() as connection:
        query = select(members.c.name).filter_by(dataset_id=dataset_id(connection, dataset))
        if only is None:
            return sorted(connection.scalars(query), key=_natural)
        found = {row.name for row in select_in(connection, query, members.c.name, _names(only))}
        if absent := [name for name in _names(only) if name not in found]:
            raise unknown("record", absent[0], connection.scalars(query))
    return _names(only)


def absent_names(db: Database, dataset: str, names: Collection[str]) -> set[str]:
    """Those that the dataset lacks, which is all if it does not exist."""
    query = select(members.c.name).join(schema.datasets)
    query = query.where(schema.datasets.c.name == storable(dataset))
    with db.reading() as connection:
        return set(names) - {
            row.name for row in select_in(connection, query, members.c.name, names)
        }


def record_pages(db: Database, dataset: str, names: Sequence[str]) -> Iterator[list[StoredRecord]]:
    """The records of `names`, a page at a time, so that a dataset of any size fits in memory."""
    return (list_records(db, dataset, page) for page in batches(names, PAGE_RECORDS))


def find_record(db: Database, dataset: str, name: str) -> StoredRecord:
    if found := list_records(db, dataset, [name]):
        return found[0]
    raise unknown("record", name, record_names(db, dataset))


def select_records(
    records: Sequence[StoredRecord], names: Sequence[str] | None
) -> list[StoredRecord]:
    """Those of `names`, or all."""
    known = {record.name: record for record in records}
    names = None if names is None else _names(names)
    if absent := [name for name in names or () if name not in known]:
        raise unknown("record", absent[0], known)
    return list(records) if names is None else [known[name] for name in names]


def label_keys(
    db: Database, dataset: str, record_ids: Collection[int]
) -> dict[int, dict[int, str]]:
    """The keys of the imported results that these records have here, by record and method."""
    labels, results = schema.dataset_labels, schema.results
    keys: dict[int, dict[int, str]] = {}
    with db.reading() as connection:
        query = (
            select(labels.c.record_id, labels.c.method_id, results.c.key)
            .select_from(schema.datasets.join(labels))
            .join(results, labels.c.result_id == results.c.id)
            .where(schema.datasets.c.name == storable(dataset))
        )
        for record_id, method_id, key in select_in(
            connection, query, labels.c.record_id, record_ids
        ):
            keys.setdefault(record_id, {})[method_id] = key
    return keys


def add_labels(
    db: Database, dataset: str, labels: Sequence[NewResult], origin: Mapping[str, Any]
) -> None:
    with db.writing() as connection:
        locked = lock_dataset(db, connection, dataset)
        require_members(connection, locked, {result.record_id for result in labels})
        attach_labels(db, connection, locked, labels, origin)


def require_members(connection: Connection, dataset: int, record_ids: Collection[int]) -> None:
    query = select(members.c.record_id).filter_by(dataset_id=dataset).distinct()
    if len(select_in(connection, query, members.c.record_id, record_ids)) < len(set(record_ids)):
        raise Removed


def set_metadata(
    db: Database,
    dataset: str,
    columns: Mapping[str, Mapping[str, Any]],
    subjects: Mapping[str, str] | None = None,
) -> None:
    """Set the lab's columns and the subjects, both by record name. Other columns stay."""
    subjects = subjects or {}

    def changed(name: str, subject: str | None, metadata: dict[str, Any]) -> tuple[Any, Any]:
        return storable(subjects.get(name, "")) or subject, metadata | dict(columns.get(name, {}))

    with db.writing() as connection:
        dataset_id(connection, dataset)  # it must not be made here
        locked = lock_dataset(db, connection, dataset)
        update_members(connection, locked, columns.keys() | subjects.keys(), changed)


def update_members(
    connection: Connection,
    dataset: int,
    names: Collection[str],
    change: Callable[[str, str | None, dict[str, Any]], tuple[str | None, dict[str, Any]]],
) -> None:
    """`change` takes a member's name, subject and metadata, and gives the last two anew."""
    query = select(members.c.name, members.c.subject, members.c.metadata).filter_by(
        dataset_id=dataset
    )
    update = members.update().filter_by(dataset_id=dataset, name=bindparam("own_name"))
    for batch in batches(sorted(names), PAGE_RECORDS):
        if rows := [
            {"own_name": name, "subject": new[0], "metadata": new[1]}
            for name, *old in select_in(connection, query, members.c.name, batch)
            if (new := change(name, *old)) != tuple(old)
        ]:
            connection.execute(update, rows)
            count_edit(connection, dataset)


def count_edit(connection: Connection, dataset: int) -> None:
    datasets = schema.datasets
    connection.execute(datasets.update().filter_by(id=dataset).values(edits=datasets.c.edits + 1))


def lock_dataset(
    db: Database, connection: Connection, name: str, made: Mapping[str, Any] | None = None
) -> int:
    """The dataset's id, made if need be. Others who add to it wait for this transaction."""
    if not name.strip():
        raise InputError("A dataset needs a name.")
    datasets, name = schema.datasets, storable(name)
    find = select(datasets.c.id).where(datasets.c.name == name).with_for_update(key_share=True)
    if (found := connection.scalar(find)) is None:
        row = {**(made or authorship()), "name": name}
        connection.execute(db.insert(datasets).on_conflict_do_nothing(), row)
        found = connection.scalar(find)
    return int(found)


def attach_labels(
    db: Database,
    connection: Connection,
    dataset: int,
    labels: Sequence[NewResult],
    origin: Mapping[str, Any],
    yielding: Collection[str] = (),
) -> dict[str, int]:
    """Store labels as the records' current ones. Returns their ids by key.

    A record's labels of the same name give way, but stay stored; not to `yielding` keys.
    """
    ids = write_results(db, connection, labels, origin) if labels else {}
    insert = db.insert(schema.dataset_labels)
    replacing = insert.on_conflict_do_update(
        index_elements=list(schema.dataset_labels.primary_key),
        set_={"result_id": insert.excluded.result_id},
    )
    for statement, yields in ((replacing, False), (insert.on_conflict_do_nothing(), True)):
        latest = {
            (r.record_id, r.method_id): r.key for r in labels if (r.key in yielding) == yields
        }
        if rows := [
            {"dataset_id": dataset, "record_id": record, "method_id": method, "result_id": ids[key]}
            for (record, method), key in latest.items()
        ]:
            connection.execute(statement, rows)
    return ids


def _names(names: Collection[str]) -> list[str]:
    """Each once. One name alone, and numbers for names, are common slips."""
    return [
        *dict.fromkeys(storable(str(n)) for n in ([names] if isinstance(names, str) else names))
    ]


def _natural(name: str) -> list[tuple[int, int, str]]:
    parts = re.findall(r"[0-9]+|[^0-9]+", name)
    return [(0, int(p), p) if "0" <= p[0] <= "9" else (1, 0, p) for p in parts]
