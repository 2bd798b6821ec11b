"""The `p-indices` measurer."""

import numpy as np
import pytest

import atrialab
from atrialab.plugin import ALL, CHEST_LEADS, LIMB_LEADS, Beats, Record, Skip, Waves
from atrialab.synthetic import generate
from atrialab.testing import check
from atrialab_plugins.indices import PIndices
from atrialab_plugins.indices.rows import UNITS
from benchmarks.common import LUDB_GAIN

FS = 1000  # so that a sample is a millisecond
LEADS = LIMB_LEADS + CHEST_LEADS
BEATS = Beats(np.arange(500, 9000, 1000))
ONSETS = BEATS.sample - 220.0
VOLTAGES = [("p_amplitude", ALL), ("p_area", ALL), ("p_terminal_force", "V1")]


def lobe(start, stop, height):
    """A half sine in every cycle, in ms from the P onset and mV."""
    time = (np.arange(9500) - ONSETS[0]) % 1000
    return height * np.sin(np.pi * ((time - start) / (stop - start)).clip(0, 1))


def drawn(duration=100, axis=60, lead_ii=None, v1=None):
    lead_i, along_axis = (lobe(0, duration, 0.2 * np.cos(np.radians(axis - at))) for at in (0, 60))
    ii = along_axis if lead_ii is None else lead_ii
    limbs = [lead_i, ii, ii - lead_i, -(lead_i + ii) / 2, lead_i - ii / 2, ii - lead_i / 2]
    chest = [lobe(0, duration, 0.05)] * 6
    signal = np.column_stack([*limbs, chest[0] if v1 is None else v1, *chest[1:]])
    return Record(signal, FS, LEADS)


def marks(duration=100, lead=ALL, delay=0):
    onset = ONSETS + delay
    p = Waves(lead=lead, onset=onset, peak=ONSETS + 50, offset=onset + duration)
    qrs = Waves(lead=lead, kind="QRS", onset=ONSETS + 180, peak=BEATS.sample)
    return Waves.concat([p, qrs])


def measure(record=None, waves=None, **settings):
    return PIndices(**settings).measure(record or drawn(), BEATS, waves or marks())


def on_truth(example, waves=None):
    return PIndices().measure(example.record, example.labels.beats, waves or example.labels.waves)


def row(rows, name, lead=ALL):
    found = rows[(rows.name == name) & (rows.lead == lead) & np.isnan(rows.sample)]
    return found.to_frame().squeeze()


def of_beats(rows, name):
    return rows[(rows.name == name) & np.isfinite(rows.sample)]


def assert_absent(index, because):
    assert np.isnan(index.value)
    assert index.text == ""
    assert because in index.reason


def test_conforms():
    check(PIndices)


@pytest.mark.parametrize(
    ("name", "value", "unit"),
    [
        ("p_duration", 100, "ms"),
        ("pr_interval", 180, "ms"),
        ("p_share", 100, "%"),
        ("p_axis", 60, "°"),
        ("p_amplitude", 200, "µV"),
        ("p_area", 200 * 100 * 2 / np.pi, "µV·ms"),
    ],
)
def test_values_of_a_drawn_wave(name, value, unit):
    rows = measure()
    tolerance = 0.07 if "µV" in unit else 0.001  # smoothing lifts a half sine's sharp feet
    assert row(rows, name).value == pytest.approx(value, rel=tolerance)
    assert row(rows, name).unit == unit
    assert of_beats(rows, name).value == pytest.approx([value] * 9, rel=tolerance)
    assert list(of_beats(rows, name).sample) == list(BEATS.sample)


@pytest.mark.parametrize("axis", [-150, -30, 0, 90, 170])
def test_axis_all_round_and_from_any_two_limb_leads(axis):
    for record in (drawn(axis=axis), drawn(axis=axis).select(["III", "aVR"])):
        assert row(measure(record), "p_axis").value == pytest.approx(axis, abs=0.5)


