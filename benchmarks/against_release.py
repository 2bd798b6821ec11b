"""From a thousand real 12-lead files to stored indices, beside release 0.1.0.

The release is built from this repository's history. The two take turns, and the best round counts.
"""

import os
import subprocess
import sys
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import headers, print_table
from benchmarks.processes import Cost, measured

RELEASE = "907656e"
FILES, ROUNDS = 1000, 3


def install(source: Path, target: Path) -> dict[str, str]:
    """The environment in which `atrialab` is this source, installed and compiled as a user's is."""
    options = ["--quiet", "--no-deps", "--no-build-isolation", "--target", target]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, source], check=True)
    return {**os.environ, "PYTHONPATH": str(target)}


def install_both(folder: Path) -> dict[str, dict[str, str]]:
    archive = folder / "source.tar"
    subprocess.run(["git", "archive", "--prefix=source/", "-o", archive, RELEASE], check=True)
    return {
        "0.1.0": install(archive, folder / "release"),
        "This version, with the rhythm": install(Path(__file__).parents[1], folder / "current"),
    }


def link_files(folder: Path) -> Path:
    """All of PTB-XL, and as many of RDB as make up the number. Their labels are left out."""
    folder.mkdir()
    for header in [*headers("ptbxl"), *headers("rdb-rebuilt")][:FILES]:
        for file in (header, *header.parent.glob(f"{header.stem}*.dat")):
            (folder / file.name).symlink_to(file.resolve())
    return folder


def steps(files: Path, store: Path, env: dict[str, str]) -> tuple[Cost, Cost]:
    where = ("--store", store, "--dataset", "cohort")
    imported = measured("import", files, *where, env=env, memory=False)
    return imported, measured("run", "--measurer", "p-indices", *where, env=env, memory=False)


def main() -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        versions = install_both(folder)
        files, stores = link_files(folder / "files"), (folder / f"{n}.db" for n in count())
        rounds = [[steps(files, next(stores), e) for e in versions.values()] for _ in range(ROUNDS)]
    best = [min(own, key=lambda x: x[0].wall_s + x[1].wall_s) for own in zip(*rounds, strict=True)]
    totals = [imported.wall_s + run.wall_s for imported, run in best]
    rows = [
        (title, *(round(x, 1) for x in (a.wall_s, b.wall_s, total, a.cpu_s + b.cpu_s)))
        for title, (a, b), total in zip(versions, best, totals, strict=True)
    ]
    header = ("Version", "`import` (s)", "`run` (s)", "Both (s)", "CPU (s)")
    print_table(f"{FILES} files of 12 leads", header, rows)
    print(f"\nThis version is {totals[0] / totals[1]:.2f} times as fast.")


if __name__ == "__main__":
    main()
