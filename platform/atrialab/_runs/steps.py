"""The steps of a run, and the identity of their methods and results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from atrialab._data.methods import Method
from atrialab._registry.code import code_digest, is_users
from atrialab._registry.discovery import registry
from atrialab._registry.specs import package_version, parameters_of, spec_of
from atrialab._runs.compute import needs_beats, needs_waves
from atrialab._store.blobs import key_of
from atrialab._store.database import Database
from atrialab._store.results import MethodRow, ensure_method

# A method to run, or labels that were imported.
Origin = Method | MethodRow
# For one record: the key of each step's result, by the step's index. Absent without its labels.
Keys = dict[int, str]


@dataclass(frozen=True)
class Step:
    """`beats` and `waves` index the earlier steps whose results this one works on."""

    index: int
    row: MethodRow
    method: Method | None
    beats: int | None = None
    waves: int | None = None
    depth: int = 0

    @property
    def inputs(self) -> list[int]:
        return [index for index in (self.beats, self.waves) if index is not None]


def method_key(method: Method, beats_key: str | None, waves_key: str | None) -> str:
    cls = type(method)
    return key_of(
        [cls.kind, cls.name, cls.version],
        parameters_of(method),
        {package: package_version(package) for package in cls.requires},
        code_digest(cls) if is_users(cls) or not registry().package_of(cls) else None,
        [beats_key, waves_key],
    )


def plan_steps(
    db: Database, finder: Origin, detectors: Sequence[Origin], others: Sequence[Method]
) -> list[Step]:
    """Each step once, after its inputs. What needs waves runs on every detector."""
    steps: dict[str, Step] = {}

    def add(origin: Origin, beats: Step | None = None, waves: Step | None = None) -> Step:
        if isinstance(origin, MethodRow):
            return steps.setdefault(origin.key, Step(len(steps), origin, None))
        beats = beats if needs_beats(origin) else None
        row = _method_row(origin, beats.row if beats else None, waves.row if waves else None)
        if row.key not in steps:
            steps[row.key] = Step(
                len(steps),
                replace(row, id=ensure_method(db, row)),
                origin,
                beats.index if beats else None,
                waves.index if waves else None,
                max((step.depth + 1 for step in (beats, waves) if step), default=0),
            )
        return steps[row.key]

    # A beat finder may reuse a detector's work. In this order, the detector's time is its own.
    for detector in detectors:
        if isinstance(detector, Method) and not needs_beats(detector):
            add(detector)
    beats = add(finder)
    sources = [add(detector, beats) for detector in detectors]
    for method in others:
        for waves in sources if needs_waves(method) else [None]:
            add(method, beats, waves)
    return list(steps.values())


def result_keys(steps: Sequence[Step], record_key: str, labels: Mapping[int, str]) -> Keys:
    """`labels` gives the keys of the record's imported results, by method id."""
    keys: Keys = {}
    for step in steps:
        if step.method is None:
            if step.row.id in labels:
                keys[step.index] = labels[step.row.id]
        elif all(index in keys for index in step.inputs):
            keys[step.index] = key_of(record_key, step.row.key, [keys[i] for i in step.inputs])
    return keys


def _method_row(method: Method, beats: MethodRow | None, waves: MethodRow | None) -> MethodRow:
    return MethodRow(
        key=method_key(method, beats.key if beats else None, waves.key if waves else None),
        kind=method.kind,
        name=method.name,
        version=method.version,
        spec=spec_of(method),
        parameters=parameters_of(method),
        citation=method.citation,
        seen=sorted(method.seen()),
        beats_method_id=beats.id if beats else None,
        waves_method_id=waves.id if waves else None,
    )
