"""A biobank of ten-second ECGs, from files to a summary and the dashboard: [RECORDS]...

The files are copies of PTB-XL's records. Each copy starts at another sample and has another offset,
so that the store saves nothing by the repetition.
"""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import atrialab
from benchmarks.common import headers, print_table
from benchmarks.pages import print_visits
from benchmarks.processes import measured
from tests.browsing import Visitor, chromium, dashboard

SIZES = (5000, 100_000)
FILES_A_FOLDER = OTHER_METHODS_RECORDS = 1000
LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")


def write_files(root: Path, records: int) -> None:
    originals = [
        np.fromfile(h.with_suffix(".dat"), "<i2").reshape(-1, 12) for h in headers("ptbxl")
    ]
    for number in range(records):
        copy, original = divmod(number, len(originals))
        counts = originals[original][copy % 50 :].copy()
        counts[:, 6:] += copy // 50
        path = root / str(number // FILES_A_FOLDER) / f"r{number}.dat"
        path.parent.mkdir(parents=True, exist_ok=True)
        counts.tofile(path)
        signals = (f"{path.name} 16 1000/mV 16 0 0 0 0 {lead}" for lead in LEADS)
        lines = [f"{path.stem} {len(LEADS)} 500 {len(counts)}", *signals, ""]
        path.with_suffix(".hea").write_text("\n".join(lines))


def rows(folder: Path, records: int) -> Iterator[tuple[object, ...]]:
    files, store = folder / "cohort", folder / "store.db"
    write_files(files, records)
    steps = {
        "`import`": ("import", files),
        "`run --measurer p-indices`": ("run", "--measurer", "p-indices"),
        "`export summary`": ("export", "summary", "-o", folder / "summary.csv"),
    }
    for name, command in steps.items():
        cost = measured(*command, "--store", store, "--dataset", "cohort")
        each_ms, each_kb = 1000 * cost.wall_s / records, store.stat().st_size / 1000 / records
        yield name, round(cost.wall_s, 1), round(each_ms, 2), round(cost.peak_mb), round(each_kb)


def add_other_methods(store: Path) -> None:
    """So that the pages which compare detectors, and show shapes and cycles, are not empty."""
    with atrialab.Store(store) as opened:
        some = [record["name"] for record in opened.records("cohort")[:OTHER_METHODS_RECORDS]]
        others = {"classifiers": "gabor-lines", "normalisers": "gaussian"}
        opened.run("cohort", ["unet", "packet"], records=some, **others)


def main(arguments: list[str]) -> None:
    header = ("Step", "Seconds", "ms an ECG", "Peak memory (MB)", "Store (kB an ECG)")
    for records in [*map(int, arguments)] or SIZES:
        with TemporaryDirectory() as folder:
            print_table(f"{records:,} ECGs", header, rows(Path(folder), records))
            store = Path(folder, "store.db")
            add_other_methods(store)
            with chromium() as browser, dashboard(store, stderr=subprocess.DEVNULL) as url:
                print_visits(Visitor(browser, url), "cohort")


if __name__ == "__main__":
    main(sys.argv[1:])
