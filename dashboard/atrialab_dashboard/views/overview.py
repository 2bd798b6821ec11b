"""The first page: what a dataset holds, what has run on it, and what to do next."""

import pandas as pd
import streamlit as st

from atrialab._api.views import DatasetView
from atrialab._api.views.overview import Overview, Step
from atrialab_dashboard import navigation, session
from atrialab_dashboard.widgets import MOST_PLACES, clickable, heading, note, places, table


def show() -> None:
    st.header("Overview")
    view = session.dataset()
    overview = _overview(view, view.name, session.version())
    if not overview.size.records:
        note("This dataset has no records.")
        return
    figures = {
        "Records": f"{overview.size.records:,}",
        "Subjects": f"{overview.size.subjects:,}",
        "Total duration": _length(overview.seconds),
        "Duplicates": f"{overview.size.duplicates:,}",
        "Reviewed": f"{overview.reviewed:,}",
    }
    for column, (title, figure) in zip(st.columns(len(figures)), figures.items(), strict=True):
        column.metric(title, figure)
    left, right = st.columns([5, 4], gap="large")
    with left:
        _show_rhythms(overview, view.name)
        table(overview.methods(), "What has run")
        table(overview.formats(), "Leads and sampling rates")
    with right:
        heading("What to do next")
        for step in overview.next_steps():
            _show_step(step, view.name)
    _show_warnings(overview, view.name)


@st.cache_resource(max_entries=8, show_spinner=False)
def _overview(_view: DatasetView, dataset: str, version: tuple[int, ...]) -> Overview:
    return Overview(_view.db, dataset)


def _show_rhythms(overview: Overview, dataset: str) -> None:
    if not (overview.rhythm and overview.rhythms):
        heading("Rhythms")
        note("No rhythm has been found yet. It is found when the P waves are measured.", "quiet")
        return
    title = f"The main rhythm of each record (method: {overview.rhythm.label})"
    if click := clickable(overview.rhythm_figure(), "rhythms", title):
        navigation.go_to("record", dataset=dataset, record=click[0])
    if count := overview.partly_fibrillating:
        note(f"Records with fibrillation for only a part of their time: {count:,}.", "quiet")


def _show_step(step: Step, dataset: str) -> None:
    if step.page and not (session.READ_ONLY and step.page == "run"):
        navigation.link(step.page, f":blue[{step.text}]", dataset=dataset)
    else:
        st.text(step.text)
    if step.command:
        st.code(step.command, "bash", wrap_lines=True)


def _show_warnings(overview: Overview, dataset: str) -> None:
    shown = overview.warnings[:MOST_PLACES]
    others = [
        f" The same holds for {own.records - 1} more." if own.records > 1 else "" for own in shown
    ]
    rows = {
        "record": [own.example for own in shown],
        "time_s": float("nan"),
        "what": [own.what + more for own, more in zip(shown, others, strict=True)],
    }
    places("Warnings about the signals", dataset, pd.DataFrame(rows))
    if more := len(overview.warnings) - len(shown):
        note(f"There are {more} rarer ones. The summary table has each record's warnings.", "quiet")


def _length(seconds: float) -> str:
    for unit, size_s in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size_s:
            return f"{seconds / size_s:,.1f} {unit}"
    return f"{seconds:.0f} s"
