"""The rows of results, in bulk and in pages, between SQL tables and plain-data tables."""

import json
import zlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, pairwise, repeat
from typing import Any, TypeVar

import numpy as np
import sqlalchemy as sa

from atrialab._data.arrays import Array
from atrialab._data.rhythm import Episodes, Rhythm
from atrialab._data.tables import Beats, Classes, Cycles, Measurements, Spans, Table, Waves
from atrialab._errors import Removed
from atrialab._store import schema
from atrialab._store.database import Database, batches, select_in

PAGE_ROWS = 20_000
T = TypeVar("T", bound=Table)
SQL_TABLES: dict[type[Table], tuple[sa.Table, ...]] = {
    Beats: (schema.beats,),
    Waves: (schema.waves,),
    Episodes: (schema.episodes,),
    Spans: (schema.spans,),
    Classes: (schema.classes,),
    Measurements: (schema.measurements, schema.beat_measurements),
    Cycles: (schema.cycles,),
}
_ROWS_A_STATEMENT = 80  # of the widest table, this stays under the 999 values of an old SQLite
_COUNT_RESULTS = sa.select(sa.func.count()).where(
    schema.results.c.id.in_(sa.bindparam("ids", expanding=True))
)


def insert_rows(
    db: Database, connection: sa.Connection, batch: Iterable[tuple[int, Table, Sequence[str]]]
) -> None:
    """Each item is a result's id, some of its rows, and the names of its extra columns."""
    by_table: dict[sa.Table, list[Iterable[tuple[Any, ...]]]] = {}
    for result_id, table, extra_names in batch:
        parts = [table]
        if isinstance(table, Measurements):
            parts = [table[np.isnan(table.sample)], table[~np.isnan(table.sample)]]
        for target, part in zip(SQL_TABLES[type(table)], parts, strict=True):
            if len(part):
                columns = [_values(db, part, c.name, extra_names) for c in list(target.c)[1:]]
                by_table.setdefault(target, []).append(zip(repeat(result_id), *columns))
    for target, groups in by_table.items():
        _bulk_insert(db, connection, target, (row for group in groups for row in group))


def checksum(table: Table) -> int:
    """A sum over all cells that does not depend on the order of the rows."""
    total = 0
    for name, values in table._arrays().items():
        if values.dtype.kind == "U":
            cells = np.ascontiguousarray(values).view(np.uint32)
        else:
            cells = np.where(np.isnan(values), -1.5, values + 0.0).view(np.uint64)
        total += int(cells.sum(dtype=np.uint64)) * (zlib.crc32(name.encode()) | 1)
    return total % 2**63


def read_pages(
    db: Database, cls: type[T], result_ids: Sequence[int], **filters: Any
) -> Iterator[tuple[int, T]]:
    """Rows with their result's id, in key order, some thousands at a time.

    Like every function here that reads, it raises `Removed` for a result that is gone.
    """
    for batch in batches(sorted(set(result_ids))):
        for columns, names in _read_columns(db, cls, batch, **filters):
            yield from _split(cls, columns, names)


def read_table(db: Database, cls: type[T], result_id: int, **filters: Any) -> T:
    return cls.concat(page for _, page in read_pages(db, cls, [result_id], **filters))


def read_rhythm(db: Database, result_id: int, between: tuple[float, float] | None = None) -> Rhythm:
    """With `between`, the beats in that stretch and the whole episodes that touch it."""
    episodes = read_table(db, Episodes, result_id, between=between)
    return Rhythm(episodes, read_table(db, Beats, result_id, between=between))


def read_tables(
    db: Database, cls: type[T], result_ids: Sequence[int], **filters: Any
) -> dict[int, T]:
    """The rows of several results, by one query."""
    pages: dict[int, list[T]] = {result_id: [] for result_id in result_ids}
    for result_id, page in read_pages(db, cls, result_ids, **filters):
        pages[result_id].append(page)
    return {key: found[0] if len(found) == 1 else cls.concat(found) for key, found in pages.items()}


def read_flat(
    db: Database, cls: type[T], result_ids: Sequence[int], **filters: Any
) -> tuple[Array, T]:
    """The rows of many results in one table, without extra columns, and each row's result."""
    ids, tables = [np.empty(0, int)], []
    for batch in batches(result_ids):
        for columns, _ in _read_columns(db, cls, batch, extra=False, **filters):
            ids.append(np.array(columns["result_id"]))
            tables.append(cls._build(_arrays(cls, columns), {}))
    return np.concatenate(ids), cls.concat(tables)


