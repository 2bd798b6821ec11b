import numpy as np
import pandas as pd
import pytest

import atrialab
from atrialab import InputError
from atrialab._registry.code import code_digest
from atrialab._registry.specs import create, spec_of
from atrialab.plugin import Record
from tests.helpers import Before, Moody, Spikes, example, fill, quick_run, sql
from tests.servers import PASSWORD


def test_only_what_is_missing_is_computed(store):
    fill(store)
    assert quick_run(store).computed == 6
    again = quick_run(store, Before(lead_ms=140.0))
    assert (again.computed, again.reused) == (0, 6)
    assert quick_run(store, Before(lead_ms=150)).computed == 3
    fill(store, "more", ["a", "b", "c", "d"])
    assert quick_run(store, dataset="more").computed == 2


def test_changed_code_does_not_reuse_results(local):
    def define(shift):
        @atrialab.register
        class Mine(Before):
            name = "mine"

            def detect(self, record, beats):
                return Before.detect(self, record, beats).shifted(shift)

    fill(local, names="a")
    peaks = []
    for shift, computed in ((0, 2), (3, 1), (0, 0)):
        define(shift)
        assert quick_run(local, "mine").computed == computed
        peaks.append(local.table("waves", "d", detector="mine")["peak"].to_numpy())
    assert np.array_equal(peaks[1], peaks[0] + 3)
    assert np.array_equal(peaks[2], peaks[0])


def test_a_bad_plugin_fails_one_result_and_can_be_retried(store, tmp_path, monkeypatch):
    reasons = {
        "raises": "RuntimeError: no luck",
        "hangs": "time limit of 4 s",
        "crashes": "crashed its process",
        "exits": "SystemExit",
        "outside": "outside the record",
        "disordered": "out of order",
        "nan": "NaN",
    }
    monkeypatch.setenv("TEST_SECRET", PASSWORD)
    fill(store, names=[*reasons, "skips", "good"])
    (tmp_path / "switch").touch()
    moody = Moody(switch=str(tmp_path / "switch"))
    report = quick_run(store, moody, Before, time_limit_s=4, jobs=2)
    failed = {problem.record: problem.reason for problem in report.failed}
    assert failed.keys() == reasons.keys()
    assert all(reasons[name] in reason for name, reason in failed.items())
    assert [(p.record, p.reason) for p in report.skipped] == [("skips", "not today")]
    assert report.computed == 9 + 9 + 2
    history = store.history(failed=True)
    assert any("Traceback" in row["traceback"] for row in history)
    assert store._db.is_sqlite or PASSWORD not in str(history)
    row = store.compare("d").detectors.set_index("failed").loc[7]
    assert row["se"] < 15, "failed records count as misses"

    (tmp_path / "switch").unlink()
    assert len(quick_run(store, moody, retry=False).failed) == 7
    report = quick_run(store, moody)
    assert (report.computed, report.failed) == (7, [])
    assert store.check() == []


def test_windows_give_what_one_piece_gives(store):
    made = example("long", 3, 130)
    store.import_record(made.record, "d")
    steps = []
    quick_run(store, jobs=2, progress=lambda done, total: steps.append((done, total)))
    whole = Before().detect(made.record, Spikes().find(made.record))
    assert np.array_equal(store.table("waves", "d")["peak"], whole.peak)
    assert steps[-1] == (14, 14)
    assert sql(store, "SELECT count(*) FROM checkpoints") == [(0,)]


def test_a_stopped_run_resumes_within_a_record(local):
    def stop_late(done, total):
        if done > 0.8 * total:
            raise KeyboardInterrupt

    fill(local, names=["long"], duration_s=300)
    with pytest.raises(KeyboardInterrupt):
        quick_run(local, progress=stop_late)
    ((kept,),) = sql(local, "SELECT count(*) FROM checkpoints")
    assert 5 < kept <= 15
    sql(local, "UPDATE checkpoints SET seconds = 100")
    assert quick_run(local).computed == 1
    assert local.history()[0]["seconds"] == pytest.approx(100 * kept, abs=5)


def test_all_kinds_run_on_a_long_record_as_they_do_without_a_store(local):
    record = example("long", 1, 700).record.select(["II", "V1"])
    local.import_record(record, "d")
    assert not local.run("d", classifiers="gabor-lines", measurers="p-indices").failed
    direct = atrialab.analyse(
        local.read("d", "long"), classifier="gabor-lines", measurer="p-indices"
    )
    for what, keys in {
        "waves": ["peak"],
        "classes": ["peak"],
        "measurements": ["name", "sample"],
    }.items():
        columns = ["lead", *keys, *{"measurements": ["value"], "classes": ["label"]}.get(what, [])]
        stored, own = (
            table[columns].sort_values(["lead", *keys], ignore_index=True)
            for table in (local.table(what, "d"), getattr(direct, what))
        )
        assert len(stored) > 1000
        pd.testing.assert_frame_equal(stored, own, check_dtype=False)


