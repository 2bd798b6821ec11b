"""A line on each record: its beats, and what one detector found."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from atrialab._evaluation.loading import load_record_waves, portions
from atrialab._store.contents import Entry
from atrialab._store.database import Database
from atrialab._store.signals import StoredRecord


def overview(
    db: Database, records: Sequence[StoredRecord], beats: Entry, detector: Entry
) -> pd.DataFrame:
    """P waves are counted once: those of all leads together, or else of the main lead."""
    rows = []
    for portion in portions(records):
        distinct = list({record.id: record for record in records[portion]}.values())
        owners, waves = load_record_waves(db, detector, distinct)
        ids = np.array([record.id for record in distinct])[owners]
        widths = pd.Series(waves.offset - waves.onset).groupby(ids)
        counts, medians = widths.size(), widths.median()
        for record in records[portion]:
            found, result = beats.results.get(record.id), detector.results.get(record.id)
            rows.append(
                {
                    "Record": record.name,
                    "Leads": len(record.leads),
                    "Rate (Hz)": record.fs,
                    "Length (s)": round(record.samples / record.fs, 1),
                    "Beats": found.row_count if found else 0,
                    "P waves": counts.get(record.id, 0),
                    "Median P (ms)": np.round(medians.get(record.id, np.nan) * 1000 / record.fs),
                    "Note": result.reason if result else "",
                }
            )
    table = pd.DataFrame(rows)
    return table if table["Note"].any() else table.drop(columns="Note")
