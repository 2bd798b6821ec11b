import io
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import atrialab
from atrialab.plugin import Beats, Example, InputError, Labels, Model, Record, Spans, Waves
from atrialab.synthetic import generate
from atrialab.testing import check
from atrialab_plugins.beats import SleepEcg
from atrialab_plugins.spline_net import SplineNet, inputs, network, rebuild, training, weights
from atrialab_plugins.spline_net.settings import Training
from benchmarks.common import LUDB_GAIN, score

pytestmark = pytest.mark.filterwarnings("ignore::atrialab.AtrialabWarning")
QUICK = {"hidden": 8, "iterations": 40, "cycles": 400}


def assert_finds(example, method, lead="II"):
    found = method.detect(example.record, example.labels.beats).of("P", lead)
    truth = example.labels.waves.of("P")
    np.testing.assert_allclose(found.peak, truth.peak, atol=example.record.samples(20))


def train(examples, progress=lambda _: None, **settings):
    return SplineNet().train(examples, Training(**QUICK | settings), progress)


def with_weights(content, seen=frozenset()):
    return SplineNet(model=Model(name="own", method="spline-net", weights=content, seen=seen))


def test_conforms():
    check(SplineNet)


def test_the_transform_has_the_filters_of_mallat_and_zhong():
    impulse = np.eye(201)[100:101]
    details = [detail[0] for detail in inputs.spline_transform(impulse, 5)]
    np.testing.assert_allclose(details[0][99:101], [2, -2])
    np.testing.assert_allclose(details[1][97:103], np.array([1, 3, 2, -2, -3, -1]) / 4)
    for detail in details:  # every scale crosses zero at the peak
        np.testing.assert_allclose(detail[:100], -detail[199:99:-1], atol=1e-12)


@pytest.mark.parametrize("kind", ["scale", "scales", "raw"])
@pytest.mark.parametrize("compress", [True, False])
def test_features_ignore_the_unit_and_follow_the_polarity(kind, compress):
    cycles = np.vstack([np.random.default_rng(0).normal(size=316), np.zeros(316)])
    settings = Training(input=kind, compress=compress)
    rows = inputs.features(cycles, settings)
    np.testing.assert_allclose(inputs.features(7 - 200 * cycles, settings), -rows, atol=1e-5)
    assert np.isfinite(rows).all()


def test_the_gradient_equals_finite_differences():
    rng = np.random.default_rng(0)
    rows, targets = (rng.random(shape, np.float32) for shape in [(300, 4), (300, 6)])
    net = network.Network(*(rng.normal(size=x).astype(np.float32) for x in [(5, 3), (4, 6)]))

    def loss(flat):
        return network.loss_and_gradient(net.with_weights(flat), rows, targets, 0.1)

    steps = 0.01 * np.eye(len(net.flat()))
    slopes = [(loss(net.flat() + step)[0] - loss(net.flat() - step)[0]) / 0.02 for step in steps]
    np.testing.assert_allclose(loss(net.flat())[1], slopes, atol=1e-3)


@pytest.mark.parametrize("fs", [100, 250, 360, 512.5, 2000])
@pytest.mark.parametrize("lead", ["II", "aVR", "all"])
def test_finds_upright_and_inverted_waves_at_any_rate(fs, lead):
    assert_finds(generate(10, fs), SplineNet(), lead)


def test_no_p_wave_in_fibrillation_or_before_a_ventricular_beat():
    example = generate(30, 250, rhythm="fibrillation")
    found = SplineNet().detect(example.record, example.labels.beats).of("P", "all")
    assert len(found) < 0.1 * len(example.labels.beats)
    assert_finds(generate(30, 250, ectopic_share=0.2), SplineNet())


