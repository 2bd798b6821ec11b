import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import atrialab
from atrialab.plugin import Record
from atrialab.synthetic import generate
from atrialab.testing import check
from atrialab_plugins.beats import SleepEcg


def assert_finds(record, truth):
    found = SleepEcg().find(record).sample
    assert len(found) == len(truth)
    assert np.abs(found - truth).max() <= record.samples(50)


def test_conforms():
    check(SleepEcg)


@pytest.mark.parametrize("fs", [100, 128, 360, 512.5, 2000])
def test_finds_every_beat_at_any_sampling_rate(fs):
    example = generate(20, fs, ectopic_share=0.15)
    assert_finds(example.record, example.labels.beats.sample)


@pytest.mark.parametrize("rate_bpm", [35, 180, (50, 170)])
def test_follows_the_heart_rate(rate_bpm):
    example = generate(30, 250, rate_bpm=rate_bpm)
    assert_finds(example.record, example.labels.beats.sample)


@pytest.mark.parametrize("gain", [-1, 1e-3, 4000])
def test_polarity_and_unit_change_nothing(gain):
    lead = generate().record.lead("II")
    beats, scaled = (SleepEcg().find(Record(x, 500)).sample for x in (lead, gain * (lead + 2)))
    np.testing.assert_array_equal(scaled, beats)


def test_a_flat_and_a_noisy_lead_do_not_hide_a_good_one():
    example = generate(20)
    good = example.record.lead("II")
    noise = np.random.default_rng(0).normal(0, 3, len(good))
    assert_finds(Record(np.column_stack([0 * good, noise, good]), 500), example.labels.beats.sample)


@pytest.mark.parametrize("off_s", [(0, 12), (10, 22), (18, 30)])
@pytest.mark.parametrize("value", [0, np.nan])
def test_no_beat_while_the_leads_are_off(off_s, value):
    example = generate(30, 250, wander_mv=0)
    truth, signal = example.labels.beats.sample, example.record.signal.copy()
    # Cut between beats.
    edges = np.r_[0, (truth[1:] + truth[:-1]) // 2 + 25, len(signal)]
    start, stop = (edges[np.abs(edges - 250 * at).argmin()] for at in off_s)
    signal[start:stop] = value
    assert_finds(Record(signal, 250), truth[(truth < start) | (truth > stop)])


@pytest.mark.parametrize("signal", [np.zeros(0), np.ones(5000), generate(1.9).record.signal])
def test_an_empty_flat_or_short_record_has_no_beats(signal):
    assert not len(SleepEcg().find(Record(signal, 500)))


@given(
    samples=st.integers(500, 2500),
    spikes=st.lists(st.tuples(st.floats(0, 1), st.floats(-1e6, 1e6)), min_size=1, max_size=12),
)
def test_odd_signals_give_ordered_beats_inside_the_record(samples, spikes):
    signal = np.zeros(samples)
    for share, height in spikes:
        signal[round(share * (samples - 1))] = height
    found = SleepEcg().find(Record(signal, 250)).sample
    assert (np.diff(found, prepend=-1, append=samples) > 0).all()


@pytest.mark.filterwarnings("ignore::atrialab.AtrialabWarning")
def test_accuracy_on_real_records(data_dir):
    hits = marks = 0
    for header in sorted((data_dir / "mitdb").glob("*.hea")):
        record = atrialab.read(header).window(0, 300 * 360)
        truth = atrialab.read_labels(header).beats.sample
        truth, found = truth[truth < len(record)], SleepEcg().find(record).sample
        near = np.abs(truth[:, None] - found) <= record.samples(150)
        hits += min(near.any(axis=0).sum(), near.any(axis=1).sum())
        marks += len(truth) + len(found)
    assert 2 * hits / marks > 0.97
