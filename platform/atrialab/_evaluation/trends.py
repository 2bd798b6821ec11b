"""A record's heart rate, indices and rhythm over time. The database does the averaging."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from atrialab._data.arrays import FloatArray
from atrialab._data.leads import ALL
from atrialab._data.rhythm import EPISODE_LABELS, Episodes
from atrialab._registry.definitions import value_title
from atrialab._store import schema
from atrialab._store.browse import beats_of_type
from atrialab._store.contents import Entry
from atrialab._store.database import Database
from atrialab._store.rows import read_table
from atrialab._store.signals import StoredRecord
from atrialab._store.summaries import beat_indices, binned

HOLTER_S = 300.0  # a longer record is shown with its trends
MOST_POINTS = 400
_WIDTHS_S = (10, 30, 60, 300, 600, 1800, 3600, 14_400)
_ECTOPICS = {"A": "Atrial ectopics", "V": "Ventricular ectopics"}


@dataclass(frozen=True)
class Trend:
    """A value for each stretch, or NaN. A click on it opens the ECG at `opens_s`."""

    title: str
    unit: str
    values: FloatArray
    opens_s: FloatArray
    label: str = ""  # the rhythm or the beat type that it counts


@dataclass(frozen=True)
class Trends:
    """The record in stretches of `width_s`, whose middles are `time_s`.

    `rhythms` has each rhythm's share of a stretch, and `lines` all else, by name.
    """

    width_s: float
    time_s: FloatArray
    rhythms: list[Trend]
    lines: dict[str, Trend]


def trends(
    db: Database,
    record: StoredRecord,
    beats: Entry | None,
    measurer: Entry | None,
    rhythm: Entry | None,
) -> Trends:
    duration_s = record.samples / record.fs
    width_s = next((w for w in _WIDTHS_S if duration_s / w <= MOST_POINTS), _WIDTHS_S[-1])
    edges_s = np.append(np.arange(0, duration_s, width_s), duration_s)
    middles_s, width = (edges_s[:-1] + edges_s[1:]) / 2, width_s * record.fs

    def spread(rows: Sequence[Sequence[Any]]) -> FloatArray:
        """The count, the mean and the range in every stretch."""
        table, values = np.array(rows, float).reshape(-1, 4), np.full((len(middles_s), 3), np.nan)
        values[table[:, 0].astype(int).clip(max=len(values) - 1)] = table[:, 1:]
        return values.T

    found = Trends(width_s, middles_s, [], {})
    if beats and (result_id := beats.done(record)):
        count, _, reach = spread(binned(db, schema.beats, "sample", width, result_id=result_id))
        rate = 60 * record.fs * (count - 1) / np.where(reach > 0, reach, np.nan)
        found.lines["heart_rate"] = Trend("Heart rate", "1/min", rate, middles_s)
    if rhythm and (result_id := rhythm.done(record)):
        found.rhythms.extend(_shares(read_table(db, Episodes, result_id), edges_s, record.fs))
        for label, title in _ECTOPICS.items():
            if len(at_s := np.array(beats_of_type(db, result_id, label)) / record.fs):
                count = np.histogram(at_s, edges_s)[0].astype(float)
                first_s = at_s[at_s.searchsorted(edges_s[:-1]).clip(max=len(at_s) - 1)]
                opens_s, name = (
                    np.where(count > 0, first_s, middles_s),
                    title.lower().replace(" ", "_"),
                )
                found.lines[name] = Trend(title, "beats", count, opens_s, label)
    if measurer and (result_id := measurer.done(record)):
        for name, unit in beat_indices(db, result_id, ALL).items():
            own = {"result_id": result_id, "lead": ALL, "name": name}
            _, means, _ = spread(binned(db, schema.beat_measurements, "value", width, **own))
            if np.isfinite(means).any():
                found.lines[name] = Trend(
                    value_title(measurer.row.name, name), unit, means, middles_s
                )
    return found


def _shares(episodes: Episodes, edges_s: FloatArray, fs: float) -> list[Trend]:
    found = []
    for label in (label for label in EPISODE_LABELS if label in episodes.label):
        own = episodes[episodes.label == label]
        bounds_s = np.column_stack([own.start, own.stop]).ravel() / fs
        elapsed_s = np.r_[0, np.repeat(np.cumsum(own.stop - own.start), 2)[:-1]] / fs
        share = 100 * np.diff(np.interp(edges_s, bounds_s, elapsed_s)) / np.diff(edges_s)
        # A click opens the middle of the part that the stretch has of its first such episode.
        first = own[(own.stop / fs).searchsorted(edges_s[:-1], "right").clip(max=len(own) - 1)]
        ends_s = np.clip([first.start / fs, first.stop / fs], edges_s[:-1], edges_s[1:])
        found.append(Trend(label, "%", share, ends_s.mean(axis=0), label))
    return found
