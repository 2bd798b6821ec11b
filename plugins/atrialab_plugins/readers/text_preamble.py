"""What the lines above a table say about rate, unit and lead. All else in them is ignored."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from atrialab.plugin import InputError, canonical_lead
from atrialab_plugins.readers.text_cells import bare
from atrialab_plugins.readers.text_lines import COMMENT

VOLTAGE = r"(?:[mµun]?v|(?:milli|mi[ck]ro|nano)?volts?|мк?в)"
SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunden", "с"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds", "мс"), 1e-3),
    **dict.fromkeys(("us", "µs", "usec", "micros", "microsecond", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanosecond", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hour", "hours"), 3600.0),
}

_NUMBER = r"(?P<value>\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
_BETWEEN = r"(?:[\W_]*(?:in )?(?P<before>k?hz|hertz|[mµu]?s(?:ec)?)\b)?[^\w-]*"
_RATE = re.compile(
    r"(?:sampl\w*[ _-]?(?:rate|freq[a-z]*)|\b(?:fs|sfreq|srate|sampled at)|^rate|abtast(?:rate|freq"
    r"uenz)|messrate|[ée]chantillonnage|muestreo|campionamento|amostragem|samples per second)"
    rf"{_BETWEEN}{_NUMBER} ?(?P<unit>k?hz|hertz)?"
)
_RATE_BY_UNIT = re.compile(rf"{_NUMBER}\s?(?P<unit>hertz|samples?/s(?:ec)?|sps)\b")
_INTERVAL = re.compile(
    rf"(?:sampl\w*[ _-]?(?:interval|period)|^interval|^dt){_BETWEEN}{_NUMBER} ?(?P<unit>[mµu]?s)?"
)
_INTERVAL_BY_UNIT = re.compile(rf"{_NUMBER} ?(?P<unit>[mµu]?s)(?:ec)?/sample")
_PAIR = re.compile(r"(?P<key>[^:=,;\t]+)[:=,;\t]+(?P<value>.*)")
_UNIT_KEY = re.compile(r"(\w+ )?(units?|unitname|einheit|unité|unidade?|unità|eenheid|enhet)")
_LEAD_KEY = re.compile(r"leads?|labels?|channels?|channeltitle|columns|signals?|ableitung")


@dataclass
class Preamble:
    rates: set[float] = field(default_factory=set)
    units: list[str] = field(default_factory=list)  # one for all signals, or one each
    names: list[str] = field(default_factory=list)
    counter_bits: int = 0  # of a sample counter in the first column


def read_preamble(lines: Sequence[str], separator: str) -> Preamble:
    found = Preamble()
    for line in lines:
        text = bare(COMMENT.sub("", line, count=1) if COMMENT.match(line) else line)
        if text.startswith("{") and '"sampling rate"' in text and '"column"' in text:
            return _opensignals(text)
        found.rates |= _rates(text[:500].lower(), separator)
        if pair := _PAIR.fullmatch(text):
            key = bare(pair["key"]).lower()
            values = [bare(v) for v in re.split(r"[,;\t]", pair["value"]) if bare(v)]
            if _UNIT_KEY.fullmatch(key):
                found.units = values
            elif _LEAD_KEY.fullmatch(key) and not all(value.isdigit() for value in values):
                found.names = values
            elif len(values) == 1 and re.fullmatch(r"\w+\sI", values[0]) and _is_lead(key):
                found.names = ["I"]  # a watch, in any language: `Derivación,Derivación I`
    return found


def is_statement(line: str) -> bool:
    """Whether `line` is a key with its value, and so does not name columns."""
    pair = _PAIR.fullmatch(bare(line))
    if not pair:
        return False
    key = bare(pair["key"]).lower()
    personal = re.search(r"name|patient|birth|geburt|subject", key) and not canonical_lead(key)
    stated = _UNIT_KEY.fullmatch(key) or _rates(line[:500].lower(), ",")
    return bool(stated or (personal and len(re.findall(r"[^,;\t]+", line)) <= 2))


def _is_lead(key: str) -> bool:
    return key.startswith(("deriv", "dériv", "afleid", "avled", "afled"))


def _rates(text: str, separator: str) -> set[float]:
    if re.search(r"filter|pass|notch|heart|pulse|mains", text.partition("sampl")[0]):
        return set()
    if found := _RATE.search(text) or _RATE_BY_UNIT.search(text):
        unit = found["unit"] or found.groupdict().get("before") or ""
        number = found["value"]
        if separator == "," and not found["unit"]:  # `Sample rate,500,500`
            number = number.partition(",")[0]
        value = float(number.replace(",", "."))
        thousands = value < 50 and re.fullmatch(r"[1-9]\d?[.,]\d{3}", number)  # `1,000 Hz`
        return {value * 1000 if unit == "khz" or thousands else value} - {0.0}
    if found := _INTERVAL.search(text) or _INTERVAL_BY_UNIT.search(text):
        unit = found["unit"] or found.groupdict().get("before") or ""
        if step_s := float(found["value"].replace(",", ".")) * SECONDS.get(unit, 0):
            return {round(1 / step_s, 6)}
    return set()


def _opensignals(text: str) -> Preamble:
    """One entry a device. Its columns are named by port, and its sensors listed beside them."""
    found = Preamble()
    try:
        for device in sorted(json.loads(text).values(), key=lambda one: one.get("position", 0)):
            sensors = dict(zip(device["label"], device["sensor"], strict=True))
            columns = device["column"]
            analogue = columns[len(columns) - len(sensors) :]
            sensors |= dict(zip(analogue, device["sensor"], strict=True))
            found.rates.add(float(device["sampling rate"]))
            found.names += [str(sensors.get(column, column)) for column in columns]
            unit = "mV" if device.get("convertedValues") else "counts"
            found.units += [unit if "ECG" in str(sensors.get(c)) else "" for c in columns]
            bits = device.get("resolution", [])
            if len(bits) == len(columns) and not found.counter_bits:
                found.counter_bits = min(int(bits[0]), 32)
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError("its OpenSignals header is damaged. Export it again.") from None
    return found