def test_a_flat_lead_gets_no_wave_and_has_no_say():
    example = generate()
    lead = example.record.lead("II")
    record = Record(np.column_stack([lead, 0 * lead]), 500, ["II", "V1"])
    both, alone = (
        SplineNet().detect(x, example.labels.beats) for x in (record, record.select(["II"]))
    )
    assert set(both.lead) == {"II", "all"}
    np.testing.assert_allclose(both.of("P", "II").confidence, alone.confidence)


@given(st.lists(st.integers(0, 999), max_size=15, unique=True))
def test_any_beat_marks_give_ordered_waves(marks):
    record = generate(4, 250).record.select(["II"])
    peaks = SplineNet(min_confidence=0.01).detect(record, Beats(sorted(marks))).peak
    assert (np.diff(peaks, prepend=-1, append=len(record)) > 0).all()


@pytest.mark.parametrize("kind", ["scale", "scales", "raw"])
def test_a_trained_model_finds_the_waves_of_another_record(kind):
    shares = []
    content = train([generate(seed=seed) for seed in range(1, 6)], shares.append, input=kind)
    assert_finds(generate(fs=360), with_weights(content))
    assert shares == sorted(shares)
    assert 0 < shares[0] < shares[-1] == 1


def test_a_model_replaces_the_shipped_one():
    example = generate()
    early = replace(example.labels, waves=example.labels.waves.shifted(-40))
    method = with_weights(train([Example(example.record, early)]), frozenset({"abc"}))
    assert_finds(Example(example.record, early), method)
    assert method.seen() == {"abc"}


def test_the_seed_decides_the_weights():
    first, again, other = (train([generate()], seed=seed, iterations=3) for seed in (1, 1, 2))
    assert first == again != other


def test_an_unlabelled_beat_is_not_taken_for_one_without_a_p_wave():
    example = generate()
    waves = example.labels.waves[example.labels.waves.peak < 2500]

    def absent_share(stop):
        labels = replace(example.labels, waves=waves, spans=Spans(start=0, stop=stop))
        _, peaks = training.draw_cycles([Example(example.record, labels)], Training(**QUICK))
        return np.isnan(peaks).mean()

    assert absent_share(2500) == 0
    assert absent_share(5000) > 0.4


@pytest.mark.parametrize(
    "labels", [Labels(), Labels(beats=Beats([500, 900])), Labels(waves=Waves(peak=[400, 800]))]
)
def test_training_without_labels_is_refused(labels):
    with pytest.raises(InputError, match="both P waves and beats"):
        train([Example(generate().record, labels)])


def npz(**changes):
    file = io.BytesIO()
    np.savez(file, **dict(np.load(weights.SHIPPED)) | changes)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        b"",
        weights.SHIPPED.read_bytes()[:5000],
        npz(first=np.zeros((3, 3))),
        npz(second=np.full((65, 316), np.nan)),
        npz(first=np.array([{}], object)),
        npz(settings="{"),
    ],
    ids=["empty", "cut short", "wrong shape", "NaN", "pickle", "bad settings"],
)
def test_bad_weights_are_refused(content):
    with pytest.raises(InputError, match="not spline-net weights"):
        with_weights(content).detect(generate().record, Beats([500]))


def test_the_shipped_weights_have_the_default_settings():
    assert weights.load(weights.SHIPPED.read_bytes())[1] == Training()


def test_rebuild_names_the_record_that_it_lacks(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["rebuild", str(tmp_path)])
    with pytest.raises(SystemExit):
        rebuild.main()
    assert "lacks 1.hea" in capsys.readouterr().err


def test_accuracy_on_unseen_real_records(data_dir):
    method = SplineNet()
    records = [atrialab.read(data_dir / f"ludb/{n}.hea", gain=LUDB_GAIN) for n in rebuild.HELD_OUT]
    assert not any(record.fingerprints() & method.seen() for record in records)
    assert atrialab.read(data_dir / "ludb/1.hea").fingerprints() <= method.seen()
    assert score("ludb", {x.name: method.detect(x, SleepEcg().find(x)) for x in records})["f1"] > 94
