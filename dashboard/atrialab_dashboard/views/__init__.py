"""One file a page. Streamlit would run a folder named `pages` by rules of its own."""
