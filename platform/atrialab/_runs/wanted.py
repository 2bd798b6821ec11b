"""The methods that someone asks for, as the steps of a run."""

from collections.abc import Sequence
from dataclasses import dataclass

from atrialab._data.methods import BeatFinder, Classifier, Detector, Measurer, Method, Normaliser
from atrialab._registry.specs import Spec
from atrialab._runs.choosing import method_of, origin_of
from atrialab._runs.compute import needs_waves
from atrialab._runs.steps import Step, plan_steps
from atrialab._store.database import Database

Specs = Spec | Sequence[Spec]


@dataclass(frozen=True, kw_only=True)
class Wanted:
    beat_finder: Spec | None = None
    detectors: Specs = ()
    classifiers: Specs = ()
    normalisers: Specs = ()
    measurers: Specs = ()

    def steps(self, db: Database, dataset: str) -> list[Step]:
        """The default detector joins in if waves are needed, or if nothing at all is named."""
        others = self.others(db)
        named: list[Spec | None] = [*listed(self.detectors)]
        if not named and (any(map(needs_waves, others)) or not (others or self.beat_finder)):
            named = [None]
        detectors = [origin_of(db, dataset, Detector.kind, spec) for spec in named]
        finder = origin_of(db, dataset, BeatFinder.kind, self.beat_finder)
        return plan_steps(db, finder, detectors, others)

    def others(self, db: Database) -> list[Method]:
        kinds = {
            Classifier.kind: self.classifiers,
            Normaliser.kind: self.normalisers,
            Measurer.kind: self.measurers,
        }
        return [method_of(db, kind, spec) for kind, own in kinds.items() for spec in listed(own)]


def listed(specs: Specs) -> list[Spec]:
    return [specs] if isinstance(specs, str | Method | type) else list(specs or ())
