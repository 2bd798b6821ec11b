"""A comparison's tables as people read them: few columns, rounded, with intervals in brackets."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import pandas as pd

from atrialab._data.leads import ALL, CHEST_LEADS, LIMB_LEADS
from atrialab._data.tables import Measurements
from atrialab._evaluation import rhythm_scoring
from atrialab._evaluation.cells import (
    Column,
    fixed,
    general,
    interval,
    number,
    p_value,
    shown,
    text,
)
from atrialab._evaluation.comparison import Comparison
from atrialab._evaluation.leads import COMPARED_RECORDS, COMPARED_S, worst_leads
from atrialab._registry.definitions import value_text, value_title

# What the short table of readers shows, if the measurer gives any of them.
MAIN_INDICES = ("p_duration", "pr_interval", "p_axis", "p_terminal_force", "interatrial_block")
_COUNTED = {
    rhythm_scoring.RECORD: "records",
    rhythm_scoring.EPISODE: "episodes",
    rhythm_scoring.DURATION: "seconds",
    rhythm_scoring.BEAT: "beats",
    rhythm_scoring.BEAT_TYPE: "beats outside fibrillation",
    rhythm_scoring.TYPE_IN_FIBRILLATION: "beats in fibrillation",
}


class View(NamedTuple):
    """`source` names the comparison's table, and `rows` picks or rewrites its rows."""

    title: str
    source: str
    columns: dict[str, Column]
    caption: str = ""
    rows: Callable[[pd.DataFrame], pd.DataFrame] = lambda table: table


def _tight(name: str) -> Column:
    def cell(row: pd.Series) -> str:
        has_none = row[name] == 0 and pd.isna(row.get("onset_mean_ms", 0))
        return "no bounds" if has_none else interval(name)(row)

    return cell


def _error(point: str) -> Column:
    def cell(row: pd.Series) -> str:
        mean, sd = row[f"{point}_mean_ms"], row[f"{point}_sd_ms"]
        return "" if pd.isna(mean) else f"{number(mean, sign='+')} ± {number(sd)}"

    return cell


def _records(row: pd.Series) -> str:
    counts = {"seen": row.get("seen_records"), "failed": row.get("failed")}
    marks = ", ".join(f"{count} {what}" for what, count in counts.items() if count)
    return f"{row['records']} ({marks})" if marks else str(row["records"])


def _unseen(figure: Column) -> Column:
    return lambda row: figure(row) if row["unseen_records"] else "no unseen record"


def index_title(row: pd.Series) -> str:
    measurer = str(row["measurer"]).partition(":")[0]
    return value_title(measurer, row["name"], unit=row["unit"], lead=row["lead"])


def _if_any_seen(table: pd.DataFrame) -> pd.DataFrame:
    return table if table["seen_records"].any() else table[:0]


def _one_a_record_first(table: pd.DataFrame) -> pd.DataFrame:
    return table.iloc[table["record"].duplicated().to_numpy().argsort(kind="stable")]


def _main_indices(table: pd.DataFrame) -> pd.DataFrame:
    table, main = main_indices_first(table), table["name"].isin(MAIN_INDICES)
    table = table[main[table.index]] if main.any() else table
    pair = ["kind", "first", "second"]
    table = table.groupby(pair).head(len(MAIN_INDICES))
    return table.sort_values(pair, ascending=[False, True, True], kind="stable")


def main_indices_first(table: pd.DataFrame) -> pd.DataFrame:
    """The main indices in their order, then the others. Values of single leads come last."""
    places = {name: place for place, name in enumerate(MAIN_INDICES)}
    place = table["name"].map(places).fillna(len(places))
    has_whole = table["name"].isin(table.loc[table["lead"] == ALL, "name"])
    place += 2 * len(places) * (has_whole & (table["lead"] != ALL))
    return table.iloc[place.to_numpy().argsort(kind="stable")]


def _rhythm_rows(table: pd.DataFrame) -> pd.DataFrame:
    """The figures of the unseen records, where there are any."""
    if rhythm_scoring.FLUTTER not in table["label"].to_numpy():
        table = table[table["label"] != rhythm_scoring.EITHER]
    has_unseen = table["unseen_records"] > 0
    names = [name.removeprefix("unseen_") for name in table if name.startswith("unseen_")]
    table = table.assign(**{n: table[f"unseen_{n}"].where(has_unseen, table[n]) for n in names})
    marks = has_unseen.map({True: " unseen", False: ", all seen"}).where(
        table["seen_records"] > 0, ""
    )
    table = table.assign(records=table["records"].astype(str) + marks)
    # The methods' rows on one question stand together.
    question = table.groupby(["by", "label"], sort=False).ngroup()
    return table.iloc[question.to_numpy().argsort(kind="stable")].dropna(subset="labelled")


