"""The Streamlit dashboard, one file a page."""
