"""A long record over hours and days."""

import streamlit as st

from atrialab._api.views import Entry, RecordView
from atrialab._evaluation.trends import Trend
from atrialab._figures.shapes import trend_figure
from atrialab_dashboard import navigation, session, url
from atrialab_dashboard.widgets import clickable, note

_FIRST_SHOWN = ("heart rate", "p_duration", "pr_interval", "p_share")


def show() -> None:
    st.header("Trends")
    view = session.dataset()
    finders = session.needed(view, view.entries("beat-finder"), "method")
    measurers, top = view.measurers(with_wavelet=False), st.columns([2, 3, 5])
    record = session.record(view, top[0])
    measurer = None
    if measurers:
        with top[1]:
            measurer = measurers[url.choice("Indices by", list(measurers), "measurer")]
    beats = view.contents.by_id(measurer.row.beats_method_id) if measurer else None
    beats = beats or list(finders.values())[-1]
    key = (record.stored.id, beats.row.id, measurer and measurer.row.id, session.version())
    trends = {trend.name: trend for trend in _trends(key, record, beats, measurer)}
    with top[2]:
        usual = [name for name in _FIRST_SHOWN if name in trends]
        shown = [trends[name] for name in url.several("Show", list(trends), "show", usual)]
    for reason in filter(None, map(record.absence, filter(None, (beats, measurer)))):
        note(reason)
    if not measurers:
        note("Run a measurer, such as the P-wave indices, to see more than the heart rate.")
    if shown:
        if click := clickable(trend_figure(shown), "trends"):
            navigation.go_to(
                "record", dataset=view.name, record=record.stored.name, t=float(click[0])
            )
        note(f"Means over {shown[0].width_s:g} s. Click a point to see the ECG there.", "quiet")


@st.cache_resource(max_entries=32, show_spinner="Averaging")
def _trends(
    key: object, _record: RecordView, _beats: Entry, _measurer: Entry | None
) -> list[Trend]:
    return _record.trends(_beats, _measurer)