def _rhythm_label(row: pd.Series) -> str:
    names = {"N": "N (normal)", "A": "A (supraventricular)", "V": "V (ventricular)"}
    return str(names.get(row["label"], row["label"]))


_METHOD = {"Method": text("method")}
_PAIR = {"First": text("first"), "Second": text("second")}
_SCORES = {"Records": _records, "Se": fixed("se"), "PPV": fixed("ppv")}
_ERRORS = {f"{point.title()} (ms)": _error(point) for point in ("onset", "peak", "offset")}
_INTERVALS = {"F1": interval("f1"), "Tight": _tight("tight")}
_LEADS = _PAIR | {
    "Lead": text("lead"),
    "Waves": text("waves"),
    "Tight (%)": fixed("tight"),
    "Onset (ms)": _error("onset"),
    "Offset (ms)": _error("offset"),
}
_LEADS_CAPTION = (
    "The other tables use the waves that are marked for all leads at once. This one compares the "
    f"waves that both have in one lead, in the first {COMPARED_S // 60} minutes of at most "
    f"{COMPARED_RECORDS} records."
)
_READERS = (
    {"Agreement": text("kind")}
    | _PAIR
    | {"Index": index_title, "Records": _records}
    | {"One only": lambda row: str(row["only_one"] or "")}
    | {"ICC": interval("icc", digits=2)}
    | {"Bias [limits]": interval("bias", "lower_limit", "upper_limit", None)}
    | {"Kappa": interval("kappa", digits=2), "Same grade (%)": fixed("same_grade", 0)}
)
_READERS_CAPTION = (
    "ICC is the intraclass correlation ICC(2,1), and kappa is Cohen's. Both are 1 if the two "
    "always agree. With fewer than five subjects they have no 95% interval, and mean little. The "
    "bias is first minus second, and 95% of the differences lie within its limits. A record "
    "counts only if both give a value."
)
VIEWS = {
    "detectors": View(
        "Detectors against the labels (%, with 95% intervals)",
        "detectors",
        _METHOD | _SCORES | _INTERVALS,
        "Se is the share of labelled waves that were found, and PPV the share of detections that "
        "are right. F1 is their harmonic mean. A wave counts as found if its peak is within "
        "150 ms, so F1 says little about the marks' places. Tight is the share of labelled waves "
        "with both bounds found within 20 ms.",
    ),
    "unseen": View(
        "Detectors on the records that they were not trained or tuned on",
        "detectors",
        _METHOD
        | {"Records": text("unseen_records"), "F1": _unseen(interval("unseen_f1"))}
        | {"Tight": _unseen(_tight("unseen_tight"))},
        rows=_if_any_seen,
    ),
    "errors": View(
        "Errors of the marks: detection minus label (mean ± SD)",
        "detectors",
        _METHOD | _ERRORS | {"CPU (s)": fixed("cpu_s")},
    ),
    "differences": View(
        "Paired differences on the same records: first minus second",
        "differences",
        _PAIR
        | {"Score": lambda row: {"f1": "F1", "tight": "Tight"}[row["figure"]], "Records": _records}
        | {"Difference": interval("difference", "low", "high"), "p (Holm)": p_value("p_holm")},
        "p is corrected for all these comparisons, and the intervals are not. So p can be large "
        "where an interval excludes 0. A record counts as seen if either method has seen it.",
    ),
    "subgroups": View(
        "Subgroups (%, with 95% intervals)",
        "subgroups",
        {"Subgroup": text("subgroup")}
        | _METHOD
        | _SCORES
        | _INTERVALS
        | {"False waves": text("false")},
    ),
    "agreement": View(
        "Agreement between detectors (%)",
        "agreement",
        _PAIR
        | {"Records": _records, "Same waves": interval("agreement"), "Tight": fixed("tight")}
        | {"Only first": text("only_first"), "Only second": text("only_second")},
        "Tight is the share of their common waves whose bounds both lie within 20 ms.",
    ),
    "worst_leads": View(
        "The lead in which the bounds differ most: first minus second (mean ± SD)",
        "lead_agreement",
        _LEADS,
        _LEADS_CAPTION,
        worst_leads,
    ),
    "lead_agreement": View(
        "Bounds in each lead: first minus second (mean ± SD)", "lead_agreement", _LEADS
    ),
    "disagreements": View(
        "Where they disagree most",
        "disagreements",
        {"Record": text("record"), "Time (s)": fixed("time_s", 2)}
        | {"Found by": text("found_by"), "Not found by": text("not_found_by")}
        | {"Apart (ms)": fixed("apart_ms", 0)},
        rows=_one_a_record_first,
    ),
    "readers": View("Agreement of readers", "readers", _READERS, _READERS_CAPTION, _main_indices),
    "readers_all": View("Agreement of readers on every index", "readers", _READERS),
    "rhythms": View(
        "Rhythm methods against the reference rhythm (%, with 95% intervals)",
        "rhythms",
        {"Counted in": lambda row: _COUNTED[row["by"]], "Label": _rhythm_label}
        | _METHOD
        | {"Records": text("records"), "Labelled": fixed("labelled", 0)}
        | {"Se": interval("se"), "PPV": interval("ppv"), "F1": interval("f1")},
        "Se is the share of what was labelled that the method found. PPV is the share of what it "
        "found that is right, and depends on how common the label is in this dataset. The rules "
        "follow ANSI/AAMI EC57. An interval needs five subjects.",
        _rhythm_rows,
    ),
    "beat_finders": View(
        "Beat finders against the reference beats (%)",
        "beat_finders",
        _METHOD | _SCORES | {"F1": fixed("f1")},
    ),
    "class_agreement": View(
        "Agreement between classifiers",
        "class_agreement",
        _PAIR
        | {"Waves": text("waves"), "Agreement (%)": fixed("agreement")}
        | {"Kappa": fixed("kappa", 2), "Classes counted as equal": text("classes_merged")},
    ),
    "indices": View(
        "Indices from two methods: first minus second (Bland-Altman)",
        "indices",
        _PAIR
        | {"Index": index_title, "Records": _records, "Bias": general("bias")}
        | {"Lower limit": general("lower_limit"), "Upper limit": general("upper_limit")},
        "The bias is the mean difference. 95% of the differences lie between the two limits.",
        main_indices_first,
    ),
    "normalisers": View(
        "Normalisers against the reference cycle, on a sample of the cycles",
        "normalisers",
        _METHOD
        | {"Records": _records, "Cycles": text("cycles"), "Converged (%)": fixed("converged")}
        | {"RMSE / range": fixed("rmse", 3)}
        | {f"{wave.upper()} scatter (ms)": fixed(f"{wave}_scatter_ms") for wave in "prt"},
    ),
    "left_out": View(
        "What could not give a reference cycle",
        "normalisers",
        {"Records with no sinus beat": text("records_without_sinus")}
        | {"Beats left out": text("beats_left_out"), "Why": text("why_left_out")},
        rows=lambda table: table[table["beats_left_out"] > 0][:1],
    ),
    "runs": View(
        "Results of each method, in records",
        "runs",
        {"Kind": text("kind")}
        | _METHOD
        | {name.title(): text(name) for name in ("done", "skipped", "failed")}
        | {"Not run": text("not_run"), "CPU (s)": fixed("cpu_s")},
    ),
    "failures": View(
        "Failed and skipped records",
        "failures",
        {name.title(): text(name) for name in ("method", "record", "status", "reason")},
    ),
}
_BRIEF = {"detectors", "unseen", "errors", "differences", "worst_leads", "readers", "rhythms"}
_BRIEF |= {"beat_finders", "class_agreement", "normalisers", "left_out", "failures"}
_ROWS_IN_BRIEF = {"disagreements": 10, "failures": 10, "indices": 10, "readers": 30}


