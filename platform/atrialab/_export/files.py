"""Write a table, page by page, as CSV or Parquet. A file appears whole or not at all."""

import csv
import io
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import IO
from uuid import uuid4

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from atrialab._errors import InputError
from atrialab._export.cells import guarded

STANDARD_OUTPUT = Path("-")
_FORMATS = {"": "csv", ".csv": "csv", ".txt": "csv", ".tsv": "tsv", ".parquet": "parquet"}


def format_of(path: Path, chosen: str | None = None) -> str:
    found = chosen or _FORMATS.get(path.suffix.lower())
    if found is None or found not in _FORMATS.values():
        raise InputError(f"{path}: a table is written as .csv, .tsv or .parquet. Change the name.")
    return found


def make_folder(path: Path) -> Path:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Choose another folder.") from None
    return path


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` once all went well."""
    if path == STANDARD_OUTPUT:
        yield sys.stdout.buffer
        return
    special = path.exists() and not path.is_file()  # a pipe or a device cannot be replaced
    target = path if special else path.resolve()
    partial = target if special else target.with_name(f".{uuid4().hex}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            yield file
        if not special:
            partial.replace(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}. Choose another place.") from None
    finally:
        if not special and partial.exists():
            partial.unlink()


def write_table(pages: Iterable[pd.DataFrame], path: Path, format: str | None = None) -> int:
    """There is at least one page, and all have the same columns. Returns the number of rows."""
    format, rows = format_of(path, format), 0
    tables = (pa.Table.from_pandas(page, preserve_index=False) for page in pages)
    first = next(tables)  # bad input shows here, before any file is touched
    with replacing(path) as file:
        if format == "parquet":
            from pyarrow.parquet import ParquetWriter

            with ParquetWriter(file, first.schema, compression="zstd") as writer:
                for table in chain([first], tables):
                    writer.write_table(table.cast(first.schema))
                    rows += len(table)
            return rows
        separator = "\t" if format == "tsv" else ","
        header = io.StringIO()
        csv.writer(header, delimiter=separator, lineterminator="\n").writerow(
            map(guarded, first.column_names)
        )
        file.write(header.getvalue().encode())
        for table in chain([first], tables):
            _write_rows(table, file, separator)
            rows += len(table)
    return rows


def _write_rows(table: pa.Table, file: IO[bytes], separator: str) -> None:
    quoting = "none"  # Arrow quotes all text or none
    for index, column in enumerate(table.columns):
        if pa.types.is_dictionary(column.type):
            column = column.cast(pa.string())
        if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
            distinct = column.unique().drop_null()
            texts = [guarded(text) for text in distinct.to_pylist()]
            if any(mark in text for text in texts for mark in ',;\t"\r\n'):
                quoting = "needed"
            safe = pa.array(texts, pa.string()).take(pc.index_in(column, distinct))
            table = table.set_column(index, table.column_names[index], safe)
    options = pyarrow.csv.WriteOptions(
        include_header=False, delimiter=separator, quoting_style=quoting
    )
    buffer = pa.BufferOutputStream()
    pyarrow.csv.write_csv(table, buffer, options)
    file.write(buffer.getvalue())
