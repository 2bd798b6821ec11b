"""How much fibrillation and atrial ectopy a record has."""

from collections.abc import Iterable, Iterator, Mapping
from typing import ClassVar

import numpy as np

from atrialab.plugin import (
    Beats,
    Definition,
    Field,
    FloatArray,
    Measurements,
    Measurer,
    Record,
    Rhythm,
    Skip,
    Waves,
)
from atrialab_plugins.rhythm import events
from atrialab_plugins.rhythm.episodes import FIBRILLATION, FLUTTER, NOISE
from atrialab_plugins.rhythm.events import Events

EXCESSIVE_PER_HOUR = 30
EXCESSIVE_RUN = 20
UNREADABLE = "no part of the record has a readable rhythm"
NO_ORGANISED_RHYTHM = "the readable rhythm is all fibrillation or flutter"
NO_TYPES = "the rhythm gives no beat types"

DEFINITIONS = {
    "readable_time": Definition(
        "Readable time", "The time that has a rhythm and is neither noise nor a gap."
    ),
    "fibrillation_burden": Definition(
        "Fibrillation burden",
        "The share of the readable time that is atrial fibrillation, short episodes included.",
    ),
    "fibrillation_episodes": Definition(
        "Fibrillation episodes",
        "The number of episodes of atrial fibrillation that last 30 s or more. "
        "Up to 30 s of noise does not end an episode.",
    ),
    "longest_fibrillation": Definition(
        "Longest fibrillation", "The readable time of the longest episode of atrial fibrillation."
    ),
    "flutter_burden": Definition(
        "Flutter burden", "The share of the readable time that is atrial flutter."
    ),
    "atrial_ectopics": Definition(
        "Atrial ectopics",
        "The number of supraventricular ectopic beats outside fibrillation, flutter and noise. "
        "The beats of couplets and runs are included.",
    ),
    "atrial_ectopics_per_hour": Definition(
        "Atrial ectopics per hour outside AF",
        "Atrial ectopics for each readable hour outside fibrillation and flutter.",
    ),
    "atrial_couplets": Definition(
        "Atrial couplets", "The number of times that exactly two atrial ectopics come in a row."
    ),
    "atrial_runs": Definition(
        "Atrial runs", "The number of times that three or more atrial ectopics come in a row."
    ),
    "longest_atrial_run": Definition(
        "Longest atrial run", "The largest number of atrial ectopics in a row."
    ),
    "excessive_atrial_ectopy": Definition(
        "Excessive atrial ectopy",
        "Yes if there are 30 or more atrial ectopics an hour, or a run of 20 or more "
        "(Binici et al. 2010).",
    ),
    "ventricular_ectopics": Definition(
        "Ventricular ectopics",
        "The number of ventricular ectopic beats outside fibrillation, flutter and noise.",
    ),
    "nonconducted_p_waves": Definition(
        "Non-conducted P waves",
        "The number of visible P waves that no QRS follows within 600 ms and before the next "
        "P wave, outside fibrillation, flutter and noise.",
    ),
}


