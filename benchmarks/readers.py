"""Speed and memory of reading long synthetic files, each beside the usual library.

Needs 2.1 GB in the temporary folder.
"""

import tracemalloc
from pathlib import Path
from tempfile import TemporaryDirectory

import edfio
import numpy as np
import pandas as pd
import wfdb

from atrialab._intake.files import open_file
from atrialab._registry.discovery import registry
from atrialab.plugin import ReadOptions
from atrialab.synthetic import generate
from benchmarks.common import cpu_seconds, print_table

FS, DAY_S, WINDOW_S = 1000, 86_400, 60
MINUTE = generate(WINDOW_S, FS).record
MICROVOLTS = np.rint(MINUTE.signal * 1000).astype("<i2")
NOON_S = DAY_S // 2


def opened(path):
    return open_file(path, registry().readers(), ReadOptions())


def write_day(path, header, minute):
    with path.open("wb") as file:
        file.write(header)
        for _ in range(DAY_S // WINDOW_S):
            file.write(minute)


def write_wfdb(folder):
    signals = "".join(f"day.dat 16 1000 16 0 0 0 0 {lead}\n" for lead in MINUTE.leads)
    (folder / "day.hea").write_text(f"day 12 {FS} {DAY_S * FS}\n{signals}")
    write_day(folder / "day.dat", b"", MICROVOLTS.tobytes())
    return folder / "day.hea"


def write_edf(folder):
    scale = {"physical_range": (-32768, 32767), "physical_dimension": "uV"}
    leads = zip(MICROVOLTS.T.astype(float), MINUTE.leads, strict=True)
    data = edfio.Edf([edfio.EdfSignal(v, FS, label=name, **scale) for v, name in leads]).to_bytes()
    header = data[:236] + b"%-8d" % DAY_S + data[244 : 13 * 256]
    write_day(folder / "day.edf", header, data[13 * 256 :])
    return folder / "day.edf"


def wfdb_minute(path):
    return wfdb.rdrecord(path.with_suffix(""), NOON_S * FS, (NOON_S + WINDOW_S) * FS)


def edfio_minute(path):
    return [s.get_data_slice(NOON_S, NOON_S + WINDOW_S) for s in edfio.read_edf(path).signals]


def own_minute(path):
    return opened(path).window(NOON_S * FS, (NOON_S + WINDOW_S) * FS)


def own_day(path):
    recording = opened(path)
    for start in range(0, recording.samples, WINDOW_S * FS):
        recording.window(start, start + WINDOW_S * FS)


def measured(work, path, repeats=3):
    seconds = cpu_seconds(lambda: work(path), repeats)
    tracemalloc.start()
    work(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{seconds:.2g}", round(peak / 1e6)


def main():
    rows = []
    for name, write, peer, peer_minute in (
        ("WFDB", write_wfdb, "wfdb", wfdb_minute),
        ("EDF", write_edf, "edfio", edfio_minute),
    ):
        with TemporaryDirectory() as folder:
            path = write(Path(folder))
            rows += [
                (f"{name}, 24 h: open, read a minute", "atrialab", *measured(own_minute, path)),
                ("", peer, *measured(peer_minute, path)),
                (f"{name}, 24 h: read every minute", "atrialab", *measured(own_day, path, 1)),
            ]
    with TemporaryDirectory() as folder:
        table = pd.DataFrame(np.tile(MICROVOLTS / 1000, (5, 1)), columns=MINUTE.leads)
        table.index = pd.Index(np.arange(len(table)) / FS, name="time (s)")
        table.to_csv(path := Path(folder, "table.csv"))
        task = f"CSV, 5 min ({path.stat().st_size / 1e6:.0f} MB): read all"
        rows += [(task, "atrialab", *measured(opened, path, 1))]
        rows += [("", "pandas", *measured(pd.read_csv, path))]
    print_table("12 leads at 1000 Hz", ("Task", "Reader", "CPU s", "Peak MB allocated"), rows)


if __name__ == "__main__":
    main()
