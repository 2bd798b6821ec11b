"""A lab's labels or another program's waves, from a table in the layout of `export waves`."""

import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from atrialab._data.leads import ALL, canonical_lead
from atrialab._data.methods import Detector
from atrialab._data.source import Labels
from atrialab._data.tables import Spans, Waves
from atrialab._errors import AtrialabError, InputError, unknown
from atrialab._export.cells import unguarded
from atrialab._intake.files import blamed_on
from atrialab._intake.importer import Imported, Importer, ImportReport
from atrialab._intake.plain_table import read_cells
from atrialab._registry.discovery import registry
from atrialab._store.contents import Contents
from atrialab._store.datasets import add_labels
from atrialab._store.signals import StoredRecord

REQUIRED = ("record", "lead", "peak")
_NUMBERS = ("onset", "peak", "offset", "confidence", "span_start", "span_stop")
_ABSENT = ("", "na", "nan", "null", "none")
_LEAST_STEP_S = 0.04  # from one P wave to the next
_Row = dict[str, str]


def import_labels(
    importer: Importer, paths: Sequence[Path], name: str, every_record: bool
) -> ImportReport:
    """All or nothing. With `every_record`, a record that has no row has no P wave."""
    if any(entry.cls.name == name for entry in registry().entries(Detector.kind)):
        raise InputError(f"{name} is a detector's name. Choose another, such as {name}-imported.")
    contents = Contents(importer.db, importer.dataset)
    records, files = {r.name: r for r in contents.records}, ", ".join(map(str, paths))
    rows: dict[str, list[_Row]] = defaultdict(list)
    for path in paths:
        with blamed_on(path):
            for row in _rows(path):
                if (record_name := unguarded(row["record"])) not in records:
                    raise unknown("record", record_name, records)
                rows[record_name].append(row)
    report, results = ImportReport(importer.dataset), []
    has_earlier = any(entry.row.imported and entry.row.name == name for entry in contents.entries)
    for record in (r for r in records.values() if every_record or r.name in rows):
        stored = contents.labels(record) if has_earlier else []
        earlier = next((own for own in stored if own.name == name), Labels(name=name))
        try:
            labels = _labels(record, rows[record.name], earlier)
            new = list(importer.label_results(labels, record.key, record.leads, record.samples))
        except AtrialabError as error:
            cause = f"record {record.name}: {str(error).rstrip('.')}"
            raise InputError(f"{files}: {cause}. Nothing was imported.") from None
        for result in new:
            result.record_id = record.id
        results += new
        report.records.append(Imported(files, record.name, True))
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


def _labels(record: StoredRecord, rows: list[_Row], earlier: Labels) -> Labels:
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
    middle = (numbers["onset"] + numbers["offset"]) / 2
    numbers["peak"] = np.where(np.isnan(numbers["peak"]), middle, numbers["peak"])
    waves = Waves(lead=leads, kind=kinds, **numbers)[np.isfinite(numbers["peak"])]
    steps = np.diff(np.sort(waves.of("P", leads[0] if leads else ALL).peak))
    if len(steps) > 1 and 0 < np.median(steps) < _LEAST_STEP_S * record.fs:
        raise InputError("the positions look like seconds, and must be samples")
    if (start > stop).any():
        raise InputError("a span stops before it starts")
    spans = Spans(lead=leads, start=start, stop=stop)[np.isfinite(start + stop)]
    if not len(spans) and leads and set(leads) <= set(earlier.spans.lead.tolist()):
        return _corrected(earlier, waves, leads)
    # A lead that names no span was labelled from end to end. Beside `all`, no lead counts again.
    whole = set(leads) if leads and ALL not in leads else {ALL}
    rest = Spans(lead=sorted(whole - set(spans.lead.tolist())), start=0, stop=record.samples)
    return Labels(name=earlier.name, waves=waves, spans=Spans.concat([spans, rest]))


def _corrected(earlier: Labels, waves: Waves, leads: list[str]) -> Labels:
    """Exported, edited and imported again: the other leads and kinds and the spans still hold."""
    old = earlier.waves
    replaced = np.isin(old.lead, leads) & np.isin(old.kind, ["P", *waves.kind])
    every = Waves.concat([old[~replaced], waves])
    return Labels(name=earlier.name, waves=every, spans=earlier.spans)


def _number(row: _Row, column: str) -> float:
    text = row.get(column, "").strip()
    try:
        return math.nan if text.lower() in _ABSENT else float(text.replace(",", "."))
    except ValueError:
        raise InputError(f"the {column} {text!r} in line {row['line']} is no number") from None