class AtrialBurden(Measurer):
    """Readable time, fibrillation burden, atrial ectopy, and P waves that no QRS follows.

    It counts what the rhythm method found, so its values are only as right as that rhythm.
    Episodes and runs that cross the windows of a long record are counted once and whole.
    """

    name: ClassVar[str] = "atrial-burden"
    version: ClassVar[str] = "1"
    citation: ClassVar[str] = (
        "Binici et al. (2010): Excessive supraventricular ectopic activity and increased risk of "
        "atrial fibrillation and stroke. doi:10.1161/CIRCULATIONAHA.109.874982"
    )
    needs_rhythm: ClassVar[bool] = True
    definitions: ClassVar[Mapping[str, Definition]] = DEFINITIONS

    min_episode_s: float = Field(
        30, ge=0, description="The shortest fibrillation that counts as an episode."
    )
    max_noise_s: float = Field(
        30, ge=0, description="The longest noise or gap that does not end an episode."
    )
    min_time_s: float = Field(
        300,
        gt=0,
        description="The least readable time, outside fibrillation and flutter, from which "
        "ectopics an hour are given.",
    )

    def measure(
        self, record: Record, beats: Beats, waves: Waves, rhythm: Rhythm | None = None
    ) -> Measurements:
        """Count the events of one window.

        Args:
            record: The window. Only its length, rate and start are used.
            beats: QRS positions in samples.
            waves: A detector's waves.
            rhythm: The episodes and beat types of the window.

        Returns:
            One row for each of `definitions`. The arrays hold the events, for `combine`.

        Raises:
            Skip: No rhythm was given.
        """
        if rhythm is None:
            raise Skip("atrial-burden needs the record's rhythm")
        found = events.find(record, beats, waves, rhythm)
        return self._rows(found).with_arrays(found.to_arrays())

    def combine(self, windows: Iterable[Measurements]) -> Measurements:
        """Count the events of all windows together. See `Measurer.combine`."""
        return self._rows(events.join(Events.from_arrays(window.arrays) for window in windows))

    def _rows(self, found: Events) -> Measurements:
        episodes = found.episodes
        seconds = (episodes.stop - episodes.start) / found.fs
        readable_s = seconds[episodes.label != NOISE].sum()
        organised_s = seconds[np.isin(episodes.label, events.ORGANISED)].sum()
        unreadable = "" if readable_s else UNREADABLE
        no_atrial_beats = unreadable or ("" if organised_s else NO_ORGANISED_RHYTHM)
        no_types = "" if found.has_types else NO_TYPES
        no_p_waves = "" if found.has_p_waves else "no P wave is marked"

        def burden(label: str) -> float:
            return float(100 * seconds[episodes.label == label].sum() / (readable_s or 1))

        fibrillation_s = self._fibrillation_seconds(found)
        long_enough = np.count_nonzero(fibrillation_s >= self.min_episode_s)
        rows = [
            _row("readable_time", readable_s, "s"),
            _row("fibrillation_burden", burden(FIBRILLATION), "%", unreadable),
            _row("fibrillation_episodes", long_enough, "", unreadable),
            _row("longest_fibrillation", fibrillation_s.max(initial=0), "s", unreadable),
            _row("flutter_burden", burden(FLUTTER), "%", unreadable),
            *self._ectopy(found, organised_s, no_atrial_beats or no_types),
            _row("ventricular_ectopics", len(found.ventricular), "", unreadable or no_types),
            _row("nonconducted_p_waves", len(found.blocked), "", no_atrial_beats or no_p_waves),
        ]
        return Measurements.concat(rows)

    def _fibrillation_seconds(self, found: Events) -> FloatArray:
        """The readable time of each episode."""
        readable = found.episodes[found.episodes.label != NOISE]
        fibrillating = readable.label == FIBRILLATION
        close = readable.start[1:] - readable.stop[:-1] <= self.max_noise_s * found.fs
        begins = fibrillating.copy()
        begins[1:] &= ~(fibrillating[:-1] & close)
        episode = np.cumsum(begins)[fibrillating] - 1
        return np.bincount(episode, (readable.stop - readable.start)[fibrillating]) / found.fs

    def _ectopy(self, found: Events, organised_s: float, reason: str) -> Iterator[Measurements]:
        run_lengths = np.bincount(np.cumsum(~np.isin(found.atrial, found.in_run)))
        longest = run_lengths.max(initial=0)
        per_hour = 3600 * len(found.atrial) / (organised_s or 1)
        no_rate = reason
        if not reason and organised_s < self.min_time_s:
            no_rate = f"a rate an hour needs {self.min_time_s:g} s of readable rhythm"
        yield _row("atrial_ectopics", len(found.atrial), "", reason)
        yield _row("atrial_ectopics_per_hour", per_hour, "", no_rate)
        yield _row("atrial_couplets", np.count_nonzero(run_lengths == 2), "", reason)
        yield _row("atrial_runs", np.count_nonzero(run_lengths > 2), "", reason)
        yield _row("longest_atrial_run", longest, "beats", reason)
        if no_rate and longest < EXCESSIVE_RUN:
            yield Measurements(name="excessive_atrial_ectopy", reason=no_rate)
        else:
            excessive = per_hour >= EXCESSIVE_PER_HOUR or longest >= EXCESSIVE_RUN
            yield Measurements(name="excessive_atrial_ectopy", text="yes" if excessive else "no")


def _row(name: str, value: float | np.integer, unit: str, reason: str = "") -> Measurements:
    return Measurements(name=name, value=np.nan if reason else value, unit=unit, reason=reason)
