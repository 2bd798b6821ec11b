"""NumPy arrays. They hold neither rate nor unit."""

from pathlib import Path

import numpy as np

from atrialab.plugin import Array, Channel, InputError, ReadOptions, Source, choose_channels
from atrialab_plugins.readers.faults import no_rate, system_faults

CHECKED_ROWS = 1000


def open_npy(path: Path, options: ReadOptions) -> Source:
    columns = _columns(path)
    if not options.fs:
        raise no_rate()
    channels = [Channel(name or ("time" if _rises(values) else "")) for name, values in columns]
    chosen, notes = choose_channels(channels, options)

    @system_faults()
    def read(start: int, stop: int) -> Array:
        mapped = _columns(path)  # anew each time, so that pages already read are given back
        return np.column_stack([mapped[index][1][start:stop] for index in chosen])

    return Source(
        name=path.stem,
        fs=options.fs,
        samples=len(columns[0][1]),
        channels=[channels[index] for index in chosen],
        read=read,
        notes=notes,
    )


def _columns(path: Path) -> list[tuple[str, Array]]:
    try:
        array = np.lib.format.open_memmap(path, mode="r").squeeze()
    except OSError:
        raise
    except Exception:
        raise InputError(
            "it is cut short, or no array of numbers. Save it again with numpy.save."
        ) from None
    if array.dtype.names and array.ndim == 1:
        fields = [(name, array[name]) for name in array.dtype.names]
        if columns := [(n, v) for n, v in fields if v.dtype.kind in "iuf" and v.ndim == 1]:
            return columns
    if array.dtype.kind not in "iuf" or array.ndim not in (1, 2) or not array.size:
        raise InputError(
            f"it holds {array.dtype.name} of the shape {array.shape}. "
            "Save one record a file, as real numbers of the shape (samples, leads)."
        )
    table = np.atleast_2d(array)
    return [("", lead) for lead in (table.T if len(table) > table.shape[1] else table)]


def _rises(values: Array) -> bool:
    head = values[:CHECKED_ROWS]
    return len(head) > 100 and bool((head[1:] > head[:-1]).all())
