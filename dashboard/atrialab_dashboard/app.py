"""The dashboard's entry: `atrialab dashboard` hands this file to Streamlit."""

import streamlit as st

from atrialab import AtrialabError
from atrialab_dashboard import navigation, session
from atrialab_dashboard.widgets import STYLE, note


def main() -> None:
    st.set_page_config(page_title="atrialab", page_icon=":material/ecg:", layout="wide")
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
