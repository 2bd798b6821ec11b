"""The part of a study's report that is about a dataset's patients."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import pandas as pd
import plotly.graph_objects as go

from atrialab._errors import InputError
from atrialab._study.cohort import Cohort
from atrialab._study.plan import Plan
from atrialab._study.questions import Finding, Question

FINDINGS = ("groups", "grades", "differences", "roc", "repeatability")


@dataclass
class Answer:
    question: Question
    figure: go.Figure
    findings: list[Finding]


@dataclass
class CohortReport:
    """`problems` has a line for each question, or part of one, that could not be answered."""

    cohort: Cohort
    answers: list[Answer] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def answer(cohort: Cohort, plan: Plan) -> CohortReport:
    report = CohortReport(cohort)
    for question in _questions(cohort, plan):
        try:
            findings = list(question.findings())
            report.answers.append(Answer(question, question.figure(), findings))
            problems = [finding.problem for finding in findings if finding.problem]
        except InputError as error:
            problems = [str(error)]
        report.problems += [f"{question.title}: {problem}" for problem in problems]
    return report


def finding_tables(reports: list[CohortReport], exact: bool) -> dict[str, pd.DataFrame]:
    """Each kind of finding as one table, over all datasets and questions."""
    parts = defaultdict(list)
    for own in (own for report in reports for own in report.answers):
        question = own.question
        about = {"dataset": question.cohort.dataset, "index": question.index, "by": question.by}
        if not exact:
            about = {"Dataset": question.cohort.dataset, "Question": question.title}
        for finding in own.findings:
            table = finding.exact if exact else finding.cells
            if len(table):
                parts[finding.name].append(table.assign(**about)[[*about, *table.columns]])
    return {
        f"cohort_{name}": pd.concat(parts[name], ignore_index=True)
        if parts[name]
        else pd.DataFrame()
        for name in FINDINGS
    }


def _questions(cohort: Cohort, plan: Plan) -> Iterator[Question]:
    for own in plan.questions:
        if own.datasets is None or cohort.dataset in own.datasets:
            for index in own.indices:
                yield Question(cohort, index, own.by, own.adjust, own.baseline, own.yes)
