"""Which results the records of a dataset have."""

from collections.abc import Collection
from typing import Any, NamedTuple

from sqlalchemy import exists, func, select

from atrialab._store import schema
from atrialab._store.database import Database, select_in
from atrialab._store.datasets import dataset_id, members
from atrialab._store.results import MethodRow

results = schema.results


class ResultRow(NamedTuple):
    id: int
    key: str
    record_id: int
    method_id: int
    beats_id: int | None
    waves_id: int | None
    status: str
    reason: str
    seconds: float
    row_count: int
    rhythm_id: int | None = None


def list_methods(db: Database) -> dict[int, MethodRow]:
    with db.reading() as connection:
        rows = connection.execute(select(schema.methods).order_by(schema.methods.c.id)).mappings()
        return {row["id"]: MethodRow(**row) for row in rows}


def label_methods(db: Database, dataset: str) -> list[MethodRow]:
    """What was imported into the dataset, beats, waves and rhythms."""
    labels, methods = schema.dataset_labels, schema.methods
    with db.reading() as connection:
        used = select(labels.c.method_id).filter_by(dataset_id=dataset_id(connection, dataset))
        rows = connection.execute(select(methods).where(methods.c.id.in_(used))).mappings()
        return [MethodRow(**row) for row in rows]


def current_results(
    db: Database, dataset: str, record_ids: Collection[int] | None = None
) -> dict[int, dict[int, ResultRow]]:
    """By method and record: the result, else the latest failure.

    Labels that belong to another dataset or were replaced are left out, with all that was
    computed from them.
    """
    labels, methods = schema.dataset_labels, schema.methods
    with db.reading() as connection:
        identity = dataset_id(connection, dataset)
        query = select(*(results.c[name] for name in ResultRow._fields))
        attached = select(labels.c.result_id).where(labels.c.dataset_id == identity)
        if record_ids is None:
            own = select(members.c.record_id).where(members.c.dataset_id == identity)
            found = list(connection.execute(query.where(results.c.record_id.in_(own))))
            own_labels = set(connection.scalars(attached))
        else:
            found = select_in(connection, query, results.c.record_id, record_ids)
            links = select_in(connection, attached, labels.c.record_id, record_ids)
            own_labels = {link.result_id for link in links}
        rows = sorted(ResultRow(*row) for row in found)
        imported = set(connection.scalars(select(methods.c.id).where(methods.c.imported)))
    hidden: set[int | None] = set()
    current: dict[int, dict[int, ResultRow]] = {}
    for row in rows:  # a result comes after those that it was computed from
        foreign = row.method_id in imported and row.id not in own_labels
        if foreign or not hidden.isdisjoint((row.beats_id, row.waves_id, row.rhythm_id)):
            hidden.add(row.id)
            continue
        of_method = current.setdefault(row.method_id, {})
        earlier = of_method.get(row.record_id)
        if row.status != "failed" or earlier is None or earlier.status == "failed":
            of_method[row.record_id] = row
    return current


def history(db: Database, dataset: str | None, failed: bool, limit: int) -> list[dict[str, Any]]:
    """Results, newest first, without the labels of other datasets."""
    methods, environments, datasets = schema.methods, schema.environments, schema.datasets
    detectors = methods.alias()
    query = (
        select(
            results.c.id.label("result"),
            results.c.created_at,
            results.c.author,
            datasets.c.name.label("dataset"),
            members.c.name.label("record"),
            *(methods.c[name] for name in ("kind", "spec", "version", "parameters")),
            *(results.c[name] for name in ("status", "seconds", "reason", "traceback")),
            environments.c.versions,
            detectors.c.spec.label("detector"),
        )
        .select_from(results.join(methods).join(environments))
        .outerjoin(detectors, detectors.c.id == methods.c.waves_method_id)
        .join(members, members.c.record_id == results.c.record_id)
        .join(datasets, datasets.c.id == members.c.dataset_id)
        .order_by(results.c.id.desc())
        .limit(limit)
    )
    users = exists().where(schema.dataset_labels.c.result_id == results.c.id)
    query = query.where(~users | users.where(schema.dataset_labels.c.dataset_id == datasets.c.id))
    if failed:
        query = query.where(results.c.status == "failed")
    with db.reading() as connection:
        if dataset is not None:
            # With the bare column, SQLite sorts all of the dataset's results to find the newest.
            query = query.where(datasets.c.id + 0 == dataset_id(connection, dataset))
        return [dict(row) for row in connection.execute(query).mappings()]


def revision(db: Database) -> tuple[int, ...]:
    """Numbers that change when records, their columns, results, labels or reviews do."""
    figures = (
        select(func.max(results.c.id)),
        select(func.count()).select_from(results),
        select(func.sum(members.c.record_id)),
        select(func.sum(schema.dataset_labels.c.result_id)),
        select(func.sum(schema.datasets.c.edits)),
        select(func.max(schema.reviews.c.id)),
    )
    with db.reading() as connection:
        return tuple(int(connection.scalar(figure) or 0) for figure in figures)
