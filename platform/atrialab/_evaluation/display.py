"""A comparison's tables as people read them: few columns, rounded, with intervals in brackets."""

from collections.abc import Callable, Iterator

import pandas as pd

from atrialab._data.leads import ALL, CHEST_LEADS, LIMB_LEADS
from atrialab._data.tables import Measurements
from atrialab._evaluation.comparison import Comparison

_Column = Callable[[pd.Series], str]


def _number(value: float, digits: int = 1, sign: str = "") -> str:
    return "" if pd.isna(value) else f"{round(value, digits) + 0.0:{sign}.{digits}f}"


def _text(name: str) -> _Column:
    return lambda row: str(row[name])


def _fixed(name: str, digits: int = 1) -> _Column:
    return lambda row: _number(row[name], digits)


def _general(name: str) -> _Column:
    return lambda row: "" if pd.isna(row[name]) else f"{row[name]:.3g}"


def _interval(name: str, low: str = "", high: str = "") -> _Column:
    def cell(row: pd.Series) -> str:
        if name.endswith("tight") and row[name] == 0 and pd.isna(row.get("onset_mean_ms", 0)):
            return "no bounds"
        bounds = row[low or f"{name}_low"], row[high or f"{name}_high"]
        within = "" if pd.isna(bounds[0]) else f" [{_number(bounds[0])}, {_number(bounds[1])}]"
        return _number(row[name]) + within

    return cell


def _error(point: str) -> _Column:
    def cell(row: pd.Series) -> str:
        mean, sd = row[f"{point}_mean_ms"], row[f"{point}_sd_ms"]
        return "" if pd.isna(mean) else f"{_number(mean, sign='+')} ± {_number(sd)}"

    return cell


def _records(row: pd.Series) -> str:
    counts = {"seen": row.get("seen_records"), "failed": row.get("failed")}
    marks = ", ".join(f"{count} {what}" for what, count in counts.items() if count)
    return f"{row['records']} ({marks})" if marks else str(row["records"])


def _unseen(name: str) -> _Column:
    figure = _interval(f"unseen_{name}")
    return lambda row: figure(row) if row["unseen_records"] else "all seen"


_METHOD = {"Method": _text("method")}
_PAIR = {"First": _text("first"), "Second": _text("second")}
_SCORES = {"Records": _records, "Se": _fixed("se"), "PPV": _fixed("ppv")}
_ERRORS = {f"{point.title()} (ms)": _error(point) for point in ("onset", "peak", "offset")}
_INTERVALS = {"F1": _interval("f1"), "Tight": _interval("tight")}
# Each has its title, the comparison's table that it shows, and its columns.
VIEWS: dict[str, tuple[str, str, dict[str, _Column]]] = {
    "detectors": ("Detectors (%, with 95% intervals)", "detectors", _METHOD | _SCORES | _INTERVALS),
    "unseen": (
        "On the records that each has not seen in training or tuning",
        "detectors",
        _METHOD
        | {"Records": _text("unseen_records"), "F1": _unseen("f1")}
        | {"Tight": _unseen("tight")},
    ),
    "errors": (
        "Detection minus label (mean ± SD), and time",
        "detectors",
        _METHOD | _ERRORS | {"CPU (s)": _fixed("cpu_s")},
    ),
    "differences": (
        "Paired differences, first minus second",
        "differences",
        _PAIR
        | {"Figure": _text("figure"), "Records": _records}
        | {"Difference": _interval("difference", "low", "high"), "p (Holm)": _fixed("p_holm", 3)},
    ),
    "subgroups": (
        "Subgroups",
        "subgroups",
        {"Subgroup": _text("subgroup")}
        | _METHOD
        | _SCORES
        | _INTERVALS
        | {"False": _text("false")},
    ),
    "agreement": (
        "Agreement between detectors (%)",
        "agreement",
        _PAIR
        | {"Records": _records, "Same waves": _interval("agreement"), "Tight": _fixed("tight")}
        | {"Only first": _text("only_first"), "Only second": _text("only_second")},
    ),
    "disagreements": (
        "Where they disagree most",
        "disagreements",
        {"Record": _text("record"), "Time (s)": _fixed("time_s", 2)}
        | {"Found by": _text("found_by"), "Not found by": _text("not_found_by")}
        | {"Apart (ms)": _fixed("apart_ms", 0)},
    ),
    "beat_finders": ("Beat finders (%)", "beat_finders", _METHOD | _SCORES | {"F1": _fixed("f1")}),
    "class_agreement": (
        "Agreement between classifiers",
        "class_agreement",
        _PAIR
        | {"Waves": _text("waves"), "Agreement (%)": _fixed("agreement")}
        | {"Kappa": _fixed("kappa", 2), "Classes taken as one": _text("classes_merged")},
    ),
    "indices": (
        "Indices by two detectors, first minus second (Bland-Altman)",
        "indices",
        _PAIR
        | {"Index": _text("name"), "Lead": _text("lead"), "Unit": _text("unit")}
        | {"Records": _records, "Bias": _general("bias")}
        | {"Lower limit": _general("lower_limit"), "Upper limit": _general("upper_limit")},
    ),
    "normalisers": (
        "Normalisers, against the reference cycle",
        "normalisers",
        _METHOD
        | {"Cycles": _text("cycles"), "Converged (%)": _fixed("converged")}
        | {"RMSE / range": _fixed("rmse", 3)}
        | {f"{wave.upper()} scatter (ms)": _fixed(f"{wave}_scatter_ms") for wave in "prt"},
    ),
    "runs": (
        "Results",
        "runs",
        {"Kind": _text("kind")}
        | _METHOD
        | {name.title(): _text(name) for name in ("done", "skipped", "failed")}
        | {"Not run": _text("not_run"), "CPU (s)": _fixed("cpu_s")},
    ),
    "failures": (
        "Failed and skipped records",
        "failures",
        {name.title(): _text(name) for name in ("method", "record", "status", "reason")},
    ),
}


