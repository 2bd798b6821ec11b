"""Which method is better, by how much, how surely, and where it fails."""

import numpy as np
import pandas as pd
import streamlit as st

from atrialab._api.views import DatasetView
from atrialab._evaluation import worst
from atrialab._evaluation.comparison import Comparison
from atrialab._evaluation.display import VIEWS, readable
from atrialab._evaluation.scoring import ERRORS
from atrialab._figures import scores
from atrialab._figures.style import PALETTE, colours_of
from atrialab._study.conduct import noise_curves
from atrialab._study.noise import condition_of
from atrialab_dashboard import session, url
from atrialab_dashboard.widgets import MOST_ROWS, chart, clickable, note, places, table

_NO_REFERENCE = "(none)"
_FIGURES = {"f1": "F1", "tight": "Tight share"}


def show() -> None:
    st.header("Compare")
    view = session.dataset()
    others = {e.label: e for e in view.contents.entries if e.row.spec != "reference"}
    session.needed(view, others, "method")
    detectors = list(view.entries("detector"))
    options = detectors if "reference" in detectors else [_NO_REFERENCE, *detectors]
    with st.sidebar:
        reference = url.choice("Score against", options, "reference", default="reference")
    comparison = session.comparison(view.name, None if reference == _NO_REFERENCE else reference)
    scored, kinds = len(comparison.detectors) > 0, {e.row.kind for e in view.contents.entries}
    parts = {
        "Ranking": scored and _ranking,
        "Errors": scored and _errors,
        "Subgroups": scored and _subgroups,
        "Noise": scored and bool(_noisy_copies(view)) and _noise,
        "Agreement": len(set(detectors) - {reference}) > 1 and _agreement,
        "Classes": len(view.entries("classifier")) > 1 and _classes,
        "Indices": len(view.entries("measurer")) > 1 and _indices,
        "Normalisers": "normaliser" in kinds and _normalisers,
        "Results": _results,
    }
    offered = {name: part for name, part in parts.items() if callable(part)}
    offered[url.choice("Part", list(offered), "part", buttons=True)](view, comparison)
    for text in comparison.notes:
        note(text)


def _tables(comparison: Comparison, *names: str) -> None:
    for name in names:
        table(readable(comparison, name, MOST_ROWS), VIEWS[name][0])


def _ranking(view: DatasetView, comparison: Comparison) -> None:
    ranking = comparison.detectors
    method = ranking["method"].iloc[0]
    for column, (name, title) in zip(st.columns(2), _FIGURES.items(), strict=True):
        own = ranking if name == "f1" else ranking.dropna(subset="onset_mean_ms")
        if len(own):
            with column:
                click = clickable(scores.ranking_figure(own, name, view.colours), name, title)
            method = click[0] if click else method
    hollow = (
        " Hollow marks include records seen in training." if ranking["seen_records"].any() else ""
    )
    note(f"Click a mark for that method's worst beats.{hollow}", "quiet")
    _tables(comparison, "detectors", "unseen")
    places(f"Worst beats of {method}", view.name, worst.waves(comparison.errors, method))
    _tables(comparison, "errors", "differences")


def _errors(view: DatasetView, comparison: Comparison) -> None:
    errors = comparison.errors
    known = [name for name in ERRORS if errors[name].notna().any()]
    for column, name in zip(st.columns(len(known) or 1), known, strict=False):
        with column:
            click = clickable(scores.error_figure(errors, name, view.colours), name)
        if click:
            method, error_ms = click
            nearest = worst.near(errors, method, name, error_ms, scores.ERROR_RANGE_MS)
            places(f"Waves of {method} at {error_ms} ms", view.name, nearest)
    note("The ends hold all larger errors. Click a point for its waves.", "quiet")
    bounded = comparison.detectors.dropna(subset="onset_mean_ms")["method"].tolist()
    if bounded:
        method = url.choice("P duration, against the reference's (Bland-Altman)", bounded, "method")
        own = errors[errors["method"] == method].dropna(subset=[*ERRORS, "duration_ms"])
        found = own["duration_ms"] + own["offset_ms"] - own["onset_ms"]
        where = own[["record", "time_s", "lead"]]
        label, colour = "P duration (ms)", view.colours[method]
        figure = scores.bland_altman_figure(found, own["duration_ms"], where, label, colour)
        if click := clickable(figure, "duration"):
            row = dict(zip(where.columns, click, strict=False), what="the wave that you clicked")
            places("Chosen wave", view.name, pd.DataFrame([row]))