def test_amplitude_has_its_sign_and_ignores_the_baseline():
    record = drawn()
    tilted = Record(record.signal + np.linspace(1, 4, len(record))[:, None], FS, LEADS)
    assert row(measure(tilted), "p_amplitude", "aVR").value == pytest.approx(-150, rel=0.07)


@pytest.mark.parametrize(
    ("heights", "force"), [((0.1, -0.1), 6000), ((0.1, 0.05), 0), ((-0.1, 0.1), 0)]
)
def test_terminal_force_is_of_a_final_negative_phase(heights, force):
    record = drawn(v1=lobe(0, 40, heights[0]) + lobe(40, 100, heights[1]))
    assert row(measure(record), "p_terminal_force", "V1").value == pytest.approx(force, rel=0.12)


def test_duration_and_dispersion_over_the_leads():
    waves = Waves.concat(marks(80 + i, lead, delay=2 * i) for i, lead in enumerate(LEADS))
    rows = measure(waves=waves)
    assert row(rows, "p_duration").value == 22 + 91
    assert row(rows, "p_dispersion").value == 11
    assert row(rows, "p_duration", "II").value == 81


def test_scatter_of_the_marks_does_not_lengthen_the_records_wave():
    # In each beat another lead's onset is 30 ms early.
    early = -30.0 * np.eye(len(LEADS), len(ONSETS))
    waves = Waves.concat(marks(100 - d, lead, d) for lead, d in zip(LEADS, early, strict=True))
    rows = measure(waves=waves)
    assert set(of_beats(rows, "p_duration").value) == {130}
    assert [row(rows, name).value for name in ("p_duration", "pr_interval")] == [100, 180]


@pytest.mark.parametrize(
    ("duration", "late_mv", "grade"),
    [(119, -0.15, "none"), (120, 0.1, "partial"), (120, -0.15, "advanced")],
)
def test_interatrial_block(duration, late_mv, grade):
    record = drawn(duration, axis=85, lead_ii=lobe(0, 60, 0.15) + lobe(60, duration, late_mv))
    assert row(measure(record, marks(duration)), "interatrial_block").text == grade
    assert row(measure(record, marks(duration), block_ms=130), "interatrial_block").text == "none"


def test_a_missing_lead_is_named():
    rows = measure(drawn(130).select(["II"]), marks(130))
    assert row(rows, "p_duration").value == row(rows, "p_duration", "II").value == 130
    assert_absent(row(rows, "p_axis"), "two limb leads")
    assert_absent(row(rows, "p_terminal_force", "V1"), "lead V1")
    assert_absent(row(rows, "p_dispersion"), "8 or more leads")
    assert_absent(row(rows, "interatrial_block"), "II, III and aVF")


def test_a_flat_lead_gives_no_value():
    rows = measure(drawn(v1=np.zeros(9500)))
    assert_absent(row(rows, "p_terminal_force", "V1"), "flat")
    assert_absent(row(rows, "p_amplitude", "V1"), "flat")


def test_counts_give_times_but_no_voltages():
    rows = measure(Record(drawn().signal * 800, FS, LEADS, calibrated=False))
    assert row(rows, "p_duration").value == 100
    for name, lead in VOLTAGES:
        assert_absent(row(rows, name, lead), "no volts")
        assert len(of_beats(rows, name)) == 0


def test_peaks_alone_give_the_share_only():
    rows = measure(waves=Waves(peak=ONSETS + 50))
    assert row(rows, "p_share").value == 100
    assert_absent(row(rows, "p_duration"), "peaks alone")


