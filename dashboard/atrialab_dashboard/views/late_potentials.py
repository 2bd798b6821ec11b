"""Design a wavelet, and search averaged P waves with several of them."""

from collections import defaultdict
from pathlib import Path

import pandas as pd
import streamlit as st

import atrialab
from atrialab._api.views.figures import (
    file_pattern,
    measurement_cells,
    overlaid,
    record_pattern,
    wavelet_figure,
)
from atrialab.plugin import FloatArray, Picture
from atrialab_dashboard import session, url
from atrialab_dashboard.forms import spec_form
from atrialab_dashboard.widgets import chart, explained, note, pictures, table, warnings

MEASURER = "late-potentials"  # the Indices page shows all others
MOST_WAVELETS = 4
_SOURCES = ("Action potential", "A file", "A stored record")


def show() -> None:
    st.header("Late potentials")
    parts = {"Averaged P wave": _averaged, "Wavelets": _wavelets}
    parts[url.choice("Part", list(parts), "part", buttons=True)]()


def _averaged() -> None:
    view = session.dataset()
    entries = {k: e for k, e in view.entries("measurer").items() if e.row.name == MEASURER}
    labels, top = (
        list(session.needed(view, entries, "late-potentials measurer")),
        st.columns([1, 4]),
    )
    with top[1]:
        labels = url.several("Measurers", labels, "measurer", labels[:MOST_WAVELETS])
    record = session.record(view, top[0], list(entries.values()))
    warnings(record)
    cells = {}
    by_title: dict[str, dict[str, Picture]] = defaultdict(dict)
    for label in labels:
        with explained():
            cells[label] = measurement_cells(record.measurements(entries[label]))
            for picture in record.explain_measurements(entries[label]):
                by_title[picture.title][label] = picture
    pictures([overlaid(own) for own in by_title.values()], "picture", 2, 380)
    table(pd.DataFrame(cells).rename_axis("Measure").reset_index())


def _wavelets() -> None:
    left, right = st.columns([2, 3], gap="large")
    with left, explained():
        if session.READ_ONLY:
            note("This dashboard is read-only, so it designs no wavelets.")
        else:
            _design()
    with right:
        if not (stored := session.store().wavelets()):
            note("The store has no wavelet yet.")
            return
        name = url.choice("Wavelet", [wavelet["name"] for wavelet in stored], "wavelet")
        chart(wavelet_figure(session.store().wavelet(name)), "wavelet")
        table(pd.DataFrame(stored)[["name", "designer", "correlation", "admissibility", "author"]])


def _design() -> None:
    designers = sorted(atrialab.methods("designer"), key=lambda method: not method["default"])
    spec = spec_form(st.selectbox("Designer", designers, format_func=lambda method: method["name"]))
    source = st.radio("Pattern", _SOURCES, horizontal=True)
    pattern = None if source == _SOURCES[0] else _file() if source == _SOURCES[1] else _span()
    name = st.text_input("Name")
    if st.button("Design and keep", type="primary"):
        if source != _SOURCES[0] and pattern is None:
            raise atrialab.InputError("Choose the pattern first.")
        session.store().design(name, pattern, spec)
        url.put(wavelet=name)


def _file() -> FloatArray | None:
    file, column = st.file_uploader("A table or .npy"), st.text_input("Column, by name or from 1")
    return file_pattern(Path(file.name), column or None, file.getvalue()) if file else None


def _span() -> FloatArray:
    view, row = session.dataset(), st.columns(2)
    stored = session.record(view, row[0]).stored
    lead = row[1].selectbox("Lead", stored.leads)
    start = row[0].number_input("First sample", 0, stored.samples - 1)
    length = row[1].number_input("Samples", 1, stored.samples, min(64, stored.samples))
    return record_pattern(session.store(), view.name, stored.name, lead, start, start + length)
