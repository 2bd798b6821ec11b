"""Lead names, and the relations between the limb leads."""

import re
import unicodedata
from collections.abc import Collection, Sequence

from atrialab._errors import unknown

ALL = "all"
LIMB_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF")
CHEST_LEADS = ("V1", "V2", "V3", "V4", "V5", "V6")
FRANK_LEADS = ("X", "Y", "Z")

# Each limb lead as a sum of I and II (Einthoven, Goldberger).
LIMB_WEIGHTS = {
    "I": (1.0, 0.0),
    "II": (0.0, 1.0),
    "III": (-1.0, 1.0),
    "aVR": (-0.5, -0.5),
    "aVL": (1.0, -0.5),
    "aVF": (-0.5, 1.0),
}

_OTHER_LEADS = (
    *("V", "V7", "V8", "V9", "V1R", "V2R", "V3R", "V4R", "V5R", "V6R", "-aVR"),
    *("MLI", "MLII", "MLIII", "MCL", "ES", "AS", "AI"),
    *(f"{prefix}{n}" for prefix in ("MCL", "CM", "CC", "CS", "ML", "MV") for n in range(1, 7)),
)
_CANONICAL = {
    **{name.lower(): name for name in (*LIMB_LEADS, *CHEST_LEADS, *FRANK_LEADS, *_OTHER_LEADS)},
    **{f"v{name.lower()}": name for name in FRANK_LEADS},
    **{"di": "I", "dii": "II", "diii": "III"},
}
_DECORATION = re.compile(
    r"mdc_ecg_lead|(e[ck]g|lead|ableitung|d[ée]riva(tion|ción|zione)|отведение|导联|導程|誘導|유도)[\s_]*-?"
    r"|-ref$|[\s_:.'\"]",
    re.IGNORECASE,
)
_BRACKETS = re.compile(r"[(\[](.*?)[)\]]")


def canonical_lead(name: str) -> str | None:
    """The usual spelling of a lead (`avr`, `Lead I (Einthoven)`), or None for another name."""
    name = unicodedata.normalize("NFKC", name).strip()  # Ⅱ is II
    if re.search(r"(^|\s)-avr$", name, re.IGNORECASE):
        return "-aVR"
    bare = _DECORATION.sub("", _BRACKETS.sub("", name))
    if not bare and (inside := _BRACKETS.search(name)) and inside[1] != "V":  # `ECG (II)`
        bare = _DECORATION.sub("", inside[1])
    return _CANONICAL.get(bare.lower())


def spelt_as(known: Collection[str], wanted: Sequence[str]) -> list[str]:
    """The `known` leads that a user means by some names, or by lists of them with commas."""
    texts = [wanted] if isinstance(wanted, str) else wanted
    names = [name for text in texts for name in ([text] if text in known else text.split(","))]
    leads = [name if name in known else canonical_lead(name) or name.strip() for name in names]
    for lead in leads:
        if lead not in known:
            raise unknown("lead", lead, known)
    return list(dict.fromkeys(leads))
