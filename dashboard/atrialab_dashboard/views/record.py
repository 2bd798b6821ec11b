"""A record on ECG paper, with each method's waves."""

import streamlit as st

from atrialab._api.views import SEARCHED_RECORDS, DatasetView, Entry, Place
from atrialab._figures.trace import trace_figure
from atrialab_dashboard import session, url
from atrialab_dashboard.widgets import chart, note

_LENGTHS = {"2": "2 s", "4": "4 s", "10": "10 s", "30": "30 s", "60": "60 s"}
_USUAL_LEADS = ("I", "II", "V1")
MOST_METHODS = 6


def show() -> None:
    st.header("Record")
    view = session.dataset()
    top = st.columns([2, 3, 5])
    record, detectors = session.record(view, top[0]), view.entries("detector")
    every = record.stored.leads
    usual = [lead for lead in _USUAL_LEADS if lead in every] if len(every) > 3 else []
    with top[1]:
        leads = url.several("Leads", every, "lead", usual or every[:3]) or [record.main_lead]
    with top[2]:
        labels = url.several("Waves by", list(detectors), "method", list(detectors)[:MOST_METHODS])
    shown = [detectors[label] for label in labels]

    with st.container(horizontal=True, vertical_alignment="bottom"):
        with st.container(width=120):
            length_s = float(url.choice("Window", _LENGTHS, "length", default="10"))
        with st.container(width=200):
            time_s = url.seconds("Around (s)", "t", record.duration_s, length_s)
        start_s = max(0.0, min(time_s - length_s / 2, record.duration_s - length_s))
        for label, step_s in (("Earlier", -length_s), ("Later", length_s)):
            st.button(label, on_click=url.put, kwargs={"t": start_s + length_s / 2 + step_s})
        here, others = Place(record.stored.name, time_s), len(set(labels) - {"reference"})
        for label, miss, possible in (
            ("Next miss", True, others and "reference" in detectors),
            ("Next disagreement", False, others > 1),
        ):
            arguments = (view, here, shown, leads, miss)
            st.button(label, disabled=not possible, on_click=_jump, args=arguments)
    if st.session_state.pop("found_nothing", False):
        note(f"There is no other in this record or in the next {SEARCHED_RECORDS}.")

    window = record.window(start_s, length_s)
    waves = {entry.label: record.waves(entry, window).to_frame() for entry in shown}
    is_marked = time_s > 0 and abs(time_s - start_s - length_s / 2) <= length_s / 2
    figure = trace_figure(window.select(leads), waves, view.colours, time_s if is_marked else None)
    chart(figure, "trace")
    for reason in filter(None, map(record.absence, shown)):
        note(reason)
    stored = record.stored
    facts = f"{stored.fs:g} Hz, {record.duration_s:g} s"
    note(" · ".join([facts, *stored.tags, *stored.notes]), "quiet")


def _jump(view: DatasetView, here: Place, shown: list[Entry], leads: list[str], miss: bool) -> None:
    place = view.next_problem(here, shown, miss)
    st.session_state["found_nothing"] = place is None
    if place:
        url.put(record=place.record, t=round(place.time_s, 2))
        if place.lead and place.lead not in leads:
            url.put(lead=[*leads[:2], place.lead])
