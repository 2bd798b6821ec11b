"""The store, the chosen dataset and record, and what is kept until the store changes."""

import os
from typing import Any

import streamlit as st

from atrialab import Store
from atrialab._api.views import DatasetView, Entry, RecordView, revision
from atrialab._evaluation.comparison import Comparison
from atrialab_dashboard import navigation, url
from atrialab_dashboard.widgets import note

READ_ONLY = bool(os.environ.get("ATRIALAB_READ_ONLY"))
# A browser is slow with a longer list. The others are found by typing a name.
MOST_LISTED = 2000


@st.cache_resource(show_spinner=False)
def store() -> Store:
    return Store(read_only=READ_ONLY)


def begin() -> None:
    """Once for each view of a page."""
    st.session_state["revision"] = revision(store())


def version() -> tuple[int, ...]:
    """For the key of whatever is cached."""
    return tuple(st.session_state["revision"])


def dataset_names() -> list[str]:
    return _dataset_names(version())


def dataset() -> DatasetView:
    """The one chosen in the sidebar. An empty store ends the page with what to do next."""
    if not (names := dataset_names()):
        note("The store has no records yet.")
        if not READ_ONLY:
            navigation.link("run", "Upload ECG files and run a method")
        st.markdown("From a terminal, with the same store:")
        st.code("atrialab demo                    # synthetic ECGs\natrialab import PATH", "bash")
        st.stop()
    with st.sidebar:
        return _view(url.choice("Dataset", names, "dataset", remember=True), version())


def comparison(name: str, reference: str | None = None) -> Comparison:
    return _comparison(name, reference, version())


def record(view: DatasetView, column: Any, entries: list[Entry] | None = None) -> RecordView:
    """With `entries`, it starts at a record that one of them has a result for."""
    names = list(view.records)
    if not names:
        note("This dataset has no records.")
        st.stop()
    useful = (n for n, r in view.records.items() if any(e.done(r) for e in entries or ()))
    with column:
        name = url.choice(
            "Record",
            names,
            "record",
            default=next(useful, None) if entries else None,
            remember=True,
            resets=("t", "wave"),
            most_listed=MOST_LISTED,
        )
    return view.record(name)


def needed(view: DatasetView, entries: dict[str, Entry], kind: str) -> dict[str, Entry]:
    """Ends the page if there are none."""
    if not entries:
        note(f"This page shows the results of a {kind}, and {view.name} has none yet.")
        if not READ_ONLY:
            navigation.link("run", f"Run a {kind}", dataset=view.name)
        st.stop()
    return entries


@st.cache_resource(max_entries=4, show_spinner=False)
def _dataset_names(version: tuple[int, ...]) -> list[str]:
    return [dataset["name"] for dataset in store().datasets()]


@st.cache_resource(max_entries=16, show_spinner=False)
def _view(name: str, version: tuple[int, ...]) -> DatasetView:
    return DatasetView(store(), name)


@st.cache_resource(max_entries=24, show_spinner=False)
def _comparison(name: str, reference: str | None, version: tuple[int, ...]) -> Comparison:
    return Comparison(_view(name, version).contents, reference)
