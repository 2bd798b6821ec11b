"""The leads that are averaged: Frank's, an estimate of them, or whichever were recorded."""

import numpy as np

from atrialab.cycles import spatial_loop
from atrialab.plugin import (
    CHEST_LEADS,
    FRANK_LEADS,
    LIMB_LEADS,
    FloatArray,
    Record,
    Skip,
    canonical_lead,
)

# Kors et al. (1990): X, Y and Z by regression on the eight independent leads.
KORS_SOURCES = ("I", "II", *CHEST_LEADS)


def choose_leads(record: Record, choice: str) -> Record:
    """The leads that the measurer's `leads` parameter asks for."""
    if choice == "auto":
        if all(_is_live(record, lead) for lead in FRANK_LEADS):
            names = list(FRANK_LEADS)
        elif all(_is_live(record, lead) for lead in KORS_SOURCES):
            return choose_leads(record, "kors")
        else:
            names = [lead for lead in record.leads if _is_live(record, lead)]
        if not names:
            raise Skip("every lead is flat or missing")
    elif choice == "kors":
        weights = spatial_loop(np.eye(len(KORS_SOURCES)), KORS_SOURCES)
        frank = _columns(record, list(KORS_SOURCES)) @ weights
        return Record(frank, record.fs, [f"Kors {lead}" for lead in FRANK_LEADS])
    else:
        asked = (name.strip() for name in choice.split("+"))
        spelt = (name if name in record.leads else canonical_lead(name) or name for name in asked)
        names = list(dict.fromkeys(spelt))
    return Record(_columns(record, names), record.fs, names)


def _is_live(record: Record, lead: str) -> bool:
    return record.has_lead(lead) and bool(np.ptp(record.lead(lead)))


def _columns(record: Record, names: list[str]) -> FloatArray:
    """(samples, names), with NaN in the gaps."""
    columns = np.column_stack([record.lead(name) for name in names])
    for column, name in zip(columns.T, names, strict=True):
        sources = [name] if name in record.leads else [n for n in LIMB_LEADS if n in record.leads]
        column[record.missing[:, [record.leads.index(n) for n in sources[:2]]].any(axis=1)] = np.nan
    return columns
