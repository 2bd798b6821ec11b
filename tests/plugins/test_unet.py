import gc
import subprocess
import sys

import numpy as np
import pytest

import atrialab
from atrialab import testing
from atrialab.plugin import ALL, Beats, InputError, Model, Record, Skip
from atrialab.synthetic import generate
from atrialab_plugins.unet import decoding, inference, shipped
from atrialab_plugins.unet.grid import CHANNELS, P_PEAK, QRS, RATE_HZ, P
from atrialab_plugins.unet.method import UNet, UNetQrs
from atrialab_plugins.unet.resampling import resample
from benchmarks.beat_finders import compare
from benchmarks.common import score


def detect(record, **parameters):
    return UNet(**parameters).detect(record, Beats.empty())


def points(waves):
    return np.array([waves.onset, waves.peak, waves.offset])


def assert_finds(found, truth, fs, within_ms):
    assert len(found) == len(truth) > 0
    np.testing.assert_allclose(points(found), points(truth), atol=within_ms * fs / 1000)


def between(waves, first, last):
    return waves[(waves.peak > first) & (waves.peak < last)]


@pytest.mark.parametrize("method", [UNet, UNetQrs])
def test_conforms(method):
    testing.check(method)


@pytest.mark.parametrize("fs", [100, 128, 257.3, 360, 1000, 2000])
def test_finds_every_wave_and_beat_at_any_rate(fs):
    example = generate(10, fs)
    waves, truth = detect(example.record), example.labels.waves
    for kind in ("P", "QRS"):
        assert_finds(waves.of(kind, ALL), truth.of(kind), fs, within_ms=25)
    beats = UNetQrs().find(example.record)
    np.testing.assert_allclose(beats.sample, example.labels.beats.sample, atol=0.025 * fs)


def test_all_is_given_only_beside_several_leads():
    record = generate().record
    assert set(detect(record).lead) == {*record.leads, ALL}
    assert set(detect(record.select(["II", "V1"])).lead) == {"II", "V1", ALL}
    assert set(detect(record.select(["II"])).lead) == {"II"}


@pytest.mark.parametrize("leads", [["II"], ["I", "II", "V1"]])
def test_finds_p_waves_that_no_qrs_follows(leads):
    example = generate(20, rhythm="av-block")
    found = detect(example.record.select(leads)).of("P", "II")
    assert len(found) > 1.3 * len(example.labels.beats)
    assert_finds(found, example.labels.waves.of("P"), 500, within_ms=30)


def test_fibrillation_has_beats_but_no_p_waves():
    example = generate(30, rhythm="fibrillation")
    waves = detect(example.record)
    assert len(waves.of("QRS", ALL)) == len(example.labels.beats)
    assert not len(waves.of("P", ALL))


def test_a_minute_of_noise_has_next_to_no_beats_and_no_p_waves():
    record = Record(np.random.default_rng(0).normal(0, 0.05, (30_000, 2)), 500)
    assert len(UNetQrs().find(record)) < 5
    assert not len(detect(record).of("P"))


@pytest.mark.parametrize(("gain", "offset"), [(1e-6, 0), (1e-3, 0), (1e6, 0), (200, 32768)])
def test_unit_and_offset_do_not_matter(gain, offset):
    record = generate().record
    scaled = Record(record.signal * gain + offset, 500, record.leads, calibrated=False)
    assert_finds(detect(scaled), detect(record), 500, within_ms=0.5)


def test_the_order_of_leads_does_not_matter():
    record = generate().record
    usual, reverse = detect(record), detect(record.select(record.leads[::-1]))
    for lead in (ALL, "I", "V2"):
        assert_finds(reverse.of("P", lead), usual.of("P", lead), 500, within_ms=0.01)


@pytest.mark.parametrize("fs", [100, 257.3, 360, 1000])
@pytest.mark.parametrize("leads", [["II"], ["II", "V1", "V5"]])
def test_window_cuts_do_not_matter(fs, leads):
    signal = generate(70, fs, ectopic_share=0.15, noise_mv=0.03).record.select(leads).signal.copy()
    signal[round(33 * fs) : round(41 * fs), 1:2] = 0
    record, margin = Record(signal, fs, leads), UNet.margin_s * fs
    whole = detect(record)
    for start in (round(7.013 * fs), round(15 * fs) + 1):
        stop = start + round(47.3 * fs)
        part = detect(record.window(start, stop)).shifted(start)
        kept = (start + margin, stop - margin)
        assert_finds(between(part, *kept), between(whole, *kept), fs, within_ms=0.05)


@pytest.mark.parametrize("value", [0, 0.3, np.nan])
def test_flat_leads_neither_hide_waves_nor_get_any(value):
    record = generate(30).record
    signal = record.signal.copy()
    signal[5000:, np.arange(12) != 1] = value
    waves = between(detect(Record(signal, 500, record.leads)), 6000, 14_500)
    alone = between(detect(record.select(["II"])), 6000, 14_500)
    assert set(waves.lead) == {"II", ALL}
    assert_finds(waves.of("P", "II"), alone.of("P"), 500, within_ms=5)


def test_beats_and_waves_share_one_inference(monkeypatch):
    calls = []
    monkeypatch.setattr(inference, "resample", lambda *a: calls.append(1) or resample(*a))
    record = generate().record
    UNetQrs().find(record)
    detect(record)
    assert len(calls) == 1
    detect(generate(seed=1).record)
    detect(record)
    assert len(calls) == 3
    del record
    gc.collect()
    assert not inference._last