@pytest.mark.parametrize("invented", [False, True])
def test_fibrillation_has_no_index_whatever_the_detector_says(invented):
    example = generate(20, 250, rhythm="fibrillation")
    at = example.labels.beats.sample - 40.0
    waves = Waves(onset=at - 12, peak=at, offset=at + 12) if invented else None
    rows = on_truth(example, waves)
    for name in set(UNITS) - {"p_share", "beats_measured"}:
        lead = "V1" if name == "p_terminal_force" else ALL
        assert_absent(row(rows, name, lead), "fibrillation")
    assert row(rows, "p_share").value == 0
    assert PIndices().explain(rows) == ()


def test_ventricular_beats_lower_the_share():
    example = generate(60, 250, ectopic_share=0.2)
    share = 100 * np.mean(example.labels.beats.label == "N")
    assert row(on_truth(example), "p_share").value == pytest.approx(share)


def test_dissociated_p_waves_have_no_pr_interval():
    onset = np.arange(100, 9000, 730.0)
    p = Waves(onset=onset, peak=onset + 50, offset=onset + 100)
    rows = measure(waves=Waves.concat([p, marks().of("QRS")]))
    assert_absent(row(rows, "pr_interval"), "no steady distance")


@pytest.mark.parametrize("fs", [128, 360, 1000])
def test_pr_interval_where_the_detector_marks_no_qrs(fs):
    example = generate(10, fs)
    truth = row(on_truth(example), "pr_interval").value
    found = row(on_truth(example, example.labels.waves.of("P")), "pr_interval").value
    assert found == pytest.approx(truth, abs=12)


def test_no_beat_is_skipped():
    with pytest.raises(Skip, match="no beat"):
        PIndices().measure(drawn(), Beats.empty(), marks())


def test_windows_combine_to_the_record():
    fibrillation = on_truth(generate(10, FS, rhythm="fibrillation"))
    windows = [measure(drawn(ms, axis), marks(ms)) for ms, axis in ((90, 170), (100, -170))]
    rows = PIndices().combine(iter([fibrillation, *windows]))
    assert row(rows, "p_duration").value == 95
    assert abs(row(rows, "p_axis").value) == pytest.approx(180, abs=0.5)
    assert row(rows, "beats_measured").value == 18
    without = len(of_beats(fibrillation, "p_share"))
    assert row(rows, "p_share").value == pytest.approx(100 * 18 / (18 + without))
    assert len(PIndices().explain(rows)) == 12
    assert_absent(row(PIndices().combine([fibrillation] * 2), "p_duration"), "fibrillation")


def test_a_picture_of_each_leads_median_wave():
    pictures = PIndices().explain(measure())
    assert tuple(picture.title for picture in pictures) == LEADS
    wave, bounds = pictures[1].curves
    assert wave.y.max() == pytest.approx(0.2, rel=0.07)
    assert list(bounds.x) == [-50, 50]


def test_real_records_agree_with_the_cardiologists_marks(data_dir):
    errors = []
    for path in sorted((data_dir / "ludb").glob("*.hea"))[::6]:
        record, labels = atrialab.read(path, gain=LUDB_GAIN), atrialab.read_labels(path)
        marked = PIndices().measure(record, labels.beats, labels.waves)
        found = atrialab.analyse(record, measurer="p-indices").measurements
        found = found[found["sample"].isna() & (found.lead == ALL)].set_index("name").value
        errors.append([found[n] - row(marked, n).value for n in ("p_duration", "pr_interval")])
    assert np.isfinite(errors).mean() > 0.7
    assert (np.abs(np.nanmean(errors, axis=0)) <= 10).all()
    assert (np.nanstd(errors, axis=0) <= (15, 12)).all()


@pytest.mark.parametrize(("name", "measured"), [("43", True), ("125", True), ("38", False)])
def test_real_sinus_arrhythmia_is_told_from_fibrillation(data_dir, name, measured):
    path = data_dir / "ludb" / f"{name}.hea"
    record, labels = atrialab.read(path, gain=LUDB_GAIN), atrialab.read_labels(path)
    reason = row(PIndices().measure(record, labels.beats, labels.waves), "p_duration").reason
    assert ("fibrillation" not in reason) == measured
