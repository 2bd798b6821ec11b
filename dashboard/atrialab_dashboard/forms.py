"""Forms made from a method's parameters."""

from typing import Any

import streamlit as st

from atrialab_dashboard import session

_SHIPPED = "(shipped)"


def spec_form(method: dict[str, Any]) -> str:
    """The spec, with the parameters that were changed."""
    changed = []
    for parameter in method["parameters"]:
        key = f"{method['kind']}.{method['name']}.{parameter['name']}"
        value = _field(method["name"], parameter, key)
        if value not in (parameter["default"], None, "", _SHIPPED):
            changed.append(f"{parameter['name']}={value}")
    return f"{method['name']}:{','.join(changed)}".rstrip(":")


def _field(method: str, parameter: dict[str, Any], key: str) -> Any:
    label, default, kind = f"`{parameter['name']}`", parameter["default"], parameter["type"]
    common: dict[str, Any] = {"key": key, "help": parameter["description"]}
    if choices := parameter["choices"]:
        return st.selectbox(
            label, choices, choices.index(default) if default in choices else None, **common
        )
    if kind == "bool":
        return st.checkbox(label, bool(default), **common)
    if kind == "model":
        models = [model["name"] for model in session.store().models() if model["method"] == method]
        return st.selectbox(label, [_SHIPPED, *models], **common)
    if kind == "wavelet":
        names = dict.fromkeys([default, *(own["name"] for own in session.store().wavelets())])
        return st.selectbox(label, list(names), accept_new_options=True, **common)
    if kind in ("int", "float") and not isinstance(default, list | str):
        number: Any = int if kind == "int" else float
        low, high, value = (
            None if own is None else number(own)
            for own in (parameter["minimum"], parameter["maximum"], default)
        )
        return st.number_input(
            label, low, high, value, format="%g" if kind == "float" else None, **common
        )
    text = "" if default is None else str(default)
    typed = st.text_input(label, text, **common)
    return default if typed == text else typed
