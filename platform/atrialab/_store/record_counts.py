"""Counts over a whole dataset. The database makes them, so that they are quick at any size."""

import json
from collections import Counter
from typing import Any, NamedTuple

import sqlalchemy as sa

from atrialab._store import schema
from atrialab._store.contents import Contents
from atrialab._store.database import AnySelect, Database
from atrialab._store.datasets import dataset_id, members
from atrialab._store.record_values import is_current
from atrialab._store.results import MethodRow

results, records = schema.results, schema.records
_EXAMPLE = sa.func.min(members.c.name)


class Size(NamedTuple):
    """A record without a subject counts as one. `described` records have columns of the lab."""

    records: int
    subjects: int
    duplicates: int
    described: int


class Group(NamedTuple):
    """Records that have something in common, and the name of one of them."""

    what: Any
    records: int
    example: str


def size(db: Database, dataset: str) -> Size:
    has_columns = sa.cast(members.c.metadata, sa.Text) != "{}"
    query = sa.select(
        sa.func.count(),
        sa.func.count(sa.func.coalesce(members.c.subject, members.c.name).distinct()),
        sa.func.count() - sa.func.count(members.c.record_id.distinct()),
        sa.func.count(sa.case((has_columns, 1))),
    )
    return Size(*_rows(db, dataset, query.select_from(members))[0])


def formats(db: Database, dataset: str) -> list[tuple[list[str], float, int, float]]:
    """Leads, rate, how many records have them, and their seconds. The commonest come first."""
    leads = sa.cast(records.c.leads, sa.Text)
    query = sa.select(leads, records.c.fs, sa.func.count(), sa.func.sum(records.c.samples))
    rows = _rows(db, dataset, query.join_from(members, records).group_by(leads, records.c.fs))
    found = [(json.loads(names), fs, count, float(total) / fs) for names, fs, count, total in rows]
    return sorted(found, key=lambda row: -row[2])


def import_notes(db: Database, dataset: str) -> list[Group]:
    """The commonest come first."""
    notes = sa.cast(members.c.notes, sa.Text)
    query = sa.select(notes, sa.func.count(), _EXAMPLE).where(notes != "[]").group_by(notes)
    counts, examples = Counter[str](), {}
    for texts, count, example in _rows(db, dataset, query):
        for text in set(json.loads(texts)):
            counts[text] += count
            examples[text] = example
    return [Group(text, count, examples[text]) for text, count in counts.most_common()]


def statuses(contents: Contents, method: MethodRow) -> dict[str, int]:
    """How many records are done, skipped and failed. A failure that was mended does not count."""
    later = results.alias()
    same = (later.c.record_id == results.c.record_id) & (later.c.method_id == results.c.method_id)
    is_outdone = sa.exists().where(same, (later.c.status != "failed") | (later.c.id > results.c.id))
    query = sa.select(results.c.status, sa.func.count()).group_by(results.c.status)
    query = _of_method(contents, method, query.select_from(results))
    query = query.where((results.c.status != "failed") | ~is_outdone)
    return dict(_rows(contents.db, contents.dataset, query))


def longest_rhythms(contents: Contents, method: MethodRow) -> list[Group]:
    """The records by the label that lasts longest in them. The commonest come first."""
    episodes = schema.episodes
    length = sa.func.sum(episodes.c.stop - episodes.c.start)
    longest = sa.select(episodes.c.label).where(episodes.c.result_id == results.c.id).limit(1)
    longest = longest.group_by(episodes.c.label).order_by(
        length.desc(), sa.func.min(episodes.c.start)
    )
    with contents.db.reading() as connection:
        each = sa.select(longest.scalar_subquery().label("label"), members.c.name)
        each = _of_method(contents, method, each.select_from(results))
        here = members.c.dataset_id == dataset_id(connection, contents.dataset)
        own = each.where(here, results.c.status == "done").subquery()
        query = sa.select(own.c.label, sa.func.count(), sa.func.min(own.c.name))
        found = [Group(*row) for row in connection.execute(query.group_by(own.c.label))]
    return sorted((group for group in found if group.what), key=lambda group: -group.records)


def records_with_rhythm(contents: Contents, method: MethodRow, label: str) -> int:
    """For however short a time."""
    episodes = schema.episodes
    has_it = sa.exists().where(episodes.c.result_id == results.c.id, episodes.c.label == label)
    query = _of_method(contents, method, sa.select(sa.func.count()).select_from(results))
    return int(_rows(contents.db, contents.dataset, query.where(has_it))[0][0])


def _of_method(contents: Contents, method: MethodRow, query: AnySelect) -> AnySelect:
    with contents.db.reading() as connection:
        identity = dataset_id(connection, contents.dataset)
    query = query.join(members, members.c.record_id == results.c.record_id)
    return query.where(is_current(identity, method, contents.methods))


def _rows(db: Database, dataset: str, query: AnySelect) -> list[Any]:
    with db.reading() as connection:
        query = query.where(members.c.dataset_id == dataset_id(connection, dataset))
        return [tuple(row) for row in connection.execute(query)]