def readable(comparison: Comparison, view: str, most_rows: int | None = None) -> pd.DataFrame:
    """One of `VIEWS`, with cells of text."""
    own = VIEWS[view]
    table = getattr(comparison, own.source)
    return shown(own.rows(table).iloc[:most_rows], own.columns) if len(table) else pd.DataFrame()


def printed(comparison: Comparison, every: bool) -> Iterator[tuple[str, pd.DataFrame, str]]:
    """What `atrialab compare` prints: each table's title, its cells and its caption."""
    brief = _BRIEF | ({"subgroups"} if comparison._by else set())
    if comparison.readers.empty:
        brief |= {"indices"}
    if comparison.detectors.empty:
        brief |= {"agreement", "disagreements"} | ({"runs"} if comparison.rhythms.empty else set())
    # Where P waves are labelled, the detectors are the question and the rhythm is an aside.
    rhythms_aside = not every and not comparison.detectors.empty
    for name in (name for name in VIEWS if every or name in brief):
        view, most = VIEWS[name], None if every else _ROWS_IN_BRIEF.get(name)
        table = readable(comparison, name, most and most + 1)
        if name == "subgroups" and not every and len(table):
            table = table[table["Subgroup"].str.startswith(tuple(f"{c}: " for c in comparison._by))]
        rows = len(table)
        if name == "rhythms" and rhythms_aside and rows:
            table = table[table["Label"] == rhythm_scoring.FIBRILLATION]
        if len(table := table[:most]) < rows:
            yield view.title, table, f"{view.caption} --all shows the other rows.".strip()
        elif len(table):
            yield view.title, table, view.caption
    for title, table in () if rhythms_aside else rhythm_matrices(comparison):
        yield title, table, ""
    for title, table in matrices(comparison, shares=every or comparison.confusion.empty):
        yield title, table, ""


