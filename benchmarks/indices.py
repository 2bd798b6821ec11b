"""`p-indices` from a detector's waves against the same from the cardiologists' marks, on LUDB.

    python -m benchmarks.indices [DETECTOR_SPEC] [--all-records]

Only the records that the detector (`unet` unless named) has not seen count, unless told otherwise.
"""

import argparse
import warnings
from collections import Counter
from pathlib import Path

import pandas as pd

import atrialab
from atrialab._registry.specs import create
from atrialab.plugin import ALL, Record
from atrialab_plugins.indices import PIndices
from benchmarks.common import LUDB_GAIN, headers, print_table

OF_BEATS = "p_duration of single beats"
NUMBERS = (
    "p_duration",
    "pr_interval",
    "p_dispersion",
    "p_amplitude",
    "p_area",
    "p_axis",
    "p_terminal_force",
    "p_share",
    OF_BEATS,
)
GRADES = ("none", "partial", "advanced", "absent")


def of_record(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows about the whole record by name, and the median of the beats' durations."""
    whole = rows["sample"].isna() & ((rows.lead == ALL) | (rows.name == "p_terminal_force"))
    named = rows[whole].set_index("name")
    of_beats = rows[rows["sample"].notna() & (rows.name == "p_duration")]
    named.loc[OF_BEATS, ["value", "unit"]] = of_beats.value.median(), "ms"
    return named


def from_marks(path: Path, record: Record) -> pd.DataFrame:
    labels = atrialab.read_labels(path)
    return of_record(PIndices().measure(record, labels.beats, labels.waves).to_frame())


def agreement(name: str, marked: pd.DataFrame, found: pd.DataFrame) -> tuple[object, ...]:
    reference, ours = (side.xs(name, level="name").value for side in (marked, found))
    difference = (ours - reference).dropna()
    if name == "p_axis":
        difference = (difference + 180) % 360 - 180
    return (
        name,
        marked.xs(name, level="name").unit.iloc[0],
        len(difference),
        f"{(reference.notna() & ours.isna()).sum()} / {(reference.isna() & ours.notna()).sum()}",
        f"{reference.median():.0f}",
        f"{difference.mean():+.1f}",
        f"{difference.std():.1f}",
        f"{difference.abs().max():.0f}",
    )


def blocks(marked: pd.DataFrame, found: pd.DataFrame) -> None:
    grades = (side.xs("interatrial_block", level="name").text for side in (marked, found))
    pairs = Counter(zip(*(grade.replace("", "absent") for grade in grades), strict=True))
    rows = [(one, *(pairs[one, other] for other in GRADES)) for one in GRADES]
    print_table("Interatrial block, records", ("Marks (down), detector (across)", *GRADES), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("detector", nargs="?", default="unet")
    parser.add_argument("--all-records", action="store_true")
    args = parser.parse_args()
    warnings.simplefilter("ignore", atrialab.AtrialabWarning)
    detector = create("detector", args.detector)
    seen = frozenset() if args.all_records else detector.seen()

    references, results = {}, {}
    for path in headers("ludb"):
        record = atrialab.read(path, gain=LUDB_GAIN)
        if not record.fingerprints() & seen:
            references[record.name] = from_marks(path, record)
            analysis = atrialab.analyse(record, detector=detector, measurer=PIndices())
            results[record.name] = of_record(analysis.measurements)
    if not results:
        raise SystemExit(f"{args.detector} has seen every LUDB record; add --all-records.")

    marked, found = pd.concat(references), pd.concat(results)
    which = "all" if args.all_records else "its unseen"
    print_table(
        f"`{args.detector}` minus the cardiologists' marks, on {which} {len(results)} LUDB records",
        ("Index", "Unit", "Records", "Lost / added", "Median by marks", "Mean", "SD", "Largest"),
        [agreement(name, marked, found) for name in NUMBERS],
    )
    blocks(marked, found)


if __name__ == "__main__":
    main()
