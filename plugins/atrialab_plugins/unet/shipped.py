"""The weights that come with the package, and the records behind them."""

import csv
from dataclasses import dataclass
from functools import cache
from pathlib import Path

WEIGHTS = Path(__file__).with_name("weights.onnx")
RECORDS = Path(__file__).with_name("records.csv")
HELD_OUT = 0  # the fold that served for neither training nor tuning


@dataclass(frozen=True)
class Entry:
    """A public record. `fold` is None for noise records."""

    dataset: str
    record: str
    fold: int | None
    fingerprints: frozenset[str]


@cache
def weights() -> bytes:
    return WEIGHTS.read_bytes()


@cache
def records() -> tuple[Entry, ...]:
    with RECORDS.open(newline="", encoding="utf-8") as file:
        _, *rows = csv.reader(file)
    return tuple(
        Entry(dataset, record, int(fold) if fold else None, frozenset(fingerprints.split()))
        for dataset, record, fold, fingerprints in rows
    )


def seen() -> frozenset[str]:
    return frozenset().union(*(e.fingerprints for e in records() if e.fold != HELD_OUT))
