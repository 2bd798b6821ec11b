import json
import re

import numpy as np
import pandas as pd
import pytest

from atrialab import InputError
from atrialab._api.views import DatasetView
from atrialab._evaluation import statistics
from atrialab._evaluation.matching import Marks, match
from atrialab.plugin import Beats, Episodes, Field, Labels, Record, Rhythm, RhythmClassifier, Waves
from benchmarks.common import scorer
from tests.helpers import Before, example, fill, quick_run


@pytest.mark.parametrize(
    ("dataset", "count"), [("ludb", 14), ("qtdb", 3), ("but-pdb-rebuilt", 9), ("mitdb-pwave", 1)]
)
def test_scores_equal_the_independent_scorer(data_dir, local, tmp_path, dataset, count):
    folder = tmp_path / dataset
    folder.mkdir()
    for header in sorted((data_dir / dataset).glob("*.hea"))[:count]:
        for file in header.parent.glob(f"{header.stem}.*"):
            (folder / file.name).symlink_to(file)
    local.import_files(folder)
    assert not local.run(dataset, ["packet", Before]).failed
    ranking = local.compare(dataset).detectors.set_index("method")
    for spec, detector in {"packet": "packet", "before": Before}.items():
        local.export("waves", dataset, tmp_path / "waves.csv", detector=detector)
        theirs = scorer().score(folder, scorer().read_waves(tmp_path / "waves.csv"))
        assert ranking.loc[spec, list(theirs)].to_dict() == pytest.approx(theirs, abs=0.0051)


def test_matching_is_one_to_one_and_nearest_first(data_dir):
    rng = np.random.default_rng(0)
    for _ in range(200):
        first, second = (np.sort(rng.choice(60, rng.integers(12), False)) * 1.0 for _ in "ab")
        marks = (Marks(np.zeros(len(at), int), at) for at in (first, second))
        i, j = match(*marks, np.array([7.0]))
        assert dict(zip(j, i, strict=True)) == scorer().match(first, second, 7)


def simulated(rng, records):
    """Most records are easy and a few are bad, as in real data. The true share is 90%."""
    waves = rng.integers(8, 40, records)
    return rng.binomial(waves, rng.beta(2.7, 0.3, records)), waves


@pytest.mark.parametrize(("records", "least"), [(20, 0.90), (50, 0.93), (100, 0.93)])
def test_intervals_cover_the_truth(records, least):
    rng = np.random.default_rng(records)
    estimates = [statistics.share(*simulated(rng, records)) for _ in range(1500)]
    assert least <= np.mean([e.low <= 90 <= e.high for e in estimates]) <= 0.97


def test_the_paired_test_finds_real_differences_and_few_others():
    rng = np.random.default_rng(0)

    def estimate(loss):
        hits, waves = simulated(rng, 40)
        first, second = (rng.binomial(hits, kept) for kept in (0.95, 0.95 - loss))
        return statistics.difference((first, waves), (second, waves))

    alike = [estimate(0) for _ in range(200)]
    assert np.mean([e.p < 0.05 for e in alike]) <= 0.08
    assert np.mean([e.low <= 0 <= e.high for e in alike]) >= 0.92
    assert np.mean([estimate(0.06).p < 0.05 for _ in range(50)]) > 0.9


def test_holm_and_kappa_by_hand():
    assert statistics.holm([0.01, 0.04, np.nan, 0.03]) == pytest.approx(
        [0.03, 0.06, np.nan, 0.06], nan_ok=True
    )
    assert statistics.kappa(np.array([[20, 5], [10, 15]])) == pytest.approx(0.4)


def test_a_worse_detector_is_ranked_lower_with_its_errors(store):
    fill(store, names="abcdefgh")
    quick_run(store, Before(lead_ms=170, every=2), Before)
    comparison = store.compare("d")
    best, worse = comparison.detectors.to_dict("records")
    assert (best["method"], best["f1"]) == ("before", 100)
    assert worse["f1_low"] < worse["f1"] < worse["f1_high"] < 80
    assert worse["peak_mean_ms"] - best["peak_mean_ms"] == pytest.approx(-28, abs=3)
    assert comparison.differences.set_index("figure").loc["f1", "p_holm"] < 0.05
    assert comparison.subgroups["records"].tolist() == [4] * 4
    missed = comparison.errors.query("outcome == 'missed'")
    assert len(missed) == round(worse["labels"] * (1 - worse["se"] / 100))
    assert json.loads(json.dumps(comparison.to_dict(), allow_nan=False))["records"] == 8


def test_it_says_when_the_records_differ(local):
    fill(local)
    quick_run(local)
    quick_run(local, Before(every=2), records=["a"])
    assert "did not all run on the same records" in " ".join(local.compare("d").notes)


