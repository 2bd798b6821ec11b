"""A lab's labels or another program's waves, from a table in the layout of `export waves`."""

import math
from collections import defaultdict
from pathlib import Path

import numpy as np

from atrialab._data.leads import ALL, canonical_lead
from atrialab._data.source import Labels
from atrialab._data.tables import Spans, Waves
from atrialab._errors import AtrialabError, InputError, unknown
from atrialab._export.cells import unguarded
from atrialab._intake.files import blamed_on
from atrialab._intake.importer import Imported, Importer, ImportReport
from atrialab._intake.plain_table import read_cells
from atrialab._store.datasets import add_labels, list_records
from atrialab._store.signals import StoredRecord

REQUIRED = ("record", "lead", "peak")
_NUMBERS = ("onset", "peak", "offset", "confidence", "span_start", "span_stop")
_ABSENT = ("", "na", "nan", "null", "none")
_Row = dict[str, str]


def import_labels(importer: Importer, path: Path, name: str, every_record: bool) -> ImportReport:
    """All or nothing. With `every_record`, a record that has no row has no P wave."""
    records = {record.name: record for record in list_records(importer.db, importer.dataset)}
    report, results = ImportReport(importer.dataset), []
    with blamed_on(path):
        rows: dict[str, list[_Row]] = defaultdict(list)
        for row in _rows(path):
            rows[unguarded(row["record"])].append(row)
        if strangers := [record for record in rows if record not in records]:
            raise unknown("record", strangers[0], records)
        for record in (r for r in records.values() if every_record or r.name in rows):
            try:
                labels = _labels(name, record, rows[record.name])
                new = list(importer.label_results(labels, record.key, record.leads, record.samples))
            except AtrialabError as error:
                cause = str(error).rstrip(".")
                raise InputError(f"record {record.name}: {cause}. Nothing was imported.") from None
            for result in new:
                result.record_id = record.id
            results += new
            report.records.append(Imported(str(path), record.name, True))
    add_labels(importer.db, importer.dataset, results, importer.origin)
    return report


def _rows(path: Path) -> list[_Row]:
    lines = read_cells(path.read_bytes())
    header = [name.strip().lower() for name in lines[0][1]] if lines else []
    if lacking := [name for name in REQUIRED if name not in header]:
        needed = "record, lead, onset, peak, offset"
        raise InputError(f"it has no column {lacking[0]}. Labels need the columns {needed}.")
    rows = []
    for line, cells in lines[1:]:
        if len(cells) != len(header):
            raise InputError(f"line {line} has {len(cells)} of {len(header)} cells.")
        rows.append(dict(zip(header, cells, strict=True), line=str(line)))
    if not rows:
        raise InputError("it has no rows.")
    return rows


def _labels(name: str, record: StoredRecord, rows: list[_Row]) -> Labels:
    spellings = {lead.lower(): lead for lead in (*record.leads, ALL)}
    leads = []
    for row in rows:
        text = unguarded(row["lead"].strip()) or ALL
        lead = spellings.get(text.lower()) or spellings.get((canonical_lead(text) or "").lower())
        if lead is None:
            raise unknown("lead", text, spellings.values())
        leads.append(lead)
    numbers = {key: np.array([_number(row, key) for row in rows]) for key in _NUMBERS}
    start, stop = numbers.pop("span_start"), numbers.pop("span_stop")
    kinds = [row.get("kind", "").strip().upper() or "P" for row in rows]
    waves = Waves(lead=leads, kind=kinds, **numbers)[np.isfinite(numbers["peak"])]
    spans = Spans(lead=leads, start=start, stop=stop)[np.isfinite(start + stop)]
    # A lead that names no span was labelled from end to end.
    whole = sorted((set(leads) or {ALL}) - set(spans.lead.tolist()))
    spans = Spans.concat([spans, Spans(lead=whole, start=0, stop=record.samples)])
    return Labels(name=name, waves=waves, spans=spans)


def _number(row: _Row, column: str) -> float:
    text = row.get(column, "").strip()
    try:
        return math.nan if text.lower() in _ABSENT else float(text.replace(",", "."))
    except ValueError:
        raise InputError(f"the {column} {text!r} in line {row['line']} is no number") from None
