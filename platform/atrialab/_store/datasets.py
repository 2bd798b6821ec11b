"""Datasets: named lists of records, each with the labels that it has there."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam, func, select

from atrialab._errors import InputError, unknown
from atrialab._store import schema
from atrialab._store.blobs import digest_of
from atrialab._store.database import Database, authorship, storable
from atrialab._store.results import NewResult, existing_in, write_results
from atrialab._store.signals import Staged, StoredRecord, chunk_digests, commit_record

members = schema.dataset_records
KEPT_READING = "The dataset has the same samples with another gain or rate, and keeps that reading."
_NAMESAKE = (
    select(schema.records.c.id, schema.records.c.key)
    .select_from(schema.records.join(members).join(schema.datasets))
    .where(schema.datasets.c.name == bindparam("dataset"), members.c.name == bindparam("name"))
)


class Membership(NamedTuple):
    """A record's name in a dataset, whether it is new there, and what the user should know."""

    name: str
    is_new: bool
    note: str = ""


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


def list_records(db: Database, dataset: str, name: str | None = None) -> list[StoredRecord]:
    """In the order in which people count: 2 before 10."""
    with db.reading() as connection:
        query = (
            select(schema.records, members.c.name, members.c.tags, members.c.notes)
            .join_from(schema.records, members)
            .where(members.c.dataset_id == dataset_id(connection, dataset))
        )
        if name is not None:
            query = query.where(members.c.name == storable(str(name)))
        rows: list[dict[str, Any]] = [
            {key: tuple(value) if isinstance(value, list) else value for key, value in row.items()}
            for row in connection.execute(query).mappings()
        ]
    records = [StoredRecord(**row) for row in rows]
    return sorted(records, key=lambda record: _natural(record.name))


def find_record(db: Database, dataset: str, name: str) -> StoredRecord:
    if found := list_records(db, dataset, name):
        return found[0]
    raise unknown("record", name, [record.name for record in list_records(db, dataset)])


def select_records(
    records: Sequence[StoredRecord], names: Sequence[str] | None
) -> list[StoredRecord]:
    """Those of `names`, or all."""
    known = {record.name: record for record in records}
    names = names if names is None else [names] if isinstance(names, str) else [*map(str, names)]
    if absent := [name for name in names or () if name not in known]:
        raise unknown("record", absent[0], known)
    return list(records) if names is None else [known[name] for name in dict.fromkeys(names)]


def label_keys(db: Database, dataset: str) -> dict[int, dict[int, str]]:
    """The keys of the dataset's imported results, by record and method."""
    labels, results = schema.dataset_labels, schema.results
    keys: dict[int, dict[int, str]] = {}
    with db.reading() as connection:
        query = (
            select(labels.c.record_id, labels.c.method_id, results.c.key)
            .join_from(labels, results, labels.c.result_id == results.c.id)
            .where(labels.c.dataset_id == dataset_id(connection, dataset))
        )
        for record_id, method_id, key in connection.execute(query):
            keys.setdefault(record_id, {})[method_id] = key
    return keys


def earlier_reading(db: Database, dataset: str, name: str, staged: Staged) -> StoredRecord | None:
    """The dataset's record of this name, if it has the same samples with another gain or rate."""
    with db.reading() as connection:
        place = {"dataset": storable(dataset), "name": storable(name)}
        found = connection.execute(_NAMESAKE, place).first()
        if found is None or found.key == staged.row["key"]:
            return None
        if list(chunk_digests(connection, found.id)) != [
            *staged.stored,
            *map(digest_of, staged.pending),
        ]:
            return None
    return find_record(db, dataset, name)


def add_record(
    db: Database,
    dataset: str,
    staged: Staged,
    member: Mapping[str, Any],
    labels: Sequence[NewResult],
    origin: Mapping[str, Any],
) -> Membership:
    """A record, its place in the dataset (name, tags, notes) and its labels, all or nothing."""
    with db.writing() as connection:
        locked = lock_dataset(db, connection, dataset)
        record_id = commit_record(db, connection, staged)
        membership = add_member(connection, locked, record_id, staged.row["key"], member)
        for result in labels:
            result.record_id = record_id
        # Importing a file again must not undo what was corrected since.
        old = {} if membership.is_new else existing_in(connection, [r.key for r in labels])
        _attach(db, connection, locked, labels, origin, yielding=old.keys())
    return membership


def add_labels(
    db: Database, dataset: str, labels: Sequence[NewResult], origin: Mapping[str, Any]
) -> None:
    with db.writing() as connection:
        _attach(db, connection, lock_dataset(db, connection, dataset), labels, origin)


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


def add_member(
    connection: Connection,
    dataset: int,
    record_id: int,
    key: str,
    member: Mapping[str, Any],
    *,
    reread: bool = True,
) -> Membership:
    """Of two readings of the same samples under one name, `reread` prefers this one."""
    name, note = storable(member["name"]), ""
    in_dataset = members.c.dataset_id == dataset
    known = connection.scalar(
        select(members.c.name).where(in_dataset, members.c.record_id == record_id)
    )
    if known is not None:
        same = known in (name, f"{name}~{key[:6]}")
        return Membership(known, False, "" if same else f"It is the same record as {known}.")
    rival = connection.scalar(select(members.c.record_id).where(in_dataset, members.c.name == name))
    if rival is not None:
        if chunk_digests(connection, rival) == chunk_digests(connection, record_id):
            if not reread:
                return Membership(name, False, KEPT_READING)
            connection.execute(members.delete().where(in_dataset, members.c.record_id == rival))
            note = "It replaces the same samples with another gain or rate. Run its methods again."
        else:
            name = f"{name}~{key[:6]}"
            note = f"The dataset has another record of this name, so this one is {name}."
    row = {**member, "dataset_id": dataset, "record_id": record_id, "name": name}
    connection.execute(members.insert(), row)
    return Membership(name, True, note)


def _attach(
    db: Database,
    connection: Connection,
    dataset: int,
    labels: Sequence[NewResult],
    origin: Mapping[str, Any],
    yielding: Collection[str] = (),
) -> None:
    """A record's labels of the same name give way, but stay stored; not to `yielding` keys."""
    if not labels:
        return
    ids = write_results(db, connection, labels, origin)
    insert = db.insert(schema.dataset_labels)
    replace = insert.on_conflict_do_update(
        index_elements=list(schema.dataset_labels.primary_key),
        set_={"result_id": insert.excluded.result_id},
    )
    for result in labels:
        place = {"dataset_id": dataset, "record_id": result.record_id}
        statement = insert.on_conflict_do_nothing() if result.key in yielding else replace
        link = {"method_id": result.method_id, "result_id": ids[result.key]}
        connection.execute(statement, place | link)


def _natural(name: str) -> list[tuple[int, int, str]]:
    parts = re.findall(r"[0-9]+|[^0-9]+", name)
    return [(0, int(p), p) if p.isascii() and p.isdigit() else (1, 0, p) for p in parts]
