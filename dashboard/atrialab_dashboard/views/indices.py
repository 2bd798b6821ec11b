"""A record's measurements beside the measurer's pictures, such as the 12 median P waves."""

import streamlit as st

from atrialab._evaluation.display import measurement_tables
from atrialab._figures.pictures import panels_figure
from atrialab_dashboard import session, url
from atrialab_dashboard.widgets import chart, explained, pictures, table

FEW_PICTURES = 3


def show() -> None:
    st.header("Indices")
    view = session.dataset()
    entries = view.measurers(with_wavelet=False)
    top = st.columns([2, 3])
    with top[1]:
        label = url.choice("Measurer", list(session.needed(view, entries, "measurer")), "measurer")
    record = session.record(view, top[0], [entries[label]])
    tables = measurement_tables(record.measurements(entries[label]))
    left, right = st.columns(2, gap="large")
    with left:
        for title, own in tables.items():
            table(own, title)
    with right, explained():
        shown = record.explain_measurements(entries[label])
        if len(shown) > FEW_PICTURES and not any(picture.image for picture in shown):
            chart(panels_figure(shown), "panels")
        else:
            pictures(shown, "picture", 1)