def _read_columns(
    db: Database,
    cls: type[Table],
    result_ids: Sequence[int],
    *,
    kinds: Sequence[str] | None = None,
    leads: Sequence[str] | None = None,
    names: Sequence[str] | None = None,
    between: tuple[float, float] | None = None,
    per_beat: bool = True,
    extra: bool = True,
) -> Iterator[tuple[dict[str, Any], dict[int, list[str]]]]:
    """`between` is quick only with `kinds`, `leads` and `names`: they precede time in the key."""
    with db.reading() as connection:
        more = names_of(connection, result_ids) if cls in (Classes, Cycles) and extra else {}
        for target in SQL_TABLES[cls][: None if per_beat else 1]:
            wanted = [c for c in target.c if c.name in ("result_id", *cls._columns) or more]
            # Plain text is parsed much faster a page at a time.
            query = sa.select(*(sa.cast(c, sa.Text) if c.name == "evidence" else c for c in wanted))
            query = query.where(target.c.result_id.in_(result_ids))
            if kinds is not None:
                query = query.where(target.c.kind.in_(kinds))
            if leads is not None and "lead" in target.c:
                query = query.where(target.c.lead.in_(leads))
            if names is not None:
                query = query.where(target.c.name.in_(names))
            if between is not None and cls is Episodes:
                query = query.where(target.c.start <= between[1], target.c.stop > between[0])
            elif between is not None:
                query = query.where(target.c[cls._positions[0]].between(*between))
            query = query.order_by(*target.primary_key).execution_options(yield_per=PAGE_ROWS)
            for page in connection.execute(query).partitions():
                columns = dict(zip((c.name for c in wanted), zip(*page, strict=True), strict=True))
                yield columns, more
        # A removal is whole, and no id is used twice. So if they still exist, no row was missed.
        if connection.scalar(_COUNT_RESULTS, {"ids": result_ids}) != len(set(result_ids)):
            raise Removed


def _values(db: Database, table: Table, column: str, extra_names: Sequence[str]) -> list[Any]:
    if column in table._columns:
        values: Array = getattr(table, column)
        # SQLite makes NULL of NaN by itself.
        if not db.is_sqlite and values.dtype.kind == "f" and np.isnan(values).any():
            values = np.where(np.isnan(values), np.array(None), values)
        if db.is_sqlite and values.dtype.kind == "b":  # its driver is slow with True and False
            values = values.view(np.int8)
        return list(values.tolist())
    matrix = np.full((len(table), len(extra_names)), np.nan)
    for index, name in enumerate(extra_names):
        matrix[:, index] = table.extra.get(name, np.nan)
    if column == "parameters":
        return [row.tobytes() for row in matrix.astype("<f4")]
    known = (
        {n: v for n, v in zip(extra_names, row, strict=True) if v == v} for row in matrix.tolist()
    )
    return [json.dumps(evidence) for evidence in known]


def _bulk_insert(
    db: Database, connection: sa.Connection, target: sa.Table, rows: Iterable[tuple[Any, ...]]
) -> None:
    names = ", ".join(f'"{column.name}"' for column in target.c)
    cursor: Any = connection.connection.cursor()
    if db.is_sqlite:
        insert = f"INSERT INTO {target.name} ({names}) VALUES "
        one_row = f"({', '.join('?' * len(target.c))})"
        insert_many, waiting = insert + ", ".join([one_row] * _ROWS_A_STATEMENT), iter(rows)
        while len(batch := list(islice(waiting, _ROWS_A_STATEMENT))) == _ROWS_A_STATEMENT:
            cursor.execute(insert_many, list(chain.from_iterable(batch)))
        cursor.executemany(insert + one_row, batch)
    else:
        with cursor.copy(f"COPY {target.name} ({names}) FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)
    cursor.close()


def names_of(connection: sa.Connection, result_ids: Sequence[int]) -> dict[int, list[str]]:
    """The names of each result's extra columns."""
    results = schema.results
    query = sa.select(results.c.id, results.c.extra_names)
    return dict(select_in(connection, query, results.c.id, result_ids))


def _arrays(cls: type[Table], columns: dict[str, Sequence[Any]]) -> dict[str, Array]:
    absent = [None] * len(columns["result_id"])
    return {name: np.array(columns.get(name, absent), kind) for name, kind in cls._columns.items()}


def _split(
    cls: type[T], columns: dict[str, Sequence[Any]], extra_names: dict[int, list[str]]
) -> Iterator[tuple[int, T]]:
    ids = np.array(columns["result_id"])
    arrays = _arrays(cls, columns)
    edges = [0, *(np.flatnonzero(np.diff(ids)) + 1), len(ids)]
    for start, stop in pairwise(edges):
        result_id, rows = int(ids[start]), slice(start, stop)
        names = extra_names.get(result_id, [])
        extra: dict[str, Array] = {}
        if names and "parameters" in columns:
            matrix = np.frombuffer(b"".join(columns["parameters"][rows]), "<f4")
            extra = dict(zip(names, matrix.reshape(-1, len(names)).T, strict=True))
        elif names:
            parsed = json.loads(f"[{','.join(columns['evidence'][rows])}]")
            extra = {name: np.array([row.get(name) for row in parsed], float) for name in names}
        yield result_id, cls._build({name: values[rows] for name, values in arrays.items()}, extra)
