"""What training is fed, and how it refuses. None of this needs PyTorch."""

import numpy as np
import pytest

from atrialab.dsp import true_runs
from atrialab.plugin import ALL, Example, InputError, Labels, Model, Record, Spans, Waves
from atrialab.synthetic import generate
from atrialab_plugins.unet import method, rebuild, shipped
from atrialab_plugins.unet.grid import CHANNELS, FEATURES, P_PEAK, QRS, P
from atrialab_plugins.unet.method import UNet
from atrialab_plugins.unet.settings import Training
from atrialab_plugins.unet.training.batches import LEAD_CYCLE, Batches
from atrialab_plugins.unet.training.compose import Composer
from atrialab_plugins.unet.training.examples import to_strip
from atrialab_plugins.unet.training.noise import RecordedNoise
from atrialab_plugins.unet.training.rhythms import SHARES
from atrialab_plugins.unet.training.strips import STRIP_HZ, make_source


def relabelled(example, waves, stop=None):
    spans = Spans(start=0, stop=stop or len(example.record), lead=ALL)
    return Example(example.record, Labels(waves=waves, beats=example.labels.beats, spans=spans))


@pytest.mark.parametrize("fs", [100, 360, 1000])
def test_marks_lie_on_the_labelled_waves(fs):
    example = generate(10, fs)
    truth = example.labels.waves.of("P")
    marked = true_runs(to_strip(example).marks[:, -1, P] > 0.5)
    expected = np.column_stack([truth.onset, truth.offset]) * STRIP_HZ / fs
    np.testing.assert_allclose(marked, expected + 0.5, atol=0.51)


def test_where_nobody_looked_is_unknown_not_empty():
    example = generate()
    waves = example.labels.waves
    marks = to_strip(relabelled(example, waves[waves.offset < 2500], stop=2500)).marks[:, -1, P]
    assert np.isfinite(marks[: 5 * STRIP_HZ]).all()
    assert np.isnan(marks[6 * STRIP_HZ :]).all()


def test_a_peak_alone_teaches_no_bounds():
    example = generate()
    peaks = example.labels.waves.of("P").peak
    marks = to_strip(relabelled(example, Waves(peak=peaks))).marks[:, -1]
    at = np.rint(peaks * STRIP_HZ / 500).astype(int)
    assert (marks[at][:, [P, P_PEAK]] > 0.95).all()
    assert np.isnan(marks[at + round(0.05 * STRIP_HZ), P]).all()


def test_gaps_are_unknown():
    example = generate()
    signal = example.record.signal.copy()
    signal[1000:2000, 0] = np.nan
    marks = to_strip(Example(Record(signal, 500, example.record.leads), example.labels)).marks
    assert np.isnan(marks[500:1000, 0]).all()
    assert np.isfinite(marks[500:1000, -1]).all()


def test_a_record_without_labels_gives_no_strip():
    assert to_strip(Example(generate().record, Labels())) is None


@pytest.mark.parametrize("make", SHARES)
def test_no_rhythm_has_beats_faster_than_a_heart(make):
    rng = np.random.default_rng(0)
    for _ in range(100):
        times = [time for time, _ in make(rng, 10).beats]
        assert np.diff(times).min() > 0.2


def test_composed_marks_follow_the_composed_signal():
    source = make_source(to_strip(generate(noise_mv=0, wander_mv=0)))
    composer = Composer([source], 12, np.random.default_rng(0))
    for _ in range(20):
        strip, _ = composer.compose(10 * STRIP_HZ)
        steepest = np.linalg.norm(np.diff(strip.signal, axis=0), axis=1).argmax()
        assert strip.marks[steepest, -1, QRS] > 0.5


@pytest.mark.parametrize(("seconds", "leads"), [(10, 12), (2, 1), (10, 4)])
def test_batches_are_finite_and_seeded(seconds, leads):
    example = generate(seconds)
    example = Example(example.record.select(example.record.leads[:leads]), example.labels)
    sources = [make_source(to_strip(example))]
    first, second = (Batches(sources, RecordedNoise(), np.random.default_rng(3)) for _ in range(2))
    for step in range(len(LEAD_CYCLE)):
        inputs, marks, _ = first.draw(step)
        records, rows, _, samples = inputs.shape
        assert rows <= leads
        assert inputs.shape[2] == FEATURES
        assert marks.shape == (records, rows + 1, samples, CHANNELS)
        assert np.isfinite(inputs).all()
        assert (np.nanmin(marks), np.nanmax(marks)) == (0, 1)
        np.testing.assert_array_equal(second.draw(step)[0], inputs)


def test_training_without_torch_names_the_remedy(monkeypatch, tmp_path):
    monkeypatch.setattr(method, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="pip install torch onnx"):
        UNet().train([generate()], Training(), print)
    with pytest.raises(InputError, match="pip install torch onnx"):
        rebuild.build(tmp_path)


def test_rebuilding_names_a_missing_record(monkeypatch, tmp_path):
    monkeypatch.setattr(method, "find_spec", lambda name: True)
    with pytest.raises(InputError, match=r"1\.hea is missing"):
        rebuild.build(tmp_path)


def test_a_labs_model_has_seen_its_own_records():
    model = Model(name="mine", method="unet", weights=shipped.weights(), seen=frozenset({"abc"}))
    assert UNet(model=model).seen() == {"abc"}


def test_a_fifth_is_held_out_and_nothing_comes_from_the_arrhythmia_database():
    for dataset in ("ludb", "qtdb"):
        folds = [entry.fold for entry in shipped.records() if entry.dataset == dataset]
        assert folds.count(shipped.HELD_OUT) * 5 == len(folds)
    assert {entry.dataset for entry in shipped.records()} == {
        "ludb",
        "qtdb",
        "nstdb",
        "rdb-rebuilt",
        "cinc2017",
    }
    names = {entry.record for entry in shipped.records()}
    assert not names & {f"sel{number}" for number in range(100, 235)}