@pytest.mark.parametrize("samples", [0, 1, 7])
def test_next_to_no_signal_gives_nothing(samples):
    record = Record(np.arange(2.0 * samples).reshape(-1, 2), 500)
    assert not len(detect(record))
    assert not len(UNetQrs().find(record))


def test_too_low_a_rate_is_skipped():
    with pytest.raises(Skip, match="90 Hz"):
        detect(generate(10, 60).record)


@pytest.mark.parametrize(
    ("method", "weights", "cause"),
    [("unet", b"garbage", "not an ONNX network"), ("spline-net", b"", "is for spline-net")],
)
def test_a_wrong_model_is_refused(method, weights, cause):
    with pytest.raises(InputError, match=cause):
        detect(generate().record, model=Model(name="mine", method=method, weights=weights))


@pytest.mark.parametrize("fs", [100, 360, 512.5, 2000])
def test_resampling_keeps_a_tone_in_place_and_stops_aliases(fs):
    start = 12_345
    time_s = (start + np.arange(round(4 * fs))) / fs
    tones = np.sin(2 * np.pi * np.outer(time_s, [10, 110])).astype(np.float32)
    grid = resample(tones, fs, RATE_HZ, start)
    inner = np.arange(64, 400)
    expected = np.sin(2 * np.pi * 10 * (start + grid.first + inner * grid.step) / fs)
    np.testing.assert_allclose(grid.signal[0, inner], expected, atol=0.02)
    assert fs < 220 or np.abs(grid.signal[1, inner]).max() < 0.01


def decode(*bumps, min_confidence=0.5):
    """The P waves of marks that are triangles of (middle, half width, height)."""
    marks = np.zeros((1, CHANNELS, 256), np.float32)
    for middle, half, height in bumps:
        marks[0, [P, P_PEAK]] += height * np.clip(1 - np.abs(np.arange(256) - middle) / half, 0, 1)
    marked = inference.Marked(marks[:, 0], marks, first=0, step=4, length=1024)
    return decoding.waves(marked, ("II",), min_confidence).of("P")


def test_bounds_lie_at_half_a_marks_own_height():
    waves = decode((50, 13, 1.0), (150, 13, 0.6))
    np.testing.assert_allclose(points(waves).T, [[174, 200, 226], [574, 600, 626]], atol=0.01)
    np.testing.assert_allclose(waves.confidence, [1, 0.6])
    assert list(decode((50, 13, 1.0), (150, 13, 0.6), min_confidence=0.7).peak) == [200]


def test_of_two_close_marks_the_stronger_is_a_wave():
    assert list(decode((50, 8, 0.7), (70, 8, 0.9)).peak) == [280]


def test_a_wave_cut_off_by_the_records_start_has_no_onset():
    np.testing.assert_allclose(points(decode((3, 12, 1.0)))[:, 0], [np.nan, 12, 36], atol=0.05)


def test_a_beat_does_not_jump_between_two_lobes_of_like_height():
    signal, marks = np.zeros((1, 256), np.float32), np.zeros((1, CHANNELS, 256), np.float32)
    for at, second in ((50, 0.99), (150, 1.01)):
        signal[0, [at - 4, at + 4]] = 1, -second
        marks[0, QRS, at - 8 : at + 9] = 1
    beats = decoding.beats(inference.Marked(signal, marks, first=0, step=4, length=1024), 0.5)
    assert list(beats.sample) == [200, 600]


def test_importing_loads_neither_torch_nor_onnx():
    code = "import sys, atrialab_plugins.unet; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert not {b"torch", b"onnx", b"onnxruntime"} & set(loaded.split())


def read(data_dir, dataset, name):
    return atrialab.read(data_dir / dataset / f"{name}.hea", gain=1000)


def test_seen_tells_training_records_from_held_out_ones(data_dir):
    seen = UNet().seen()
    assert UNetQrs().seen() == seen
    for dataset, name in [("ludb", "1"), ("qtdb", "sel31")]:
        assert read(data_dir, dataset, name).fingerprints() <= seen
    for dataset, name in [("ludb", "13"), ("qtdb", "sel30"), ("qtdb", "sel100"), ("mitdb", "105")]:
        assert not read(data_dir, dataset, name).fingerprints() & seen


@pytest.mark.parametrize(("dataset", "f1", "tight"), [("ludb", 97.5, 84), ("qtdb", 98, 80)])
def test_accuracy_on_held_out_records(data_dir, dataset, f1, tight):
    names = [e.record for e in shipped.records() if (e.dataset, e.fold) == (dataset, 0)]
    result = score(dataset, {name: detect(read(data_dir, dataset, name)) for name in names})
    assert result["f1"] >= f1
    assert result["tight"] >= tight


def test_accuracy_in_arrhythmias(data_dir):
    names = [path.stem for path in (data_dir / "but-pdb-rebuilt").glob("*.hea")]
    waves = {n: detect(read(data_dir, "but-pdb-rebuilt", n)) for n in names}
    assert score("but-pdb-rebuilt", waves)["f1"] >= 95


@pytest.mark.parametrize("name", ["104", "108"])
def test_beats_of_hard_records(data_dir, name):
    labels = atrialab.read_labels(data_dir / "mitdb" / f"{name}.hea").beats.sample
    missed, false, _ = compare(labels, UNetQrs().find(read(data_dir, "mitdb", name)).sample, 360)
    assert missed + false < 0.02 * len(labels)
