"""A study's report: one self-contained HTML file, and each table as CSV and LaTeX."""

import platform
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from atrialab._evaluation import statistics
from atrialab._evaluation.cells import digits_for, number
from atrialab._evaluation.comparison import SUMMARIES, Comparison
from atrialab._evaluation.display import VIEWS, matrices, readable, rhythm_matrices
from atrialab._evaluation.groups import name_of
from atrialab._evaluation.matching import MATCH_MS
from atrialab._evaluation.scoring import ERRORS, TIGHT_MS
from atrialab._export.files import replacing, write_table
from atrialab._figures import scores
from atrialab._figures.style import Colours, colours_of
from atrialab._registry.definitions import NOT_MEASURABLE
from atrialab._registry.specs import package_version
from atrialab._store.results import MethodRow
from atrialab._study.cohort_report import CohortReport, answer, finding_tables
from atrialab._study.conduct import StudyReport, noise_curves
from atrialab._study.noise import WANDER_HZ, condition_of
from atrialab._study.plan import Plan, QuestionPlan

MOST_ROWS_SHOWN = 400
MOST_RECORDS_SHOWN = 50
_FOLDED = (
    "subgroups",
    "indices",
    "runs",
    "failures",
    "disagreements",
    "lead_agreement",
    "readers_all",
)
_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": "$<$", ">": "$>$", "±": r"$\pm$", "µ": r"$\mu$", "σ": r"$\sigma$", "[": "{[}"},
}


def write_report(
    folder: Path, plan: Plan, report: StudyReport, methods: Sequence[MethodRow]
) -> StudyReport:
    comparisons = report.comparisons
    clean = {name: own for name, own in comparisons.items() if not condition_of(name)}
    rankings = {name: own.detectors for name, own in comparisons.items()}
    colours = colours_of(m for table in rankings.values() for m in table.get("method", ()))
    overview = headline(clean)
    cohorts = {name: answer(cohort, plan) for name, cohort in report.cohorts.items()}
    summaries = _write_summaries(folder, list(cohorts.values()))
    page = _template().render(
        title=plan.title,
        headline=overview,
        datasets=[
            _section(own, colours)
            | {
                "cohort": _cohort_section(cohorts[name], summaries[name])
                if name in cohorts
                else None
            }
            for name, own in clean.items()
        ],
        dashboard=plan.dashboard.rstrip("/"),
        noise_caption=scores.NOISE_CAPTION,
        noise=[
            (f"{dataset} with {source} noise", _html(scores.noise_figure(curves, "f1", colours)))
            for (dataset, source), curves in noise_curves(rankings).items()
        ],
        paragraph=methods_paragraph(plan, clean, methods),
        methods=[method for method in methods if not method.imported],
        plotly=get_plotlyjs(),
    )
    _write_text(folder / "report.html", page)
    _write_tables(folder, overview, comparisons, list(cohorts.values()))
    differences = finding_tables(list(cohorts.values()), exact=False)["cohort_differences"]
    unanswered = [f"{name}: {line}" for name, own in cohorts.items() for line in own.problems]
    return replace(
        report,
        failed=report.failed + unanswered,
        differences=differences,
        headline=overview,
        path=folder / "report.html",
    )


def headline(comparisons: dict[str, Comparison]) -> pd.DataFrame:
    """F1, with the tight share in brackets, on the records that each method has not seen."""
    cells: dict[str, dict[str, str]] = {}
    for name, comparison in comparisons.items():
        for row in comparison.detectors.itertuples():
            f1, tight = (
                (row.unseen_f1, row.unseen_tight) if row.unseen_records else (row.f1, row.tight)
            )
            text = f"{f1:.1f}" + ("" if pd.isna(row.onset_mean_ms) else f" ({tight:.0f})")
            if row.seen_records:
                text += (
                    f" on {row.unseen_records} unseen records"
                    if row.unseen_records
                    else " on seen records"
                )
            cells.setdefault(row.method, {})[f"{name} ({comparison.record_count} records)"] = text
    if not cells:
        return pd.DataFrame()
    rankings = pd.concat(comparison.detectors for comparison in comparisons.values())
    order = rankings.groupby("method")["unseen_f1"].mean().sort_values(ascending=False).index
    table = pd.DataFrame.from_dict(cells, orient="index").fillna("").reindex(order)
    return table.rename_axis("Method").reset_index()


def methods_paragraph(
    plan: Plan, comparisons: dict[str, Comparison], methods: Sequence[MethodRow]
) -> str:
    credits = {dataset.name: f"; {dataset.credit}" for dataset in plan.datasets if dataset.credit}
    data = ", ".join(
        f"{name} ({own.record_count} records{_subjects(own)}{credits.get(name, '')})"
        for name, own in comparisons.items()
    )
    used = ", ".join(dict.fromkeys(f"{m.spec} (version {m.version})" for m in methods if m.version))
    sentences = [
        f"The analysis used atrialab {package_version('atrialab')} on Python "
        f"{platform.python_version()}. The data were {data}. The methods were {used}."
    ]
    if any(own.reference for own in comparisons.values()):
        sentences.append(
            f"A detected P wave matched a labelled one if their peaks lay within {MATCH_MS:g} ms, "
            "one to one and nearest first. An unmatched detection was false only where waves had "
            "been labelled. The tight share is that of labelled waves whose onset and offset were "
            f"both found within {TIGHT_MS:g} ms. A record on which a method failed counted as "
            "misses. Unseen scores leave out the records that a method was trained or tuned on. "
            f"Intervals are 95% BCa bootstrap intervals over subjects ({statistics.RESAMPLES} "
            "resamples). Paired differences were tested by swapping the two methods within "
            "subjects, with Holm's correction over the comparisons in a dataset."
        )
    if any(len(own.rhythms) for own in comparisons.values()):
        sentences.append(
            "Rhythms were scored by episode, duration and beat type after ANSI/AAMI EC57, without "
            "its learning period. A record with one label was scored by the method's longest "
            "label. Intervals are 95% bootstrap intervals over subjects."
        )
    if any(len(own.readers) for own in comparisons.values()):
        sentences.append(
            "The agreement of readers is given as ICC(2,1) (Shrout and Fleiss 1979), as Bland and "
            "Altman's limits, and as Cohen's kappa for grades."
        )
    if plan.questions:
        sentences += [_question_sentence(question) for question in plan.questions if question.by]
        sentences.append(
            "Differences between groups come from linear regression, with standard errors "
            "clustered by subject, and were not corrected for many comparisons. The intervals of "
            "ROC areas use DeLong's variance, clustered likewise. Repeatability is ICC(1,1). "
            "Records with the same samples were counted once. A record was left out of a "
            "comparison if its index was not measurable, or if it lacked a column that was used."
        )
    for noise in plan.noise:
        ratios = ", ".join(f"{snr_db:g}" for snr_db in noise.snr_db)
        sentences.append(
            f"Noise ({Path(noise.source).stem}) was added to each lead at {ratios} dB, as the "
            f"ratio of the lead's variance above {WANDER_HZ:g} Hz to that of the noise "
            f"(seed {plan.seed})."
        )
    return " ".join(sentences)


def latex(table: pd.DataFrame) -> str:
    """A tabular for the booktabs package."""

    def line(cells: Sequence[object]) -> str:
        escaped = ("".join(_LATEX.get(sign, sign) for sign in str(cell)) for cell in cells)
        return " & ".join(" ".join(cell.split()) for cell in escaped) + r" \\"

    rows = map(line, table.itertuples(index=False))
    begin = rf"\begin{{tabular}}{{{'l' * table.shape[1]}}}"
    head = [begin, r"\toprule", line(table.columns), r"\midrule"]
    return "\n".join([*head, *rows, r"\bottomrule", r"\end{tabular}", ""])


def _question_sentence(question: QuestionPlan) -> str:
    adjusted = f", with and without adjusting for {', '.join(question.adjust)}"
    compared = f"The groups of {question.by} were compared in {', '.join(question.indices)}"
    return f"{compared}{adjusted if question.adjust else ''}."


def _subjects(comparison: Comparison) -> str:
    has_repeats = comparison.subject_count < comparison.record_count
    return f" of {comparison.subject_count} subjects" if has_repeats else ""


def _cohort_section(report: CohortReport, files: list[str]) -> dict[str, Any]:
    cohort = report.cohort
    columns = {column.name: column for column in cohort._summary.columns}
    rows = cohort.table.head(MOST_RECORDS_SHOWN).dropna(axis=1, how="all")
    cells = {
        columns[name].label: [_cell(value, columns[name].origin == "index") for value in rows[name]]
        for name in rows
    }
    return {
        "notes": [*cohort.notes, *report.problems],
        "records": len(cohort.table),
        "table": pd.DataFrame(cells),
        "files": files,
        "answers": [
            (own.question, _html(own.figure), [f for f in own.findings if len(f.cells)])
            for own in report.answers
        ],
    }


def _cell(value: object, is_index: bool) -> str:
    if pd.isna(value):
        return NOT_MEASURABLE if is_index else ""
    return (
        number(value, digits_for(value))
        if is_index and isinstance(value, float)
        else name_of(value)
    )


def _section(comparison: Comparison, colours: Colours) -> dict[str, Any]:
    folded = (*_FOLDED, "agreement") if comparison.reference else _FOLDED
    tables = []
    for name, view in VIEWS.items():
        cells = readable(comparison, name, MOST_ROWS_SHOWN + 1)
        cut = (
            f" These are the first {MOST_ROWS_SHOWN} rows." if len(cells) > MOST_ROWS_SHOWN else ""
        )
        tables.append((view.title, cells[:MOST_ROWS_SHOWN], view.caption + cut, name in folded))
        if name == "rhythms":
            tables += [(title, table, "", False) for title, table in rhythm_matrices(comparison)]
    tables += [(title, table, "", True) for title, table in matrices(comparison)]
    return {
        "name": comparison.dataset,
        "notes": comparison.notes,
        "figures": [_html(figure) for figure in _figures(comparison, colours)],
        "tables": [table for table in tables if len(table[1])],
    }


def _figures(comparison: Comparison, colours: Colours) -> Iterator[go.Figure]:
    if len(ranking := comparison.detectors):
        for name in scores.FIGURE_NAMES:
            if ranking[name].notna().any():
                yield scores.ranking_figure(ranking, name, colours)
        for column in ERRORS:
            if comparison.errors[column].notna().any():
                yield scores.error_figure(comparison.errors, column, colours)


def _write_summaries(folder: Path, reports: list[CohortReport]) -> dict[str, list[str]]:
    """The paths of each dataset's files. They are numbered, since a name may be any text."""
    files: dict[str, list[str]] = {}
    for place, report in enumerate(reports, 1):
        stem = "tables/summary" + (f"_{place}" if len(reports) > 1 else "")
        files[report.cohort.dataset] = [f"{stem}.xlsx", f"{stem}.csv"]
        for name in files[report.cohort.dataset]:
            report.cohort._summary.write(folder / name)
    written = {folder / name for names in files.values() for name in names}
    for path in set(folder.glob("tables/summary*")) - written:
        if re.fullmatch(r"summary(_\d+)?\.(csv|xlsx)", path.name):  # an earlier report's
            path.unlink()
    return files


def _write_tables(
    folder: Path,
    overview: pd.DataFrame,
    comparisons: dict[str, Comparison],
    cohorts: list[CohortReport],
) -> None:
    """Each table once, over all datasets: CSV with every digit, LaTeX as it is shown."""

    def over_datasets(tables: dict[str, pd.DataFrame], column: str) -> pd.DataFrame:
        filled = {name: table for name, table in tables.items() if len(table)}
        return pd.concat(filled, names=[column]).reset_index(0) if filled else pd.DataFrame()

    exact = {
        name: over_datasets({d: getattr(own, name) for d, own in comparisons.items()}, "dataset")
        for name in (*SUMMARIES, "by_record")
    }
    shown = {
        view: over_datasets({d: readable(own, view) for d, own in comparisons.items()}, "Dataset")
        for view in VIEWS.keys() & {*SUMMARIES, "unseen", "errors"}
    }
    exact |= finding_tables(cohorts, exact=True)
    shown |= finding_tables(cohorts, exact=False)
    for name, table in (exact | {"headline": overview}).items():
        if len(table):
            write_table([table], folder / "tables" / f"{name}.csv")
        else:  # an earlier report's must not pass for this one's
            (folder / "tables" / f"{name}.csv").unlink(missing_ok=True)
    for name, table in (shown | {"headline": overview}).items():
        if len(table):
            _write_text(folder / "tables" / f"{name}.tex", latex(table.fillna("")))
        else:
            (folder / "tables" / f"{name}.tex").unlink(missing_ok=True)


def _html(figure: go.Figure) -> str:
    # Plotly would offer a button that uploads the figure's data to its servers.
    config = {
        "showSendToCloud": False,
        "displaylogo": False,
        "toImageButtonOptions": {"format": "svg"},
    }
    return str(figure.to_html(full_html=False, include_plotlyjs=False, config=config))


def _template() -> jinja2.Template:
    text = files(__package__).joinpath("report.html.jinja").read_text("utf-8")
    return jinja2.Environment(autoescape=True).from_string(text)


def _write_text(path: Path, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode())