def test_without_labels_detectors_are_compared_with_each_other(local):
    fill(local, labelled=False)
    quick_run(local, Before, Before(every=2), classifiers="gabor-lines", measurers="p-indices")
    comparison = local.compare("d")
    (pair,) = comparison.agreement.to_dict("records")
    assert comparison.detectors.empty
    assert pair["only_second"] == 0 < pair["only_first"] == len(comparison.disagreements)
    assert set(comparison.disagreements["not_found_by"]) == {"before:every=2"}
    assert comparison.class_agreement["agreement"].tolist() == [100]
    shares = comparison.indices.set_index("name").loc["p_share"]
    assert shares["bias"] == pytest.approx(45, abs=15)
    (row,) = local.compare("d", reference=Before).detectors.to_dict("records")
    assert (row["ppv"], row["f1"]) == (100, pytest.approx(pair["agreement"]))


def test_normalisers_are_ranked(local):
    fill(local, names="a", duration_s=30, rate_bpm=(55, 120))
    local.run("d", normalisers=["linear", "gaussian"])
    ranking = local.compare("d").normalisers
    assert ranking["method"].tolist() == ["gaussian", "linear"]
    assert pd.notna(ranking["r_scatter_ms"]).all()
    assert "sample of the cycles" in " ".join(local.compare("d").notes)


class FibrillationUntil(RhythmClassifier):
    """Fibrillation up to a time, then sinus rhythm. The last beat but two is ventricular."""

    name = "fibrillation-until"
    version = "1"
    until_s: float = Field(3, description="When the fibrillation ends.")

    def classify(self, record, beats, waves):
        change = round(self.until_s * record.fs)
        episodes = Episodes([0, change], [change, len(record)], ["fibrillation", "sinus"])
        types = np.where(np.arange(len(beats)) == len(beats) - 3, "V", "N")
        return Rhythm(episodes, Beats(beats.sample, types))


def test_the_reference_cycle_is_a_sinus_beat(local):
    fill(local, names="a", duration_s=30)
    quick_run(local, normalisers="linear", rhythms=FibrillationUntil(until_s=24))
    view = DatasetView(local, "d")
    source = view.record("a").cycles(view.entries("normaliser")["linear"])
    reference = source.reference
    assert reference.record.start + reference.cycles.beat[0] > 24 * 250
    assert "ventricular ectopic: 1" in source.note
    (row,) = local.compare("d").normalisers.to_dict("records")
    assert (
        row["why_left_out"] == f"fibrillation: {row['beats_left_out'] - 1}, ventricular ectopic: 1"
    )

    quick_run(local, normalisers="linear", rhythms=FibrillationUntil(until_s=29.9))
    view = DatasetView(local, "d")
    source = view.record("a").cycles(view.entries("normaliser")["linear"])
    assert "no readable sinus beat" in source.note
    assert local.compare("d").normalisers.empty


def test_rhythms_are_scored_against_the_reference(local, cli):
    for seed, name in enumerate("abcdef"):
        made = example(name, seed)
        episodes = Episodes([0, 500], [500, 1500], ["fibrillation", "sinus"])
        rhythm = Rhythm(episodes, Beats(made.labels.beats.sample, "N"))
        if name == "f":
            rhythm = Rhythm(Episodes(0, 1500, "fibrillation"))
        local.import_record(made.record, "d", labels=Labels(rhythm=rhythm))
    quick_run(local, rhythms=FibrillationUntil(until_s=4))
    table = local.compare("d").rhythms.set_index(["by", "label"])
    row = table.loc["duration", "fibrillation"]
    assert row[["records", "labelled", "se", "ppv"]].tolist() == [5, 10, 100, 50]
    assert table.loc[("episode", "fibrillation"), ["se", "ppv"]].tolist() == [100, 100]
    assert table.loc[("record", "fibrillation"), ["records", "se"]].tolist() == [1, 100]
    printed = cli("compare", "--dataset", "d").out
    assert re.search(r"^seconds +fibrillation .* 100\.0 \[47\.8, 100\.0\] +50\.0", printed, re.M)
    assert re.search(r"^sinus +10 +10$", printed, re.M)
    assert json.loads(cli("compare", "--dataset", "d", "--json").out)["rhythm_confusion"]


def test_subjects_are_resampled_and_duplicates_count_once(local):
    def add(dataset, name, seed, subject, scale=1.0):
        made = example(name, seed, rate_bpm=50 + 10 * seed)
        record = Record(made.record.signal * scale, 250, made.record.leads, name=name)
        local.import_record(record, dataset, labels=made.labels, subject=subject)

    for seed in range(6):
        add("once", f"{seed}", seed, None)
        for copy in range(3):
            add("thrice", f"{seed}-{copy}", seed, f"person {seed}", 1 + copy / 1e3)
    add("thrice", "again", 0, "person 0")
    for dataset in ("once", "thrice"):
        quick_run(local, Before, Before(every=4), dataset=dataset)
    once, thrice = local.compare("once"), local.compare("thrice")
    assert (thrice.record_count, thrice.subject_count) == (18, 6)
    assert "Of the 19 records, only 18" in thrice.notes[0]
    for table, columns in {"detectors": ["f1", "f1_low"], "differences": ["low", "p"]}.items():
        expected = getattr(once, table)[columns].to_numpy()
        assert getattr(thrice, table)[columns].to_numpy() == pytest.approx(expected)
    assert once.detectors["f1_low"].iloc[1] < once.detectors["f1"].iloc[1]