def test_hopeless_records_are_skipped_with_a_reason(local):
    signal = example("", 0, 10).record.lead("II")
    gapped = np.where(abs(np.arange(len(signal)) - 1250) < 400, np.nan, signal)
    wander = np.sin(np.arange(2500) / 200)
    for name, values in {
        "flat": 0 * signal,
        "short": signal[:400],
        "still": wander,
        "gap": gapped,
    }.items():
        local.import_record(Record(values, 250, name=name), "d")
    report = local.run("d", ["unet", "gabor"])
    reasons = {p.record: p.reason for p in report.skipped if p.method == "gabor"}
    assert not report.failed
    assert "flat" in reasons["flat"]
    assert "shorter than 2 s" in reasons["short"]
    assert "no beat" in reasons["still"]
    waves = local.table("waves", "d")
    assert set(waves["record"]) == {"gap"}
    assert not ((waves["offset"] > 850) & (waves["onset"] < 1650)).any()


def test_labels_stand_in_for_a_detector(local):
    fill(local)
    fill(local, names=["bare"], labelled=False, first_seed=9)
    report = local.run("d", "reference", beat_finder="reference", classifiers="gabor-lines")
    assert [problem.record for problem in report.skipped] == ["bare"]
    with pytest.warns(atrialab.AtrialabWarning, match="no result for 1 of 4"):
        classes = local.table("classes", "d", leads=["ii"])
    assert set(classes["detector"]) == {"reference"}
    assert (classes["label"] == "monophasic").mean() > 0.9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"detectors": "gabro"}, "Did you mean 'gabor'"),
        ({"detectors": "unet:min_confidense=0.5"}, "Did you mean 'min_confidence'"),
        ({"detectors": "unet:min_confidence=9"}, "min_confidence=9"),
        ({"detectors": "unet:model=none-such"}, "no model named"),
        ({"detectors": "reference"}, "no reference waves"),
        ({"classifiers": Before}, "is a detector, not a classifier"),
        ({"records": ["z"]}, "Unknown record 'z'"),
        ({"jobs": 0}, "1 or more"),
    ],
)
def test_bad_requests_are_refused_with_the_cause(local, options, message):
    fill(local, names="a", labelled=False)
    with pytest.raises(InputError, match=message):
        local.run("d", **options)


def test_a_trained_model_is_chosen_by_name_and_knows_what_it_saw(local):
    fill(local, "lab", "abcd", duration_s=10)
    fill(local, "d", "abcdef", duration_s=10)
    spec = local.train("ours", "lab", "spline-net", settings={"iterations": 60, "cycles": 4000})
    assert spec == "spline-net:model=ours"
    assert not local.run("d", spec).failed
    (row,) = local.compare("d").detectors.to_dict("records")
    assert (row["seen_records"], row["unseen_records"]) == (4, 2)
    assert row["unseen_f1"] > 80
    with pytest.raises(InputError, match="another model named ours"):
        local.train("ours", "lab", "spline-net", settings={"iterations": 1, "cycles": 100})
    with pytest.raises(InputError, match="gabor cannot be trained"):
        local.train("other", "lab", "gabor")
    with pytest.raises(InputError, match="for spline-net, not unet"):
        local.run("d", "unet:model=ours")


SETTINGS = {}


class Tuned(Before):
    name = "tuned"

    def detect(self, record, beats):
        import my_helper

        return my_helper.waves(SETTINGS)


def test_a_class_is_identified_by_what_it_refers_to(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    digests = []
    for value, source in [
        *((pd.DataFrame({"a": [n]}), "") for n in (1, 1, 2)),
        *((tmp_path / name, "") for name in "ab"),
        (tmp_path / "b", "waves = None"),
    ]:
        monkeypatch.setitem(SETTINGS, "value", value)
        (tmp_path / "my_helper.py").write_text(source)
        digests.append(code_digest(Tuned))
    assert digests[0] == digests[1]
    assert len(set(digests)) == 5


def test_results_of_another_version_come_with_a_warning(local):
    def define(number):
        @atrialab.register
        class Aging(Before):
            name, version = "aging", number

    fill(local, names="a")
    define("1")
    quick_run(local, "aging")
    define("2")
    with pytest.warns(atrialab.AtrialabWarning, match="another version"):
        local.table("waves", "d", detector="aging")


def test_a_class_cannot_pass_for_an_installed_method(local):
    class Impostor(Before):
        name = "gabor"

    fill(local, names="a")
    with pytest.raises(InputError, match="Rename yours"):
        quick_run(local, Impostor)


def test_a_list_goes_into_a_spec_and_back():
    @atrialab.register
    class Banded(Before):
        name = "banded"
        band_hz: tuple[float, float] = (1, 2)

    method = create("detector", "banded:band_hz=[3, 4.5],every=2")
    assert (method.band_hz, method.every) == ((3, 4.5), 2)
    assert create("detector", spec_of(method)) == method


def test_nothing_is_measured_where_the_detector_was_skipped():
    with pytest.warns(atrialab.AtrialabWarning, match="not today"):
        result = atrialab.analyse(example("skips", 0).record, detector=Moody, measurer="p-indices")
    assert result.measurements.empty
    assert result.skipped["measurer"] == "not today"