def _subgroups(view: DatasetView, comparison: Comparison) -> None:
    subgroups = comparison.subgroups
    if subgroups.empty:
        note("These records have no tags, and their labels are not by lead.")
        return
    families = subgroups["subgroup"].str.partition(":")[0]
    left, right = st.columns(2)
    with left:
        own = subgroups[families == url.choice("By", families.unique().tolist(), "by")]
    with right:
        name = url.choice("Figure", _FIGURES, "figure")
    if click := clickable(scores.subgroup_figure(own, name, view.colours), "subgroups"):
        method, subgroup = click[:2]
        errors = comparison.errors
        tagged = [record.name for record in view.records.values() if subgroup in record.tags]
        inside = errors["record"].isin(tagged) | (errors["lead"] == subgroup.removeprefix("lead: "))
        places(
            f"Worst beats of {method}, {subgroup}", view.name, worst.waves(errors[inside], method)
        )
    note(
        "Click a mark for its worst beats. These figures include records seen in training.", "quiet"
    )
    shown = readable(comparison, "subgroups")
    table(shown[shown["Subgroup"].isin(own["subgroup"])])


def _noisy_copies(view: DatasetView) -> list[str]:
    """With the clean dataset first."""
    clean = own.dataset if (own := condition_of(view.name)) else view.name
    names = session.dataset_names()
    copies = [name for name in names if (c := condition_of(name)) and c.dataset == clean]
    return [clean, *copies][clean not in names :] if copies else []


def _noise(view: DatasetView, comparison: Comparison) -> None:
    name = url.choice("Figure", _FIGURES, "figure")
    rankings = {own: session.comparison(own).detectors for own in _noisy_copies(view)}
    for index, ((_, source), curves) in enumerate(noise_curves(rankings).items()):
        figure = scores.noise_figure(curves, name, colours_of(curves["method"]) | view.colours)
        if click := clickable(figure, f"noise_{index}", f"Noise: {source}"):
            method, dataset = click[:2]
            found = worst.waves(session.comparison(dataset).errors, method)
            places(f"Worst beats of {method} in {dataset}", dataset, found)


def _agreement(view: DatasetView, comparison: Comparison) -> None:
    _tables(comparison, "agreement")
    places("Where they disagree most", view.name, worst.disagreements(comparison.disagreements))


def _classes(view: DatasetView, comparison: Comparison) -> None:
    _tables(comparison, "class_agreement")
    columns = st.columns(2)
    for index, (_, cells) in enumerate(comparison.confusion.groupby(["first", "second"])):
        with columns[index % 2]:
            chart(scores.confusion_figure(cells), f"confusion_{index}")


def _indices(view: DatasetView, comparison: Comparison) -> None:
    pairs = comparison.index_pairs
    if pairs.empty:
        note("Run one measurer on the waves of two detectors to see how its values move.")
        return
    left, right = st.columns(2)
    with left:
        names = pairs["first"] + " minus " + pairs["second"]
        pairs = pairs[names == url.choice("Pair", names.unique().tolist(), "pair")]
    with right:
        names = pairs["name"] + ", " + pairs["lead"] + " (" + pairs["unit"] + ")"
        general = sorted(set(names[pairs["lead"] == "all"]))
        index = url.choice("Index", list(dict.fromkeys([*general, *sorted(names)])), "index")
    own = pairs[names == index]
    values = own["first_value"], own["second_value"]
    if click := clickable(
        scores.bland_altman_figure(*values, own[["record"]], index, PALETTE[0]), "index"
    ):
        row = {"record": click[0], "time_s": np.nan, "what": "the record that you clicked"}
        places("Chosen record", view.name, pd.DataFrame([row]))
    _tables(comparison, "indices")


def _normalisers(view: DatasetView, comparison: Comparison) -> None:
    with st.spinner("Normalising cycles"):
        _tables(comparison, "normalisers")


def _results(view: DatasetView, comparison: Comparison) -> None:
    _tables(comparison, "runs", "beat_finders", "failures")
