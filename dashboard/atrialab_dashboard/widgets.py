"""What pages are made of. Streamlit reads most text as Markdown, so users' text goes as HTML."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from html import escape
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from atrialab import AtrialabError
from atrialab._api.views import RecordView
from atrialab._api.views.figures import figure_file, picture_figure
from atrialab.plugin import Picture
from atrialab_dashboard import navigation

STYLE = """<style>
.stMainBlockContainer { padding: 3rem 2.5rem; }
.note { padding: .5rem .9rem; border-radius: .4rem; background: #EAF3FA; font-size: .92rem; }
.note.problem { background: #FCECE4; }
.note.warning { background: #FFF6DD; }
.note.quiet { background: none; padding: 0; color: #666; font-size: .85rem; }
.heading { font-weight: 600; margin-top: .4rem; }
.grid { max-height: 32rem; overflow: auto; font-size: .88rem; }
.grid table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
.grid th, .grid td { padding: .25rem .6rem; text-align: left; border-bottom: 1px solid #E6E6E6; }
.grid td:first-child { white-space: nowrap; }
.grid th { position: sticky; top: 0; background: white; border-bottom-color: #444; }
</style>"""
MOST_ROWS = 500
MOST_PLACES = 8
FIGURE_FORMATS = ("pdf", "svg", "png")


def note(text: str, style: str = "") -> None:
    st.html(f'<div class="note {style}">{escape(text)}</div>')


def warnings(record: RecordView) -> None:
    """What the import said about the record. It belongs beside any of the record's values."""
    if record.stored.notes:
        note(f"From the import of this record: {' '.join(record.stored.notes)}", "warning")


def facts(record: RecordView) -> None:
    stored = record.stored
    columns = {"subject": stored.subject, **stored.metadata}
    texts = {name: f"{v:.12g}" if isinstance(v, float) else v for name, v in columns.items()}
    known = [f"{name}: {value}" for name, value in texts.items() if value not in (None, "")]
    note(" · ".join([f"{stored.fs:g} Hz, {record.duration_s:g} s", *stored.tags, *known]), "quiet")


def heading(text: str) -> None:
    st.html(f'<div class="heading">{escape(text)}</div>')


def table(frame: pd.DataFrame, title: str = "") -> None:
    if not len(frame):
        return
    if title:
        heading(title)
    rows = [frame.columns, *frame.head(MOST_ROWS).itertuples(index=False)]
    cells = (
        "".join(f"<{tag}>{escape(_text(value))}</{tag}>" for value in row)
        for tag, row in zip(["th"] + ["td"] * MOST_ROWS, rows, strict=False)
    )
    st.html(f'<div class="grid"><table><tr>{"</tr><tr>".join(cells)}</tr></table></div>')
    if len(frame) > MOST_ROWS:
        note(f"The first {MOST_ROWS} of {len(frame)} rows.", "quiet")


def chart(figure: go.Figure, key: str, title: str = "") -> None:
    _chart(figure, key, title)


def clickable(figure: go.Figure, key: str, title: str = "") -> list[Any] | None:
    """The `customdata` of the point that was clicked, with its x at the end."""
    event = _chart(figure, key, title, on_select="rerun", selection_mode="points")
    for point in event.selection.points:
        data = point.get("customdata") or []
        return [*(data.values() if isinstance(data, dict) else data), point.get("x")]
    return None


def newly_clicked(figure: go.Figure, key: str, title: str = "") -> list[Any] | None:
    """A click once only, since the figure stays selected while other widgets change."""
    click, earlier = clickable(figure, key, title), st.session_state.get(f"clicked_{key}")
    st.session_state[f"clicked_{key}"] = click
    return click if click != earlier else None


def pictures(shown: Sequence[Picture], key: str, columns: int, height: int = 320) -> None:
    for first in range(0, len(shown), columns):
        row = zip(st.columns(columns), shown[first : first + columns], strict=False)
        for place, (column, picture) in enumerate(row, first):
            with column:
                chart(picture_figure(picture, height), f"{key}_{place}", picture.title)


def places(title: str, dataset: str, rows: pd.DataFrame) -> None:
    """Links to the Record page. `rows` has `record`, `time_s` and `what`, and perhaps `lead`."""
    heading(title if len(rows) else f"{title}: none")
    listing = st.container(gap=None)
    for row in rows.head(MOST_PLACES).to_dict("records"):
        lead = row.get("lead") if row.get("lead") != "all" else None
        at = f" at {row['time_s']:.1f} s" if pd.notna(row["time_s"]) else ""
        time_s = float(row["time_s"]) if at else None
        with listing.container(horizontal=True, vertical_alignment="center"):
            view = {"dataset": dataset, "record": row["record"], "t": time_s, "lead": lead}
            navigation.link("record", ":blue[Open]", **view, length="4" if at else None)
            st.text(f"Record {row['record']}{f', lead {lead}' if lead else ''}{at}: {row['what']}")


@contextmanager
def explained() -> Iterator[None]:
    """A part of a page that cannot be made says why, and the rest is shown."""
    try:
        yield
    except AtrialabError as error:
        text = str(error)
        note(text if text.endswith(".") else f"{text}.")


def _chart(figure: go.Figure, key: str, title: str, **options: Any) -> Any:
    with st.container(horizontal=True, vertical_alignment="bottom", horizontal_alignment="right"):
        if title:
            heading(title)
        with st.popover("Save", type="tertiary", key=f"save_{key}"):
            for ending in FIGURE_FORMATS:
                content, name = partial(figure_file, figure, ending, title), f"{key}.{ending}"
                st.download_button(
                    ending.upper(), content, name, key=f"save_{name}", on_click="ignore"
                )
    config = {
        "displaylogo": False,
        "showSendToCloud": False,
        "toImageButtonOptions": {"format": "svg"},
    }
    height = figure.layout.height
    return st.plotly_chart(figure, key=key, theme=None, config=config, height=height, **options)


def _text(value: object) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:.4g}" if abs(value) < 1e3 else f"{value:.0f}"
    return str(value)
