import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st

import atrialab
from atrialab.plugin import Beats, Record
from atrialab.synthetic import generate
from atrialab.testing import check
from atrialab_plugins.beats import SleepEcg
from atrialab_plugins.packet import Packet, cleaning, nodes
from benchmarks.common import LUDB_GAIN, score

pytestmark = pytest.mark.filterwarnings("ignore::atrialab.AtrialabWarning")


def detect(example, lead="II", **parameters):
    return Packet(**parameters).detect(example.record, example.labels.beats).of("P", lead)


def errors_ms(example, found):
    truth = example.labels.waves.of("P")
    assert len(found) == len(truth)
    points = [getattr(found, x) - getattr(truth, x) for x in ("onset", "peak", "offset")]
    return np.abs(points) * 1000 / example.record.fs


@pytest.mark.parametrize("parameters", [{}, {"cleaning": "paper", "all_shifts": False}])
def test_conforms(parameters):
    check(Packet(**parameters))


def test_rebuild_equals_the_tree_of_pywavelets_in_frequency_order():
    signal, chosen = np.random.default_rng(0).normal(size=256), {1, 2, 3, 6, 13, 30}
    tree = pywt.WaveletPacket(signal, "db4", "periodization", maxlevel=5)
    for number, node in enumerate(tree.get_level(5, order="freq")):
        node.data = node.data * (number in chosen)
    np.testing.assert_allclose(nodes.rebuild(signal, 5, chosen), tree.reconstruct(), atol=1e-10)


def test_nodes_are_chosen_by_frequency():
    assert nodes.nodes_between(3, 12, 1000, 10) == nodes.nodes_between(3, 12, 250, 8)
    assert nodes.nodes_between(3, 12, 1000, 10) == range(6, 25)


@pytest.mark.parametrize(
    ("hz", "by_filters", "as_printed"), [(0.3, 0.04, 1), (10, 1, 1), (50, 0, 1), (60, 0, 0.74)]
)
def test_what_cleaning_leaves_of_a_tone(hz, by_filters, as_printed):
    tone, middle = np.sin(2 * np.pi * hz * np.arange(60_000) / 1000), slice(20_000, 40_000)
    cleaned = cleaning.clean_with_filters(tone, 1000), cleaning.clean_as_printed(tone, 1000)
    left = [x[middle].std() / tone[middle].std() for x in cleaned]
    assert left == pytest.approx([by_filters, as_printed], abs=0.02)


@pytest.mark.parametrize("fs", [100, 250, 360, 512.5, 2000])
@pytest.mark.parametrize("lead", ["II", "aVR", "all"])
def test_bounds_upright_and_inverted_waves_at_any_rate(fs, lead):
    example = generate(10, fs)
    assert errors_ms(example, detect(example, lead)).max() < 20


def test_follows_the_heart_rate():
    example = generate(60, 250, rate_bpm=(40, 150))
    assert errors_ms(example, detect(example))[1].max() < 20


def test_no_p_wave_before_a_ventricular_beat():
    example = generate(40, 250, ectopic_share=0.2)
    assert "V" in example.labels.beats.label
    assert errors_ms(example, detect(example))[1].max() < 20


def test_no_p_wave_in_fibrillation_unless_the_test_is_off():
    example = generate(30, 250, rhythm="fibrillation")
    assert not len(detect(example))
    forced = detect(example, min_similarity=-2, min_height=0)
    assert len(forced) == len(example.labels.beats)


def test_unit_polarity_and_the_place_of_the_beat_mark_change_nothing():
    example = generate()
    record = Record(2048 - 200 * example.record.signal, 500, example.record.leads)
    found = Packet().detect(record, example.labels.beats.shifted(15)).of("P", "II")
    np.testing.assert_allclose(found.onset, detect(example).onset, atol=0.01)


def test_a_window_gives_the_waves_of_the_whole_record():
    example, start = generate(60, 250), 20 * 250
    beats = example.labels.beats[example.labels.beats.sample >= start].shifted(-start)
    part = Packet().detect(example.record.window(start, 60 * 250), beats).of("P", "II")
    np.testing.assert_allclose(part.peak[-30:] + start, detect(example).peak[-30:], atol=0.01)


@given(st.lists(st.integers(0, 999), max_size=15, unique=True))
def test_any_beat_marks_give_ordered_waves(marks):
    waves = Packet().detect(generate(4, 250).record.select(["II"]), Beats(sorted(marks)))
    assert (np.diff(waves.peak) > 0).all()
    assert (np.diff([waves.onset, waves.peak, waves.offset], axis=0, prepend=0) >= 0).all()


def test_a_band_without_width_is_refused():
    with pytest.raises(atrialab.InputError, match="high_hz must be at least 1 Hz above"):
        atrialab.analyse(generate().record, detector="packet:low_hz=8,high_hz=5")


def test_accuracy_on_unseen_real_records(data_dir):
    records = [atrialab.read(data_dir / f"ludb/{n}.hea", gain=LUDB_GAIN) for n in range(2, 200, 12)]
    assert not any(record.fingerprints() & Packet().seen() for record in records)
    result = score("ludb", {x.name: Packet().detect(x, SleepEcg().find(x)) for x in records})
    assert result["f1"] > 97
    assert result["tight"] > 70


def test_declares_the_records_that_it_was_tuned_on(data_dir):
    assert atrialab.read(data_dir / "ludb/1.hea").fingerprints() <= Packet().seen()
