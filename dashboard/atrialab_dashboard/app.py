"""The dashboard's entry: `atrialab dashboard` hands this file to Streamlit."""

import streamlit as st

from atrialab import AtrialabError
from atrialab_dashboard import navigation, session
from atrialab_dashboard.widgets import STYLE, note

# Our own, since the browser would fetch one of Streamlit's from a server outside.
_ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24"><path fill="none" '
    'stroke="#0072B2" stroke-width="2" d="M0 17h2q3-9 6 0h4l3-14 3 18 2-4h4"/></svg>'
)


def main() -> None:
    st.set_page_config(page_title="atrialab", page_icon=_ICON, layout="wide")
    st.html(STYLE)
    page = st.navigation(navigation.sections(), expanded=True)
    try:
        session.begin()
        page.run()
    except AtrialabError as error:
        note(str(error), "problem")
    st.sidebar.caption("atrialab is for research, not diagnosis.")


if __name__ == "__main__":
    main()
