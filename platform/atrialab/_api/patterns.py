"""Patterns to design wavelets from: a column of a file, or a span of a stored record."""

import io
from pathlib import Path

import numpy as np

from atrialab._api.store import Store
from atrialab._data.arrays import FloatArray
from atrialab._data.leads import spelt_as
from atrialab._errors import InputError, unknown
from atrialab._intake.files import blamed_on
from atrialab._intake.plain_table import read_cells


def file_pattern(path: Path, column: str | None, content: bytes | None = None) -> FloatArray:
    """`column` is a heading, or a number from 1. An upload brings its `content`."""
    with blamed_on(path):
        content = path.read_bytes() if content is None else content
        if path.suffix.lower() == ".npy":
            values = np.load(io.BytesIO(content), allow_pickle=False)
            values = values.reshape(len(values), -1)
            return np.asarray(values[:, _index([], values.shape[1], column)], float)
        rows = [cells for _, cells in read_cells(content) if not cells[0].startswith("#")]
        if not rows:
            raise InputError("it is empty.")
        has_headings = any(cell.strip() and _number(cell) is None for cell in rows[0])
        headings = [cell.strip() for cell in rows.pop(0)] if has_headings else []
        index = _index(headings, len(headings or rows[0]), column)
        numbers = [_number(cells[index]) if index < len(cells) else None for cells in rows]
        if None in numbers:
            raise InputError(f"value {numbers.index(None) + 1} of the column is no number.")
        return np.array(numbers, float)


def record_pattern(
    store: Store, dataset: str | None, name: str, lead: str | None, start: int, stop: int
) -> FloatArray:
    """Without `dataset`, the one that has a record of this name."""
    if dataset is None:
        records = store.records()
        homes = {record["key"]: record["dataset"] for record in records if record["name"] == name}
        if not homes:
            raise unknown("record", name, {record["name"] for record in records})
        if len(homes) > 1:
            raise InputError(f"{', '.join(homes.values())} each have {name}. Add --dataset.")
        (dataset,) = homes.values()
    record = store.read(dataset, name, start, stop)
    if start < 0 or len(record) != stop - start:
        raise InputError(f"The samples {start} to {stop} are no span of {name}.")
    if lead is None and len(record.leads) > 1:
        raise InputError(f"Choose one of {', '.join(record.leads)} with --lead.")
    span = record.select(spelt_as(record.leads, [lead] if lead else record.leads))
    if span.missing.any():
        raise InputError(f"{name} has a gap in this span. Choose another.")
    return span.signal[:, 0].astype(float)


def _index(headings: list[str], count: int, column: str | None) -> int:
    if column is None and count == 1:
        return 0
    if column in headings:
        return headings.index(column)
    if column and column.isdecimal() and 1 <= int(column) <= count:
        return int(column) - 1
    known = ", ".join(headings) or f"1 to {count}"
    raise InputError(f"choose one of its columns with --column: {known}.")


def _number(cell: str) -> float | None:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return None
