"""The study in detectors.toml, as the tables of the docs. It resumes in bench-report/store.db."""

from pathlib import Path

import pandas as pd

import atrialab
from benchmarks.common import DATA, print_table

FOLDER = Path("bench-report")


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    with atrialab.Store(FOLDER / "store.db") as store:
        report = store.study(Path(__file__).with_name("detectors.toml"), FOLDER, data=DATA)
        headline = report.headline
        print_table("F1 (tight share)", headline.columns, headline.itertuples(index=False))
        every = pd.concat({name: own.detectors for name, own in report.comparisons.items()})
    by_method = every.droplevel(1).set_index("method", append=True)
    for title, column in (("F1 on all records, seen or not", "f1"), ("CPU seconds", "cpu_s")):
        table = by_method[column].unstack(0).reindex(headline["Method"]).map("{:.1f}".format)
        print_table(title, ("Method", *table.columns), table.itertuples())


if __name__ == "__main__":
    main()
