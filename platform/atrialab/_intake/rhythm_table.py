"""Labelled rhythms from a table: one label a record, episodes, or the types of beats."""

from collections.abc import Container
from pathlib import Path

import numpy as np
import pandas as pd

from atrialab._data.methods import RhythmClassifier
from atrialab._data.rhythm import BEAT_TYPES, EPISODE_LABELS, Episodes, Rhythm
from atrialab._data.tables import Beats
from atrialab._errors import InputError
from atrialab._export.cells import unguarded
from atrialab._intake.plain_table import PlainTable, read_cells
from atrialab._store.contents import Contents
from atrialab._store.rows import read_rhythm
from atrialab._store.signals import StoredRecord

# The single letters are those of the PhysioNet/CinC Challenge 2017.
_SPELLINGS = {
    "sinus": ("n", "normal", "sr", "nsr", "sinus rhythm"),
    "fibrillation": ("a", "afib", "atrial fibrillation"),
    "flutter": ("afl", "aflt", "atrial flutter"),
    "other": ("o",),
    "noise": ("~", "noisy"),
}
_LABELS = {text: label for label, texts in _SPELLINGS.items() for text in (label, *texts)}


def without_heading(path: Path, names: Container[str]) -> PlainTable | None:
    """The table, if each of its rows is a record and a label, and none of them is a heading."""
    rows = [(line, [*filter(None, cells)]) for line, cells in read_cells(path.read_bytes())]
    first = next((at for at, (_, cells) in enumerate(rows) if len(cells) > 1), len(rows))
    body = [(line, cells) for line, cells in rows[first:] if not cells[0].startswith("# ")]
    if not body or any(len(cells) != 2 for _, cells in body):
        return None
    record, label = body[0][1]
    if record not in names and _plain(label) not in (*_LABELS, "af"):
        return None
    return PlainTable(["record", "label"], [cells for _, cells in body], [n for n, _ in body], ",")


def rows_of(table: PlainTable) -> pd.DataFrame:
    """`start` and `stop` are NaN for a whole record, and `sample` for all but a beat."""
    cells = table.column("rhythm" if table.find("label") is None else "label")
    rows = pd.DataFrame({n: table.numbers(n, counts=True) for n in ("start", "stop", "sample")})
    allowed: tuple[str, ...]
    if table.find("sample") is not None:
        known, allowed = {own.lower(): own for own in BEAT_TYPES}, BEAT_TYPES
    else:
        known, allowed = _LABELS | _meaning_of_af(table, cells), EPISODE_LABELS
    for cell, line in zip(cells, table.lines, strict=True):
        if _plain(cell) not in known:
            raise InputError(f"the label {cell!r} in line {line} is none of {', '.join(allowed)}.")
    for name in rows.columns:
        if table.find(name) is not None and (odd := np.flatnonzero(rows[name] % 1 != 0)).size:
            raise InputError(
                f"the {name} in line {table.lines[odd[0]]} is no whole number of samples."
            )
    by_record = rows["start"].isna() & rows["sample"].isna()
    return rows.assign(label=[known[_plain(cell)] for cell in cells], by_record=by_record)


def is_by_record(rows: pd.DataFrame) -> bool:
    return bool(rows["by_record"].to_numpy().all())


def rhythm_of(contents: Contents, record: StoredRecord, rows: pd.DataFrame, name: str) -> Rhythm:
    """New episodes keep the stored beat types of that name, and new beat types the episodes."""
    if is_by_record(rows):
        if len(labels := list(dict.fromkeys(rows["label"].tolist()))) > 1:
            raise InputError(f"it is labelled both {labels[0]} and {labels[1]}")
        return Rhythm(Episodes([0], [record.samples], labels))
    beats = rows[rows["sample"].notna()].sort_values("sample")
    episodes = rows[rows["sample"].isna()].fillna({"start": 0, "stop": record.samples})
    episodes = episodes.sort_values("start")
    if episodes["stop"].max() <= np.ceil(record.samples / record.fs):
        raise InputError("the positions look like seconds, and must be samples")
    entries = (
        e for e in contents.of(RhythmClassifier.kind) if e.row.imported and e.row.name == name
    )
    result_id = next((entry.done(record) for entry in entries), None)
    old = read_rhythm(contents.db, result_id) if result_id else Rhythm()
    new_episodes = Episodes(episodes["start"], episodes["stop"], episodes["label"].tolist())
    new_beats = Beats(beats["sample"], beats["label"].tolist())
    return Rhythm(
        new_episodes if len(episodes) else old.episodes, new_beats if len(beats) else old.beats
    )


def _meaning_of_af(table: PlainTable, cells: list[str]) -> dict[str, str]:
    """Most people mean fibrillation. The Chapman dataset means flutter, and has AFIB beside it."""
    used = set(map(_plain, cells))
    label = "flutter" if "afib" in used else "fibrillation"
    if "af" in used:
        table.notes.append(f"The label AF is read as {label}. If that is wrong, write the word.")
    return {"af": label}


def _plain(cell: str) -> str:
    """WFDB writes a rhythm as (AFIB."""
    return " ".join(unguarded(cell).lstrip("(").casefold().split())