def test_subgroups_can_be_any_column(local, cli, tmp_path):
    fill(local, names="abcd")
    (tmp_path / "lab.csv").write_text("id,ward\na,east\nb,west\nc,east\nd,\n")
    local.import_metadata(tmp_path / "lab.csv", "d", key="id")
    quick_run(local)
    groups = local.compare("d", by="ward").subgroups.set_index("subgroup")["records"]
    assert groups.to_dict() == {"half: 0": 2, "half: 1": 2, "ward: east": 2, "ward: west": 1}
    assert "ward: west" in cli("compare", "--dataset", "d", "--by", "ward").out
    with pytest.raises(InputError, match="Did you mean 'ward'"):
        local.compare("d", by="wart")


class InEachLead(Before):
    """The same waves in `all` and in three leads."""

    name = "in-each-lead"
    early_ms: float = Field(0, description="How much earlier lead II's onsets are.")
    hidden: bool = Field(False, description="Whether the first wave is inferred, and too long.")

    def detect(self, record, beats):
        own = super().detect(record, beats)
        inferred = self.hidden & (np.arange(len(own)) == 0)
        return Waves.concat(
            Waves(
                lead=lead,
                onset=own.onset - (lead == "II") * self.early_ms * record.fs / 1000,
                peak=own.peak,
                offset=own.offset + 20 * inferred,
                inferred=inferred,
            )
            for lead in ("all", "I", "II", "V1")
        )


@pytest.mark.parametrize("reference", [[], ["--reference", "in-each-lead"]])
def test_a_change_in_one_lead_shows(local, cli, reference):
    fill(local, labelled=False)
    quick_run(local, InEachLead, InEachLead(early_ms=30))
    printed = cli("compare", "--dataset", "d", *reference).out
    assert re.search(r" II +\d+ +0\.0 +[+-]30\.0 ± 0\.0 +\+0\.0", printed)
    tight = local.compare("d").lead_agreement.set_index("lead")["tight"]
    assert tight.to_dict() == {"I": 100, "II": 0, "V1": 100}


def test_inferred_waves_are_found_but_have_no_errors_of_bounds(local):
    fill(local, labelled=False)
    quick_run(local, InEachLead, InEachLead(hidden=True))
    (row,) = local.compare("d", reference=InEachLead).detectors.to_dict("records")
    assert (row["f1"], row["offset_mean_ms"], row["offset_sd_ms"]) == (100, 0, 0)
    (row,) = local.compare("d", reference=InEachLead(hidden=True)).detectors.to_dict("records")
    assert (row["f1"], row["tight"], row["offset_sd_ms"]) == (100, 100, 0)


def test_readers_agree_as_far_as_their_marks_do(local, cli):
    for seed, name in enumerate("abcdef"):
        made = example(name, seed, p_shape=["monophasic", "bifid"][seed % 2])
        local.import_record(made.record, "d")
    local.run("d", "unet", measurers="p-indices", jobs=1)
    for name in "abcdef":
        for reader, reading, longer_ms in (("Ann", 1, 0), ("Ann", 2, 4), ("Bo", 1, 12)):
            review = local.review("d", name, reader, start="unet", reading=reading)
            if longer_ms:
                review.move("offset", longer_ms)
            review.save()
    comparison = local.compare("d")
    table = comparison.readers.set_index(["name", "first", "second"])
    durations = table.loc["p_duration"]
    assert durations["kind"].to_dict() == {
        ("Ann", "Bo"): "between readers",
        ("Ann", "unet"): "against a detector",
        ("Bo", "unet"): "against a detector",
        ("Ann, reading 1", "Ann, reading 2"): "within a reader",
    }
    assert durations["bias"].tolist() == pytest.approx([-8, 4, 12, -4], abs=0.5)
    # With a constant shift d, ICC(2,1) is s² / (s² + d²/2).
    variance = local.table("summary", "d", detector="unet")["p_duration_ms"].var()
    assert durations.loc[("Bo", "unet"), "icc"] == pytest.approx(
        variance / (variance + 72), abs=0.02
    )
    assert table.loc["interatrial_block"]["kappa"].max() == 1
    assert "Bo started from the marks of unet on 6" in " ".join(comparison.notes)
    printed = cli("compare", "--dataset", "d").out
    assert re.search(r"^between readers +Ann +Bo +P duration \(ms\) +6 +0\.\d\d \[", printed, re.M)
    assert printed.count("\n") < 90
