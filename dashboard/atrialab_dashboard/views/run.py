"""Upload files, choose methods, and watch them run."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import streamlit as st

import atrialab
from atrialab_dashboard import navigation, session, url
from atrialab_dashboard.forms import spec_form
from atrialab_dashboard.widgets import explained, note, table

_KINDS = ("detector", "classifier", "measurer", "normaliser")
_UNITS = (None, "mV", "uV", "V", "counts")


def show() -> None:
    st.header("Run")
    if session.READ_ONLY:
        note("This dashboard is read-only: it takes no uploads and runs nothing.")
        return
    left, right = st.columns([2, 3], gap="large")
    with left, explained():
        st.subheader("1. Add records")
        _upload()
    with right, explained():
        st.subheader("2. Run methods")
        if session.dataset_names():
            _run()
        else:
            note("The store has no records yet. Add some first, or run: atrialab demo")


def _upload() -> None:
    files = st.file_uploader(
        "ECG files. For WFDB, choose the header, signal and label files together.",
        accept_multiple_files=True,
    )
    dataset = st.text_input("Into the dataset", "uploads")
    first, second = st.columns(2)
    fs = first.number_input("Rate (Hz), if the files have none", value=None, format="%g")
    units = second.selectbox("Units", _UNITS, format_func=lambda unit: unit or "as the files say")
    if st.button("Import", disabled=not files):
        _import(files, dataset, fs, units)


def _import(files: Sequence[Any], dataset: str, fs: float | None, units: str | None) -> None:
    with TemporaryDirectory() as scratch:
        for index, file in enumerate(files):
            name = Path(file.name.replace("\\", "/")).name.lstrip(".") or "upload"
            # Together, so that a header finds its signal; a second file of one name goes apart.
            path = Path(scratch, str(index) if Path(scratch, name).exists() else "", name)
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(file.getbuffer())
        try:
            with _bar("Importing") as progress:
                store = session.store()
                report = store.import_files(scratch, dataset, fs=fs, units=units, progress=progress)
        except atrialab.InputError as error:
            raise atrialab.InputError(str(error).replace(scratch, "The upload")) from None
        for line in [*report.failed, *(f"{file}: no reader knows it." for file in report.ignored)]:
            note(line.replace(f"{scratch}/", ""), "problem")
    if report.records:
        note(f"Records imported into {report.dataset}: {len(report.records)}.")
        notes = [(record.name, text) for record in report.records for text in record.notes]
        table(pd.DataFrame(notes, columns=["Record", "Note"]))
        url.put(dataset=report.dataset)
        session.begin()


def _run() -> None:
    view = session.dataset()
    note(f"On {view.name}, which the sidebar chooses. Records: {len(view.records)}.", "quiet")
    chosen: dict[str, Any] = {}
    for kind in _KINDS:
        methods = {method["name"]: method for method in atrialab.methods(kind)}
        labels = [e.row.name for e in view.entries(kind).values() if e.row.imported]
        default = [name for name, m in methods.items() if m["default"] and kind == "detector"]
        names = st.multiselect(f"{kind.capitalize()}s", [*methods, *labels], default, key=kind)
        chosen[f"{kind}s"] = [_spec(methods[name]) if name in methods else name for name in names]
    if st.button("Run", type="primary"):
        with _bar("Running") as progress:
            report = session.store().run(view.name, **chosen, progress=progress)
        note(
            f"Results computed: {report.computed}, reused: {report.reused}, failed: "
            f"{len(report.failed)}, in {report.seconds:.1f} s.",
            "problem" if report.failed else "",
        )
        navigation.link("compare", ":blue[Compare the results]", dataset=view.name)
        navigation.link("record", ":blue[See the waves]", dataset=view.name)
        for title, problems in (("Failed", report.failed), ("Skipped", report.skipped)):
            table(pd.DataFrame(map(asdict, problems)), title)


def _spec(method: dict[str, Any]) -> str:
    with st.expander(f"`{method['name']}`: parameters"):
        note(method["summary"], "quiet")
        return spec_form(method)


@contextmanager
def _bar(title: str) -> Iterator[Callable[[int, int], None]]:
    bar = st.empty()

    def advance(done: int, total: int) -> None:
        bar.progress(min(done / max(total, 1), 1.0), f"{title}: {done} of {total}")

    try:
        yield advance
    finally:
        bar.empty()
