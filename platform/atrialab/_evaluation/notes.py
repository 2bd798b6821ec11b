"""The sentences that go with a comparison's tables."""

from collections.abc import Mapping, Sequence

from atrialab._data.methods import Detector, RhythmClassifier
from atrialab._evaluation.detectors import Scored
from atrialab._evaluation.normalised import RANKED_RECORDS, RANKED_STRETCH_S, RANKED_STRETCHES
from atrialab._evaluation.rhythms import ScoredRhythm
from atrialab._store.contents import Entry

TOPICS = ("records", "detectors", "rhythms", "readers", "normalisers")


def on_records(names: int, records: int, subjects: int) -> list[str]:
    notes = []
    if names > records:
        notes.append(
            f"Of the {names} records, only {records} have different samples. Copies of one record "
            "are counted once."
        )
    if subjects < records:
        notes.append(
            f"The {records} records belong to {subjects} subjects. Intervals and tests take the "
            "records of a subject together."
        )
    return notes


def on_failures(entries: Sequence[Entry]) -> list[str]:
    notes = []
    for entry in entries:
        if failed := sum(result.status == "failed" for result in entry.results.values()):
            is_scored = entry.row.kind in (Detector.kind, RhythmClassifier.kind)
            missed = ", which count as misses" if is_scored else ""
            notes.append(f"{entry.label} failed on {failed} of the records{missed}.")
    return notes


def on_detectors(detectors: Sequence[Scored]) -> list[str]:
    notes = []
    if len({scored.ran.tobytes() for scored in detectors}) > 1:
        notes.append(
            "The detectors did not all run on the same records, so their scores are not "
            "comparable. Each paired difference uses the records that both detectors ran on."
        )
    if seen := [f"{s.entry.label} on {s.seen.sum()}" for s in detectors if s.seen.any()]:
        notes.append(
            f"Some detectors were trained or tuned on records of this dataset: {', '.join(seen)}. "
            "The unseen scores leave those records out, and they decide the order."
        )
    unseen = (scored.ran & ~scored.seen for scored in detectors)
    if seen and len({own.tobytes() for own in unseen if own.any()}) > 1:
        notes.append(
            "The unseen records differ from method to method. To compare two methods on the "
            "same records, read the paired differences."
        )
    return notes + _on_edits([scored.entry for scored in detectors])


def _on_edits(entries: Sequence[Entry]) -> list[str]:
    """Only a hash tells apart the results of a method that was edited and kept its version."""
    hashed = [entry for entry in entries if entry.label.endswith(f" #{entry.row.key[:6]}")]
    newest = {entry.row.spec: entry for entry in sorted(hashed, key=lambda entry: entry.row.id)}
    return [
        f"{spec} has results from different code. The newest is {entry.label}."
        for spec, entry in newest.items()
    ]


def on_rhythms(methods: Sequence[ScoredRhythm]) -> list[str]:
    notes = []
    if len({tuple(record.id for record in scored.records) for scored in methods}) > 1:
        notes.append(
            "The rhythm methods did not all run on the same records, so their scores are not "
            "comparable."
        )
    if seen := [f"{s.entry.label} ({s.seen.sum()})" for s in methods if s.seen.any()]:
        notes.append(
            f"Some rhythm methods were trained or tuned on records of this dataset: "
            f"{', '.join(seen)}. Their scores leave those records out. If a method has seen all "
            "records, they stay in, and its scores are better than you can expect on new patients."
        )
    return notes


def on_normalisers(methods: Mapping[Entry, object]) -> list[str]:
    """`methods` holds a text in the place of a method that cannot be had."""
    notes = [f"{entry.label}: {own}" for entry, own in methods.items() if isinstance(own, str)]
    if len(notes) < len(methods):
        notes.append(
            f"The normalisers are judged on a sample of the cycles: at most {RANKED_RECORDS} "
            f"records, and {RANKED_STRETCHES} stretches of {RANKED_STRETCH_S} s in each. The "
            "reference cycle is a readable sinus beat, and a record without one is left out."
        )
    return notes