def readable(comparison: Comparison, view: str, most_rows: int | None = None) -> pd.DataFrame:
    """Text cells. Columns with nothing in them are left out."""
    _, source, columns = VIEWS[view]
    table = getattr(comparison, source).iloc[:most_rows]
    if view == "unseen" and not (len(table) and table["seen_records"].any()):
        return pd.DataFrame()
    rows = [{name: cell(row) for name, cell in columns.items()} for _, row in table.iterrows()]
    shown = pd.DataFrame(rows)
    return shown.loc[:, (shown != "").any()]


def matrices(comparison: Comparison, shares: bool = True) -> Iterator[tuple[str, pd.DataFrame]]:
    """Titles with tables: each classifier's shares by lead, and the confusion matrices."""
    for method, own in comparison.class_shares.groupby("method") if shares else ():
        table = own.pivot(index="lead", columns="label", values="share").fillna(0)
        table = table.reindex(own["lead"].unique()).map(_number)
        yield f"Classes by {method} (% of waves)", table.rename_axis("Lead").reset_index()
    for (first, second), cells in comparison.confusion.groupby(["first", "second"]):
        counts = cells.pivot(index="first_label", columns="second_label", values="waves")
        table = counts.fillna(0).astype(int).astype(str).rename_axis(" ").reset_index()
        yield f"Waves by {first} (rows) and {second} (columns)", table


def measurement_tables(rows: Measurements) -> dict[str, pd.DataFrame]:
    """By title: what is about the whole record, and what is by lead."""
    table = _with_cells(rows)
    whole, by_lead = table[table["lead"] == ALL], table[table["lead"] != ALL]
    leads = by_lead.pivot(index="lead", columns="title", values="cell")
    standard = [*LIMB_LEADS, *CHEST_LEADS]
    order = sorted(leads.index, key=lambda lead: [*standard, lead].index(lead))
    return {
        "Record": whole[["title", "cell"]].set_axis(["Index", "Value"], axis=1),
        "By lead": leads.reindex(order).rename_axis("Lead").reset_index(),
    }


def measurement_cells(rows: Measurements) -> pd.Series:
    """Each value as text, by its name, unit and lead."""
    table = _with_cells(rows)
    leads = [f", {lead}" if lead != ALL else "" for lead in table["lead"]]
    return table["cell"].set_axis(table["title"] + leads)


def _with_cells(rows: Measurements) -> pd.DataFrame:
    def cell(value: float, text: str, reason: str) -> str:
        if pd.isna(value):
            return text or f"absent: {reason}"
        return f"{value:.3g}" if abs(value) < 100 else f"{value:.0f}"

    units = [f" ({unit})" if unit else "" for unit in rows.unit]
    return rows.to_frame().assign(
        title=list(map(str.__add__, rows.name, units)),
        cell=list(map(cell, rows.value, rows.text, rows.reason)),
    )
