"""A record's heart rate and indices over time. The database does the averaging."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from atrialab._data.arrays import FloatArray
from atrialab._data.leads import ALL
from atrialab._store import schema
from atrialab._store.contents import Entry
from atrialab._store.database import Database
from atrialab._store.signals import StoredRecord
from atrialab._store.summaries import beat_indices, binned

MOST_POINTS = 400
_WIDTHS_S = (10, 30, 60, 300, 600, 1800, 3600, 14_400)


@dataclass(frozen=True)
class Trend:
    """Means over stretches of `width_s`, by their middles. NaN where a stretch has no value."""

    name: str
    unit: str
    width_s: float
    time_s: FloatArray
    values: FloatArray


def trends(
    db: Database, record: StoredRecord, beats: Entry | None, measurer: Entry | None
) -> list[Trend]:
    duration_s = record.samples / record.fs
    width_s = next((w for w in _WIDTHS_S if duration_s / w <= MOST_POINTS), _WIDTHS_S[-1])
    edges_s = np.append(np.arange(0, duration_s, width_s), duration_s)
    middles_s, width = (edges_s[:-1] + edges_s[1:]) / 2, width_s * record.fs

    def spread(rows: Sequence[Sequence[Any]]) -> FloatArray:
        """The count, the mean and the range in every stretch."""
        table, values = np.array(rows, float).reshape(-1, 4), np.full((len(middles_s), 3), np.nan)
        values[table[:, 0].astype(int).clip(max=len(values) - 1)] = table[:, 1:]
        return values.T

    found = []
    if beats and (result_id := beats.done(record)):
        count, _, reach = spread(binned(db, schema.beats, "sample", width, result_id=result_id))
        rate = 60 * record.fs * (count - 1) / np.where(reach > 0, reach, np.nan)
        found.append(Trend("heart rate", "1/min", width_s, middles_s, rate))
    if measurer and (result_id := measurer.done(record)):
        for name, unit in beat_indices(db, result_id, ALL).items():
            own = {"result_id": result_id, "lead": ALL, "name": name}
            _, means, _ = spread(binned(db, schema.beat_measurements, "value", width, **own))
            if np.isfinite(means).any():
                found.append(Trend(name, unit, width_s, middles_s, means))
    return found
