"""Which of a file's channels are ECG leads, and what their units mean."""

import re
from collections.abc import Sequence

from atrialab._data.leads import FRANK_LEADS, canonical_lead
from atrialab._data.source import Channel, ReadOptions
from atrialab._errors import InputError

COUNTS = "counts"
_MILLIVOLTS = {
    **{"v": 1e3, "mv": 1.0, "uv": 1e-3, "nv": 1e-6},
    **{"volt": 1e3, "millivolt": 1.0, "microvolt": 1e-3, "nanovolt": 1e-6},
}
_RAW_UNITS = {"", "count", "adu", "adc", "raw", "lsb", "nu", "au", "a.u."}


def millivolts_per(unit: str) -> float | None:
    """How many mV one `unit` is, or None if it is no voltage."""
    return _MILLIVOLTS.get(_plain(unit))


def choose_channels(
    channels: Sequence[Channel], options: ReadOptions
) -> tuple[list[int], list[str]]:
    """The indices of the ECG channels, or of those in `options.leads`, and notes on the rest."""
    names = [channel.name for channel in channels]
    if options.leads:
        chosen = list(dict.fromkeys(i for lead in options.leads for i in _find(lead, names)))
    else:
        chosen = _ecg_channels(channels)
    if not chosen:
        raise InputError(
            f"no channel is named like an ECG lead ({', '.join(names) or 'there are none'}). "
            "Name the ones to use with --leads."
        )
    rest = [name for index, name in enumerate(names) if index not in chosen]
    return chosen, [f"Channels left out: {', '.join(rest)}."] if rest else []


def _plain(unit: str) -> str:
    return unit.strip().lower().replace("µ", "u").replace("μ", "u").removesuffix("s")


def _ecg_channels(channels: Sequence[Channel]) -> list[int]:
    def electric(unit: str) -> bool:
        return millivolts_per(unit) is not None or (_plain(unit) in _RAW_UNITS and unit != "s")

    def named_as_ecg(channel: Channel) -> bool:
        lead = canonical_lead(channel.name)
        if lead in FRANK_LEADS and len(channel.name) == 1:  # or an accelerometer's axes
            return millivolts_per(channel.unit) is not None
        return bool(lead or re.search(r"e[ck]g|^lead|^d\d$|^mod", channel.name, re.IGNORECASE))

    return [i for i, c in enumerate(channels) if electric(c.unit) and named_as_ecg(c)]


def _find(lead: str, names: Sequence[str]) -> list[int]:
    def spelling(name: str) -> str:
        return (canonical_lead(name) or name).strip().casefold()

    found = [index for index, name in enumerate(names) if spelling(name) == spelling(lead)]
    if not found:
        raise InputError(f"there is no channel {lead!r}. Give --leads from: {', '.join(names)}.")
    return found