def matrices(comparison: Comparison, shares: bool = True) -> Iterator[tuple[str, pd.DataFrame]]:
    """Titles with tables: each classifier's shares by lead, and the confusion matrices."""
    for method, own in comparison.class_shares.groupby("method") if shares else ():
        table = own.pivot(index="lead", columns="label", values="share").fillna(0)
        table = table.reindex(own["lead"].unique()).map(number)
        yield f"Classes by {method} (% of waves)", table.rename_axis("Lead").reset_index()
    for (first, second), cells in comparison.confusion.groupby(["first", "second"]):
        counts = cells.pivot(index="first_label", columns="second_label", values="waves")
        table = counts.fillna(0).astype(int).astype(str).rename_axis(" ").reset_index()
        yield f"Waves by {first} (rows) and {second} (columns)", table


def rhythm_matrices(comparison: Comparison) -> Iterator[tuple[str, pd.DataFrame]]:
    """Titles with confusion matrices. Like the scores, they use unseen records if there are any."""
    cells = comparison.rhythm_confusion
    for (method, by), own in cells.groupby(["method", "by"], sort=False) if len(cells) else ():
        column = "unseen_count" if own["unseen_count"].any() else "count"
        counts = own[own[column] > 0].pivot(index="reference", columns="detected", values=column)
        rows, columns = (
            [x for x in rhythm_scoring.LABEL_ORDER if x in axis] for axis in counts.axes
        )
        table = counts.loc[rows, columns].fillna(0).map(number, digits=0)
        which = ", in unseen records" if own[column].sum() < own["count"].sum() else ""
        title = f"{_COUNTED[by].capitalize()} by the reference (rows) and {method} (columns){which}"
        yield title, table.rename_axis(" ").reset_index()


def measurement_tables(rows: Measurements, measurer: str = "") -> dict[str, pd.DataFrame]:
    """By title: what is about the whole record, and what is by lead."""
    table = _with_cells(rows, measurer)
    whole, by_lead = table[table["lead"] == ALL], table[table["lead"] != ALL]
    leads = by_lead.pivot(index="lead", columns="title", values="cell")
    standard = [*LIMB_LEADS, *CHEST_LEADS]
    order = sorted(leads.index, key=lambda lead: [*standard, lead].index(lead))
    return {
        "Record": whole[["title", "cell"]].set_axis(["Index", "Value"], axis=1),
        "By lead": leads.reindex(order).rename_axis("Lead").reset_index(),
    }


def measurement_cells(rows: Measurements, measurer: str = "") -> pd.Series:
    """Each value as text, by its name, unit and lead."""
    table = _with_cells(rows, measurer)
    leads = [f", {lead}" if lead != ALL else "" for lead in table["lead"]]
    return table["cell"].set_axis(table["title"] + leads)


def _with_cells(rows: Measurements, measurer: str) -> pd.DataFrame:
    return rows.to_frame().assign(
        title=[
            value_title(measurer, name, unit)
            for name, unit in zip(rows.name, rows.unit, strict=True)
        ],
        cell=list(map(value_text, rows.value, rows.text, rows.reason)),
    )
