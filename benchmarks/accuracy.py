"""The study in detectors.toml, as the tables of the docs. It resumes in bench-report/store.db."""

from pathlib import Path

import atrialab
from benchmarks.common import DATA, print_table

FOLDER = Path("bench-report")


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    with atrialab.Store(FOLDER / "store.db") as store:
        report = store.study(Path(__file__).with_name("detectors.toml"), FOLDER, data=DATA)
        headline = report.headline
        print_table("F1 (tight share)", headline.columns, headline.itertuples(index=False))
        rows = [
            (name, row.method, f"{row.f1:.1f}", f"{row.tight:.0f}", row.failed, f"{row.cpu_s:.1f}")
            for name, comparison in report.comparisons.items()
            for row in comparison.detectors.itertuples()
        ]
    header = ("Dataset", "Method", "F1", "Tight", "Failed", "CPU (s)")
    print_table("On all records, seen or not", header, rows)


if __name__ == "__main__":
    main()
