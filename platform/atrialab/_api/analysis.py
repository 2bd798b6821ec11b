"""One call from a signal to its waves, with no store."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from atrialab._api.reading import AnyPath, open_signal, read_options
from atrialab._data.leads import spelt_as
from atrialab._data.record import Record
from atrialab._data.recording import Recording
from atrialab._data.tables import Beats, Classes, Measurements, Table, Waves
from atrialab._errors import AtrialabWarning, Skip
from atrialab._registry.specs import Spec, create, spec_of
from atrialab._runs.compute import OUTPUTS, compute_all, needs_beats, needs_waves

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go


@dataclass(frozen=True)
class Analysis:
    """What `analyse` found. Positions are 0-based samples at the record's rate, `fs`."""

    _recording: Recording = field(repr=False)
    _beat_finder: Spec | None = field(repr=False)
    _found: dict[str, Table] = field(default_factory=dict, repr=False)
    # The spec of each kind of method that ran.
    methods: dict[str, str] = field(default_factory=dict)
    # Why a kind of method gave nothing, where it was skipped.
    skipped: dict[str, str] = field(default_factory=dict)

    @property
    def fs(self) -> float:
        return self._recording.fs

    @cached_property
    def waves(self) -> "pd.DataFrame":
        """One row a P wave: lead, onset, peak, offset, confidence."""
        return self._waves().of("P").to_frame().drop(columns="kind")

    @cached_property
    def all_waves(self) -> "pd.DataFrame":
        """P, QRS and T waves, told apart by the column `kind`."""
        return self._waves().to_frame()

    @cached_property
    def beats(self) -> "pd.DataFrame":
        """One row a beat, at its `sample`."""
        return self._beats().to_frame()

    @cached_property
    def classes(self) -> "pd.DataFrame":
        """One row a P wave and lead; empty unless a classifier was named."""
        return self._found.get("classifier", Classes.empty()).to_frame()

    @cached_property
    def measurements(self) -> "pd.DataFrame":
        """One row a value; empty unless a measurer was named."""
        return self._found.get("measurer", Measurements.empty()).to_frame()

    def plot(
        self, start_s: float = 0, duration_s: float = 10, leads: Sequence[str] | None = None
    ) -> "go.Figure":
        """The trace on ECG paper with the P waves over it. Outside a notebook, call `.show()`."""
        from atrialab._figures.trace import trace_figure

        start = round(start_s * self.fs)
        record = self._recording.window(start, start + round(duration_s * self.fs))
        waves = {self.methods["detector"]: self.waves}
        return trace_figure(
            record.select(spelt_as(record.leads, leads)) if leads else record, waves
        )

    def _waves(self) -> Waves:
        waves = self._found.get("detector")
        return waves if isinstance(waves, Waves) else Waves.empty()

    def _beats(self) -> Beats:
        if "beat-finder" not in self._found:
            self._run("beat-finder", self._beat_finder)
        beats = self._found["beat-finder"]
        assert isinstance(beats, Beats)
        return beats

    def _run(self, kind: str, spec: Spec | None) -> None:
        method = create(kind, spec)
        self.methods[kind] = spec_of(method)
        beats = self._beats() if needs_beats(method) else Beats.empty()
        try:
            if needs_waves(method) and "detector" in self.skipped:
                raise Skip(self.skipped["detector"])
            self._found[kind] = compute_all(method, self._recording, beats, self._waves())
        except Skip as skip:
            self._found[kind] = OUTPUTS[kind].empty()
            if str(skip) not in self.skipped.values():
                warnings.warn(f"{method.name} was skipped: {skip}.", AtrialabWarning, stacklevel=3)
            self.skipped[kind] = str(skip)


def analyse(
    signal: AnyPath | ArrayLike | Record,
    fs: float | None = None,
    detector: Spec | None = None,
    *,
    beat_finder: Spec | None = None,
    classifier: Spec | None = None,
    measurer: Spec | None = None,
    leads: Sequence[str] | None = None,
    units: str | None = None,
    gain: float | None = None,
) -> Analysis:
    """Find the P waves of one record.

    Args:
        signal: an array (samples[, leads]) in mV with NaN for gaps, a `Record`, or a file's path.
        fs: the rate in Hz. An array needs it, as does a file that has none.
        detector: a spec such as "gabor", or a method. The default is the most accurate.
        beat_finder: likewise, for the methods that need beats.
        classifier, measurer: run on the detector's waves, if named.
        leads: the names of an array's columns, or the channels to read from a file.
        units, gain: as for `read`.
    """
    recording = open_signal(signal, read_options(fs, units, leads, gain))
    analysis = Analysis(recording, beat_finder)
    analysis._run("detector", detector)
    for kind, spec in (("classifier", classifier), ("measurer", measurer)):
        if spec is not None:
            analysis._run(kind, spec)
    return analysis
