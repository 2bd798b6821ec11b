"""Waves and beats as WFDB annotation files, one for each record."""

from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from atrialab._data.arrays import Array
from atrialab._data.tables import Beats, Waves
from atrialab._errors import InputError
from atrialab._export.files import replacing
from atrialab._export.tables import Export
from atrialab._store.signals import StoredRecord

# Not the endings of reference labels, which an export into a data folder would overwrite.
ENDINGS = {Waves: "waves", Beats: "beats"}
_PEAK_SYMBOLS = {"P": "p", "QRS": "N", "T": "t"}
_LAST_CHANNEL = 255


def write_annotations(export: Export, folder: Path) -> int:
    """Returns the number of waves or beats. A record that has none gets no file."""
    if export.cls not in ENDINGS:
        raise InputError(f"WFDB annotations hold waves or beats, not {export.what}.")
    count = 0
    parts = (part for page in export.parts(export.entries[0]) for part in page if len(part[1]))
    for record, own in groupby(parts, lambda part: part[0]):
        table = export.cls.concat(rows for _, rows in own)
        assert isinstance(table, Waves | Beats)
        marks = _wave_marks(record, table) if isinstance(table, Waves) else _beat_marks(table)
        name = record.name.replace("/", "_").replace("\\", "_")
        _write(folder / f"{name}.{ENDINGS[export.cls]}", record.fs, *marks)
        count += len(table)
    return count


def _beat_marks(beats: Beats) -> tuple[Array, Array, Array]:
    return beats.sample, np.where(beats.label == "", "N", beats.label), np.zeros(len(beats), int)


def _wave_marks(record: StoredRecord, waves: Waves) -> tuple[Array, Array, Array]:
    """`( p )` in the lead's channel; `all` is the channel after the last lead."""
    channels = {lead: index for index, lead in enumerate(record.leads)}
    channel = np.array([channels.get(lead, len(channels)) for lead in waves.lead.tolist()])
    if channel.max() > _LAST_CHANNEL:
        raise InputError(f"{record.name} has more leads than WFDB annotations can number.")
    at = np.column_stack([waves.onset, waves.peak, waves.offset]).ravel()
    symbols = np.array([("(", _PEAK_SYMBOLS[kind], ")") for kind in waves.kind.tolist()]).ravel()
    known = np.flatnonzero(np.isfinite(at))
    order = known[np.argsort(at[known], kind="stable")]
    return np.rint(at[order]).astype(int), symbols[order], channel.repeat(3)[order]


def _write(path: Path, fs: float, samples: Array, symbols: Array, channels: Array) -> None:
    import wfdb

    # wfdb takes only plain names, so the file gets its own afterwards.
    with TemporaryDirectory() as scratch, replacing(path) as file:
        wfdb.wrann("r", "a", samples, symbols.tolist(), chan=channels, fs=fs, write_dir=scratch)
        file.write((Path(scratch) / "r.a").read_bytes())
