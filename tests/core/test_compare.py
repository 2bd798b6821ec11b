import json

import numpy as np
import pandas as pd
import pytest

from atrialab._evaluation import statistics
from atrialab._evaluation.matching import Marks, match
from benchmarks.common import scorer
from tests.helpers import Before, fill, quick_run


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
