"""Looking into a dataset of any size: nothing here reads a row for each of its records."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, cast

from sqlalchemy import Select, exists, func, select

from atrialab._store import schema
from atrialab._store.contents import Contents, Entry, _labels
from atrialab._store.database import Database, storable
from atrialab._store.datasets import dataset_id, list_records, members, record_names
from atrialab._store.index import ResultRow, current_results, label_methods, list_methods

results = schema.results
# After this many records were asked for one by one, it is quicker to read all.
_MOST_SINGLE_READS = 500


class LazyContents(Contents):
    """The dataset's methods. A record's results are read when they are asked for.

    Its `records` are not listed.
    """

    def __init__(self, db: Database, dataset: str) -> None:
        self.db, self.dataset, self.records = db, dataset, []
        self.methods = list_methods(db)
        self._by_record: dict[int, dict[int, dict[int, ResultRow]]] = {}
        self._every: dict[int, dict[int, ResultRow]] | None = None
        labels = _labels([self.methods[key] for key in self._used_methods()], self.methods)
        self.entries = [
            Entry(label, self.methods[key], cast(Any, _LazyResults(self, key)))
            for key, label in labels.items()
        ]

    def results_of(self, method_id: int, record_id: int | None) -> dict[int, ResultRow]:
        """It holds the result of this record at least, or with None those of all."""
        if self._every is None and (record_id is None or len(self._by_record) > _MOST_SINGLE_READS):
            self._every = current_results(self.db, self.dataset)
        if self._every is not None:
            return self._every.get(method_id, {})
        assert record_id is not None
        if record_id not in self._by_record:
            self._by_record[record_id] = current_results(self.db, self.dataset, [record_id])
        return self._by_record[record_id].get(method_id, {})

    def _used_methods(self) -> list[int]:
        """Labels of other datasets are left out, with all that works on them."""
        own_labels = {row.id for row in label_methods(self.db, self.dataset)}
        foreign: set[int | None] = set()
        used = []
        with self.db.reading() as connection:
            here = _is_member(dataset_id(connection, self.dataset))
            for key, row in self.methods.items():  # a method comes after its inputs
                if (row.imported and key not in own_labels) or foreign.intersection(row.input_ids):
                    foreign.add(key)
                elif connection.scalar(select(exists().where(results.c.method_id == key, here))):
                    used.append(key)
        return used


class _LazyResults(Mapping[int, ResultRow]):
    def __init__(self, contents: LazyContents, method_id: int) -> None:
        self._contents, self._method_id = contents, method_id

    def __getitem__(self, record_id: int) -> ResultRow:
        return self._contents.results_of(self._method_id, record_id)[record_id]

    def __iter__(self) -> Iterator[int]:
        return iter(self._contents.results_of(self._method_id, None))

    def __len__(self) -> int:
        return len(self._contents.results_of(self._method_id, None))


def contents_of(db: Database, dataset: str, names: Sequence[str] | None) -> Contents:
    """All methods of the dataset, and all its records or only those of `names`."""
    if names is None:
        return Contents(db, dataset)
    contents = LazyContents(db, dataset)
    contents.records = list_records(db, dataset, record_names(db, dataset, names))
    return contents


def dataset_names(db: Database) -> list[str]:
    """Oldest first."""
    with db.reading() as connection:
        datasets = schema.datasets
        return list(connection.scalars(select(datasets.c.name).order_by(datasets.c.id)))


def count_records(db: Database, dataset: str) -> int:
    with db.reading() as connection:
        query = select(func.count()).where(members.c.dataset_id == dataset_id(connection, dataset))
        return int(connection.scalar(query) or 0)


def count_results(db: Database, method_id: int) -> int:
    """In all datasets."""
    with db.reading() as connection:
        return int(
            connection.scalar(select(func.count()).where(results.c.method_id == method_id)) or 0
        )


def names_around(db: Database, dataset: str, name: str, before: int, after: int) -> list[str]:
    """In the database's order: some names before `name`, and some from it on."""
    column, name = members.c.name, storable(name)
    with db.reading() as connection:
        query = _names_in(dataset_id(connection, dataset))
        earlier = query.where(column < name).order_by(column.desc()).limit(before)
        later = query.where(column >= name).order_by(column).limit(after)
        names: list[Any] = [*reversed(connection.scalars(earlier).all())]
        return [*names, *connection.scalars(later)]


def names_with_results(
    db: Database, dataset: str, method_id: int, most: int, every: int = 1
) -> list[str]:
    """Records that the method has finished. With `every`, only one in so many is looked at."""
    with db.reading() as connection:
        query = (
            _names_in(dataset_id(connection, dataset))
            .join(results, results.c.record_id == members.c.record_id)
            .where(results.c.method_id == method_id, results.c.status == "done")
            .where(results.c.record_id % every == 0)
            .order_by(results.c.record_id)
        )
        return list(dict.fromkeys(connection.scalars(query.limit(most))))


def beats_of_type(db: Database, result_id: int, label: str) -> list[int]:
    """Their samples, in time order."""
    query = select(schema.beats.c.sample).filter_by(result_id=result_id, label=label)
    with db.reading() as connection:
        return list(connection.scalars(query.order_by(schema.beats.c.sample)))


def _names_in(dataset: int) -> Select[tuple[str]]:
    return select(members.c.name).where(members.c.dataset_id == dataset)


def _is_member(dataset: int) -> Any:
    same_record = members.c.record_id == results.c.record_id
    return exists().where(same_record, members.c.dataset_id == dataset).correlate(results)
