"""A cohort of ten-second ECGs, beside the detector alone: [RECORDS]...

The records are windows of the tiled PTB records, each with the default detector's own waves as
labels, so that `compare` has something to score. The scores mean nothing.
"""

import os
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import atrialab
from atrialab._registry.specs import create
from atrialab.plugin import Beats, Record
from benchmarks.common import print_table
from benchmarks.processes import measured
from benchmarks.scale_holter import FS, GAIN, tile, write_header

SAMPLES = 10 * FS
STEP = 17  # samples from one record's start to the next
COUNTS = (2000, 20_000)
JOBS = os.cpu_count() or 1


def detect_alone(numbers: range) -> float:
    """The seconds that the detector takes, on arrays in memory."""
    (counts, leads), detector, seconds = tile(), create("detector", None), 0.0
    for number in numbers:
        signal = counts[number * STEP :][:SAMPLES] / GAIN
        started = time.monotonic()
        detector.detect(Record(signal, FS, leads), Beats.empty())
        seconds += time.monotonic() - started
    return seconds


def row(folder: Path, records: int) -> tuple[object, ...]:
    counts, leads = tile()
    files, store = folder / "cohort", folder / "store.db"
    files.mkdir()
    for number in range(records):
        counts[number * STEP :][:SAMPLES].tofile(files / f"r{number}.dat")
        write_header(files / f"r{number}.hea", SAMPLES, leads)
    where = ("--store", store, "--dataset", "cohort")
    imported, run = measured("import", files, *where), measured("run", *where)
    with ProcessPoolExecutor(JOBS, get_context("spawn")) as pool:
        alone_s = max(pool.map(detect_alone, (range(job, records, JOBS) for job in range(JOBS))))
    with atrialab.Store(store) as opened:
        opened.export("waves", "cohort", folder / "labels.csv", leads=["all"])
        opened.import_labels(folder / "labels.csv", "cohort")
    compare = measured("compare", *where)
    each_ms = (round(1000 * s / records, 2) for s in (imported.wall_s, run.wall_s, alone_s))
    return (
        records,
        *each_ms,
        round(run.wall_s / alone_s, 2),
        round(compare.wall_s, 1),
        round(run.peak_mb),
    )


def every_row(sizes: list[int]) -> Iterator[tuple[object, ...]]:
    for records in sizes:
        with TemporaryDirectory() as folder:
            yield row(Path(folder), records)


def main(arguments: list[str]) -> None:
    # As in a run's workers. More threads than cores would slow the detector alone.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    header = ("Records", "Import (ms each)", "Run (ms each)", "Detector alone (ms each)")
    more = ("Run / alone", "Compare (s)", "Run's peak (MB)")
    print_table("A cohort", header + more, every_row([*map(int, arguments)] or list(COUNTS)))


if __name__ == "__main__":
    main(sys.argv[1:])
