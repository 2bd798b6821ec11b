"""From specs to stored methods, and back."""

import warnings
from contextlib import suppress
from functools import partial

from atrialab._data.methods import BeatFinder, Detector, Method, RhythmClassifier
from atrialab._data.source import REFERENCE
from atrialab._errors import AtrialabWarning, InputError
from atrialab._registry.defaults import DEFAULTS
from atrialab._registry.discovery import registry
from atrialab._registry.specs import Spec, create, spec_of
from atrialab._runs.planning.steps import MethodOrLabels, method_key
from atrialab._store.assets import find_asset
from atrialab._store.contents import Contents, Entry
from atrialab._store.database import Database
from atrialab._store.index import label_methods
from atrialab._store.results import MethodRow


def method_of(db: Database, kind: str, spec: Spec | None) -> Method:
    method = create(kind, spec, partial(find_asset, db))
    registry().check_name_is_free(type(method))
    return method


def method_or_labels(db: Database, dataset: str, kind: str, spec: Spec | None) -> MethodOrLabels:
    """The method that `spec` chooses, or else the dataset's labels of that name."""
    if isinstance(spec, str) and all(e.cls.name != spec for e in registry().entries(kind)):
        for row in label_methods(db, dataset):
            if (row.kind, row.name) == (kind, spec):
                return row
        if spec == REFERENCE:
            what = {Detector.kind: "waves", BeatFinder.kind: "beats"}.get(kind, kind)
            raise InputError(f"{dataset} has no reference {what}. Name a method, or import labels.")
    return method_of(db, kind, spec)


def matching(contents: Contents, kind: str, spec: Spec) -> list[Entry]:
    """The stored methods that `spec` stands for: one for each input that it ran on."""
    entries = contents.of(kind)
    exact = [entry for entry in entries if entry.label == spec]
    if exact and (exact[0].row.imported or exact[0].row.spec != spec):
        return exact
    try:
        method = method_of(contents.db, kind, spec)
    except InputError:
        if named := [entry for entry in entries if entry.row.spec == spec]:
            return named  # its plugin is gone, and its results are not
        raise
    if current := [entry for entry in entries if _is_same(contents, entry, method)]:
        return current
    if older := [entry for entry in entries if entry.row.spec == spec_of(method)]:
        text = f"The results of {spec_of(method)} come from another version. Run it to renew them."
        warnings.warn(text, AtrialabWarning, stacklevel=2)
        return older
    raise _not_run(contents, kind, spec_of(method))


def on_inputs(
    contents: Contents,
    entries: list[Entry],
    beat_finder: Spec | None,
    detector: Spec | None = None,
    rhythm: Spec | None = None,
) -> list[Entry]:
    """Those that worked on the beats, the waves and the rhythm of these methods."""
    for kind, spec, link in (
        (BeatFinder.kind, beat_finder, "beats_method_id"),
        (Detector.kind, detector, "waves_method_id"),
        (RhythmClassifier.kind, rhythm, "rhythm_method_id"),
    ):
        if spec is not None:
            sources = {None, *(entry.row.id for entry in matching(contents, kind, spec))}
            name = entries[0].row.spec
            entries = [entry for entry in entries if getattr(entry.row, link) in sources]
            if not entries:
                raise InputError(f"{name} has not run with --{kind} {spec}. Run it so first.")
    return entries


def choose(
    contents: Contents,
    kind: str,
    spec: Spec | None,
    beat_finder: Spec | None = None,
    detector: Spec | None = None,
) -> Entry:
    """Without a spec: the default method, or else the only one that has results."""
    entries = contents.of(kind)
    if spec is None:
        computed = {entry.row.spec for entry in entries if not entry.row.imported}
        specs = computed or {entry.row.spec for entry in entries}
        if not specs:
            raise _not_run(contents, kind, DEFAULTS[kind])
        if len(specs) > 1 and DEFAULTS[kind] not in specs:
            raise InputError(f"Choose one with --{kind}: {', '.join(sorted(specs))}.")
        spec = DEFAULTS[kind] if DEFAULTS[kind] in specs else specs.pop()

    def preference(entry: Entry) -> tuple[bool, int]:
        inputs = _inputs(contents, entry)
        return all(row is None or row.spec == DEFAULTS[row.kind] for row in inputs), entry.row.id

    found = on_inputs(contents, matching(contents, kind, spec), beat_finder, detector)
    return max(found, key=preference)


def installed(contents: Contents, entry: Entry) -> Method:
    """The method that made the results, to draw or rebuild something from them."""
    with suppress(InputError):
        method = method_of(contents.db, entry.row.kind, entry.row.spec)
        if _is_same(contents, entry, method):
            return method
    raise InputError(
        f"This needs version {entry.row.version} of {entry.row.name} installed, which made these "
        "results. The stored values are still there. Install that version, or run the method again."
    )


def _inputs(contents: Contents, entry: Entry) -> list[MethodRow | None]:
    return [contents.methods[own] if own else None for own in entry.row.input_ids]


def _is_same(contents: Contents, entry: Entry, method: Method) -> bool:
    keys = (row.key if row else None for row in _inputs(contents, entry))
    return entry.row.name == method.name and method_key(method, *keys) == entry.row.key


def _not_run(contents: Contents, kind: str, spec: str) -> InputError:
    others = ", ".join(entry.label for entry in contents.of(kind))
    return InputError(
        f"{contents.dataset} has no results of {spec}{f', only of {others}' if others else ''}. "
        f"Run: atrialab run --dataset {contents.dataset} --{kind} {spec}"
    )
