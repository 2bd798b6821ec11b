"""The forms for reading files and for a method's parameters."""

from typing import Any

import streamlit as st

from atrialab_dashboard import session

_SHIPPED = "(shipped)"
_UNITS = (None, "mV", "uV", "V", "nV", "counts")


def reading_form() -> dict[str, Any]:
    """The options of `Store.import_files`. Each label names the flag that messages speak of."""
    options: dict[str, Any] = {}
    left, right = st.columns(2)
    options["fs"] = left.number_input(
        "Rate in Hz (`--fs`)", value=None, format="%g", help="For files that state none."
    )
    options["units"] = right.selectbox(
        "Unit (`--units`)",
        _UNITS,
        format_func=lambda unit: unit or "as the files say",
        help="It takes the place of the files' own unit.",
    )
    left, right = st.columns(2)
    options["gain"] = left.number_input(
        "Counts per mV (`--gain`)",
        value=None,
        format="%g",
        help="It takes the place of the files' own gains. LUDB needs 1000.",
    )
    options["leads"] = right.text_input(
        "Channels to read (`--leads`)", placeholder="all ECG leads", help="For example: II,V1"
    )
    options["lead_names"] = st.text_input(
        "Names for unnamed leads (`--lead-names`)",
        help="In the file's order. For example: I,II,III,aVR,aVL,aVF,V1,V2,V3,V4,V5,V6",
    )
    left, right = st.columns(2)
    options["variable"] = left.text_input(
        "Array (`--variable`)", help="For a MATLAB, HDF5 or npz file that holds several."
    )
    options["subject_from"] = right.text_input(
        "Subject (`--subject-from`)",
        help="A regular expression that finds the subject in a file's path, such as `Person_\\d+`.",
    )
    return {name: None if value == "" else value for name, value in options.items()}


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
