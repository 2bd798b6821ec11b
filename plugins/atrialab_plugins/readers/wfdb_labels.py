"""Reference labels from the annotation files beside a WFDB header."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from atrialab.plugin import ALL, Beats, Labels, Spans, Waves, canonical_lead
from atrialab_plugins.readers.wfdb_annotations import Marks
from atrialab_plugins.readers.wfdb_header import Header

BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
BEAT_SPAN_S = 0.4  # how far before a labelled QRS of the QT Database its P wave was looked for
SAME_BEAT_S = 0.15  # QRS marks of different leads that lie closer belong to one beat


def label_files(header: Header, leads: Sequence[str]) -> dict[str, Path]:
    """The annotation files that exist, by extension or, for LUDB's, by lead."""
    endings = {name: [name, name.upper()] for name in ("atr", "q1c", "pwave")}
    for lead in leads:
        if canonical_lead(lead) and re.fullmatch(r"\w+", lead):
            endings[lead] = [lead.lower(), f"atr_{lead.lower()}"]  # LUDB 1.0.1 and 1.0.0
    signal_files = {signal.file for signal in header.signals}
    found = {}
    for key, options in endings.items():
        for ending in options:
            path = header.path.with_suffix(f".{ending}")
            if path.name not in signal_files and path.is_file():
                found[key] = path
                break
    return found


def reference_labels(
    files: dict[str, Path], read: Callable[[Path], Marks], fs: float, samples: int
) -> list[Labels]:
    """Waves from `.q1c`, else `.pwave`, else a file a lead. Beats from `.atr`, else those."""
    if not files:
        return []
    beats = Beats.empty()
    if "q1c" in files:
        marks = read(files["q1c"])
        waves, spans, beats = _waves(marks, ALL, samples), _beat_spans(marks, fs), _beats(marks)
    elif "pwave" in files:
        peaks = np.unique(read(files["pwave"]).sample)
        waves = Waves(peak=peaks[(peaks >= 0) & (peaks < samples)])
        spans = Spans(start=0, stop=samples)
    else:
        leads = {lead: read(path) for lead, path in files.items() if lead != "atr"}
        waves = Waves.concat(_waves(marks, lead, samples) for lead, marks in leads.items())
        spans = Spans.concat(_lead_span(marks, lead) for lead, marks in leads.items())
        beats = _shared_beats(waves.of("QRS"), fs)
    if "atr" in files:
        beats = _beats(read(files["atr"]))
    beats = beats[(beats.sample >= 0) & (beats.sample < samples)]
    return [Labels(waves=waves, beats=beats, spans=spans)]


def _waves(marks: Marks, lead: str, samples: int) -> Waves:
    """Waves by the `( p )` convention. A bound is NaN where its bracket is missing."""
    at, symbol = marks
    onset, offset = np.full((2, len(at)), np.nan)
    onset[1:] = np.where(symbol[:-1] == "(", at[:-1], np.nan)
    offset[:-1] = np.where(symbol[1:] == ")", at[1:], np.nan)
    onset[(onset < 0) | (onset > at)] = np.nan
    offset[(offset >= samples) | (offset < at)] = np.nan
    inside = (at >= 0) & (at < samples)
    rows, kinds = [], []
    for kind, symbols in (("P", ["p"]), ("QRS", BEAT_SYMBOLS), ("T", ["t"])):
        own = np.flatnonzero(np.isin(symbol, symbols) & inside)
        rows.append(own[np.unique(at[own], return_index=True)[1]])
        kinds += [kind] * len(rows[-1])
    row = np.concatenate(rows)
    return Waves(kind=kinds, lead=lead, onset=onset[row], peak=at[row], offset=offset[row])


def _beats(marks: Marks) -> Beats:
    is_beat = np.isin(marks.symbol, BEAT_SYMBOLS)
    sample, first = np.unique(np.rint(marks.sample[is_beat]), return_index=True)
    return Beats(sample, marks.symbol[is_beat][first])


def _shared_beats(qrs: Waves, fs: float) -> Beats:
    """One beat at the middle of each group of QRS marks. LUDB calls all N, so no label is kept."""
    if not len(qrs):
        return Beats.empty()
    peaks = np.sort(qrs.peak)
    groups = np.split(peaks, np.flatnonzero(np.diff(peaks) > SAME_BEAT_S * fs) + 1)
    return Beats([group[len(group) // 2] for group in groups])


def _lead_span(marks: Marks, lead: str) -> Spans:
    qrs = marks.sample[marks.symbol == "N"]
    return Spans(lead=lead, start=qrs[0], stop=qrs[-1]) if len(qrs) else Spans.empty()


def _beat_spans(marks: Marks, fs: float) -> Spans:
    """Each labelled QRS, back to the end of the beat before it or for `BEAT_SPAN_S`."""
    starts, stops, previous = [], [], 0.0
    symbols = marks.symbol.tolist()
    for index, (at, symbol) in enumerate(zip(marks.sample.tolist(), symbols, strict=True)):
        if symbol not in "()ptu":
            starts.append(max(at - BEAT_SPAN_S * fs, previous))
            stops.append(at)
        if symbol not in "(p" and symbols[index - 1] != "p":
            previous = at
    return Spans(start=starts, stop=stops)
