"""The answer to a question about a cohort, as the Cohort page and a study's report show it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
import plotly.graph_objects as go

from atrialab._errors import InputError
from atrialab._evaluation.cells import (
    Column,
    digits_for,
    general,
    interval,
    number,
    p_value,
    shown,
    text,
)
from atrialab._evaluation.groups import is_number, yes_among
from atrialab._evaluation.statistics import FEWEST_SUBJECTS
from atrialab._figures.cohort import distribution_figure, grades_figure
from atrialab._study.cohort import Cohort

_FEW = f"There is no interval with fewer than {FEWEST_SUBJECTS} subjects in a group."


class Finding(NamedTuple):
    """One table of an answer, with every digit and as text. Or else the `problem` with it."""

    name: str
    title: str
    exact: pd.DataFrame
    cells: pd.DataFrame
    caption: str
    problem: str = ""


@dataclass(frozen=True)
class Question:
    """Does `index` differ between the groups of `by`?"""

    cohort: Cohort
    index: str
    by: str | None = None
    adjust: Sequence[str] = ()
    baseline: object = None
    yes: object = None

    @property
    def title(self) -> str:
        return self.label(self.index) + (f" by {self.label(self.by)}" if self.by else "")

    @property
    def is_numeric(self) -> bool:
        return is_number(self.cohort._column(self.index))

    @property
    def groups(self) -> list[str]:
        return list(self.cohort._groups(self.by).cat.categories)

    @property
    def usual_baseline(self) -> str:
        return self.cohort._baseline(self.index, self.by or "")

    @property
    def usual_yes(self) -> str:
        return yes_among(self.groups) or self.groups[-1]

    def label(self, name: str) -> str:
        return next((own.label for own in self.cohort._summary.columns if own.name == name), name)

    def figure(self) -> go.Figure:
        cohort, labels = self.cohort, (self.label(self.by or ""), self.label(self.index))
        if not self.is_numeric:
            return grades_figure(cohort.describe(self.index, self.by), *labels)
        values, groups = cohort._numbers(self.index), cohort._groups(self.by)
        return distribution_figure(values, groups, cohort._rows["record"], *labels)

    def findings(self) -> Iterator[Finding]:
        """Whichever of the tables suit the index and the groups."""
        yield self.groups_finding()
        if self.is_numeric and self.by:
            yield self.differences_finding()
        if self.is_numeric and len(self.groups) == 2:
            yield self.roc_finding()
        if self.is_numeric:
            yield self.repeatability_finding()

    def groups_finding(self) -> Finding:
        table = self.cohort.describe(self.index, self.by)
        ungrouped = self.cohort._groups(self.by).isna().sum()
        caption = f"Records with an empty cell in {self.by} are in no group: {ungrouped}."
        if self.is_numeric:
            cells = shown(table, _GROUPS)
        else:
            rows = table.assign(cell=[f"{r.records} ({r.share:.0f}%)" for r in table.itertuples()])
            cells = rows.pivot(index="group", columns="grade", values="cell")
            cells = cells.reindex(table["group"].unique(), columns=table["grade"].unique())
            cells = cells.rename_axis(" ").reset_index()
        name = "groups" if self.is_numeric else "grades"
        return Finding(name, self.title, table, cells, caption if ungrouped else "")

    def differences_finding(self) -> Finding:
        assert self.by
        options: dict[str, Any] = {"adjust": self.adjust, "baseline": self.baseline}
        return _finding(
            "differences",
            f"Differences between the groups in {self.label(self.index)}, with 95% intervals",
            partial(self.cohort.differences, self.index, self.by, **options),
            _DIFFERENCES,
            "The differences come from a linear regression. Its intervals allow for several "
            f"records of one subject, and are not corrected for many comparisons. {_FEW} "
            "A record that lacks a column to adjust for is left out of the adjusted difference.",
        )

    def roc_finding(self) -> Finding:
        assert self.by
        return _finding(
            "roc",
            "Area under the ROC curve for each detector, with 95% intervals",
            partial(self.cohort.roc, self.index, self.by, yes=self.yes),
            _ROC,
            "The area is the chance that a record of the named group has a higher index than a "
            "record of the other group. It is 0.5 by chance. It is not adjusted, and it uses each "
            "detector's own marks.",
        )

    def repeatability_finding(self) -> Finding:
        return _finding(
            "repeatability",
            f"Repeatability of {self.label(self.index)} in subjects with several records",
            partial(self.cohort.repeatability, self.index),
            _REPEATABILITY,
            "ICC is the intraclass correlation ICC(1,1), with its 95% interval. It is 1 if the "
            "records of a subject always agree. A real change between two records lowers it too.",
        )


def _finding(
    name: str,
    title: str,
    compute: Callable[[], pd.DataFrame],
    columns: dict[str, Column],
    caption: str,
) -> Finding:
    try:
        table = compute()
    except InputError as error:
        return Finding(name, title, pd.DataFrame(), pd.DataFrame(), "", str(error))
    digits = digits_for(*table.filter(["difference", "low", "high"]).abs().max())
    return Finding(name, title, table, shown(table.assign(digits=digits), columns), caption)


def _mean(row: pd.Series) -> str:
    mean, sd = (number(row[name], _digits(row)) for name in ("mean", "sd"))
    return f"{mean} ± {sd}" if sd else mean


def _median(row: pd.Series) -> str:
    return interval("median", "lower_quartile", "upper_quartile", _digits(row))(row)


def _digits(row: pd.Series) -> int:
    return digits_for(row["mean"] if pd.isna(row["sd"]) else row["sd"], row["mean"] / 10)


def _common_area(row: pd.Series) -> str:
    if row["common_records"] == row["yes_records"] + row["no_records"]:
        return ""
    area = interval("common_area", digits=2)(row)
    return f"{area} on {row['common_records']}" if area else ""


_GROUPS = {
    "Group": text("group"),
    "Records": text("records"),
    "Subjects": text("subjects"),
    "Not measurable": text("not_measurable"),
    "Mean ± SD": _mean,
    "Median [quartiles]": _median,
}
_DIFFERENCES: dict[str, Column] = {
    "Groups": lambda row: f"{row['group']} minus {row['baseline']}",
    "Adjusted for": lambda row: row["adjusted_for"] or "nothing",
    "Records": lambda row: f"{row['records']} and {row['baseline_records']}",
    "Subjects": lambda row: f"{row['subjects']} and {row['baseline_subjects']}",
    "Difference": lambda row: interval("difference", "low", "high", row["digits"])(row),
    "p": p_value("p"),
}
_ROC: dict[str, Column] = {
    "Detector": text("detector"),
    "Group": text("yes"),
    "Records in it and outside": lambda row: f"{row['yes_records']} and {row['no_records']}",
    "Area": interval("area", digits=2),
    "On the fewer records that all measured": _common_area,
}
_REPEATABILITY = {
    "Subjects": text("subjects"),
    "Records": text("records"),
    "ICC": interval("icc", digits=2),
    "SD within a subject": general("within_sd"),
    "95% of differences are under": general("repeatability_limit"),
}
