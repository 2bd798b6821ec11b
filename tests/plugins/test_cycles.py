import numpy as np
import pytest

from atrialab import InputError
from atrialab import cycles as analysis
from atrialab.plugin import FRANK_LEADS, LIMB_LEADS, Beats, Cycles, Normalised, Record, Skip
from atrialab.synthetic import generate
from atrialab_plugins.normalisers import Gaussian, Linear

SILENCE = Record(np.zeros(10_000), 1000)


def rows(lead, beat):
    return Cycles(lead=lead, beat=beat, start=np.subtract(beat, 400), stop=np.add(beat, 600))


def test_cycles_meet_and_leave_out_pauses_and_double_marks():
    beats = Beats([500, 1500, 2000, 7000, 8000, 8100, 9000])
    beat, start, stop = analysis.bounds(SILENCE, beats)
    assert beat.tolist() == [1500, 2000, 7000]
    assert start.tolist() == [1100, 1800, 6200]
    assert stop.tolist() == [1800, 3200, 7600]


@pytest.mark.parametrize("samples", [[], [500], [500, 1500]])
def test_fewer_than_three_beats_make_no_cycle_and_no_reference(samples):
    cycles = Gaussian().fit(SILENCE, Beats(samples))
    assert len(cycles) == 0
    with pytest.raises(Skip, match="three beats"):
        analysis.choose_reference(SILENCE, cycles)


@pytest.mark.parametrize("seed", range(3))
def test_the_reference_is_a_usual_beat_for_every_normaliser(seed):
    example = generate(40, 250, ectopic_share=0.35, seed=seed)
    record, beats = example.record.select(["II", "V1"]), example.labels.beats
    chosen = {
        analysis.choose_reference(record, m.fit(record, beats)) for m in (Gaussian(), Linear())
    }
    assert beats.label[np.isin(beats.sample, list(chosen))].tolist() == ["N"]


@pytest.mark.parametrize("method", [Gaussian(), Linear()], ids=["gaussian", "linear"])
def test_ectopic_beats_score_highest_and_form_a_cluster(method):
    example = generate(60, 250, ectopic_share=0.15)
    record, beats = example.record, example.labels.beats
    cycles = method.fit(record, beats)
    reference = cycles[cycles.beat == analysis.choose_reference(record, cycles)]
    normalised = method.normalise(record, cycles, reference)
    ectopic = beats.label[1:-1] == "V"
    scores, groups = (f(cycles, normalised) for f in (analysis.outlier_scores, analysis.clusters))
    assert np.median(scores[ectopic]) > np.quantile(scores[~ectopic], 0.9)
    assert np.median(scores) == pytest.approx(1, abs=0.2)
    assert not set(groups[ectopic]) & set(groups[~ectopic])
    assert np.bincount(groups).argmax() == 0


def test_a_beat_that_could_not_be_normalised_has_no_score_and_no_cluster():
    values = np.tile(np.sin(np.arange(300) / 20), (4, 1))
    values[2] = np.nan
    example = rows("II", [1000, 2000, 3000, 4000]), Normalised(values=values)
    assert np.isnan(analysis.outlier_scores(*example)).tolist() == [False, False, True, False]
    assert analysis.clusters(*example).tolist() == [0, 0, -1, 0]
    nothing = Cycles.empty(), Normalised(values=np.empty((0, 300)))
    assert len(analysis.outlier_scores(*nothing)) == len(analysis.clusters(*nothing)) == 0


def test_quality_measures_the_difference_and_how_far_each_wave_moved():
    def cycle(p_ms, r_ms, t_ms):
        bells = np.exp(-0.5 * ((np.arange(1000)[:, None] - (p_ms, r_ms, t_ms)) / (20, 8, 40)) ** 2)
        return bells @ (0.2, -1.5, 0.5)

    reference = cycle(240, 400, 700)
    values = np.array([reference + 0.2, cycle(230.5, 403, 725), reference])
    found = analysis.quality(
        rows(["II", "II", "V1"], [1000, 2000, 1000]),
        Normalised(values=values),
        rows("II", [1000]),
        Normalised(values=reference[None]),
        1000,
    )
    assert found["rmse"][0] == pytest.approx(0.1)
    assert [found[f"{w}_error_ms"][1] for w in "prt"] == pytest.approx([-9.5, 3, 25], abs=0.1)
    assert all(np.isnan(column[2]) for column in found.values())


def test_the_pseudo_image_has_a_column_for_each_lead_of_each_beat():
    cycles = rows(["II", "II", "V1"], [1000, 2000, 2000])
    beats, leads, volume = analysis.stack(cycles, np.array([[1.0, 0], [-1, 0.5], [0, 1]]))
    assert (beats.tolist(), leads, volume.shape) == ([1000, 2000], ("II", "V1"), (2, 2, 2))
    assert analysis.pseudo_image(volume).tolist() == [[255, 0, 1, 128], [128, 0, 192, 255]]
    with pytest.raises(InputError, match="3 rows"):
        analysis.stack(cycles, np.zeros((2, 5)))
    with pytest.raises(InputError, match="beats, samples, leads"):
        analysis.pseudo_image(volume[0])


@pytest.mark.parametrize("leads", [LIMB_LEADS, ("I", "II"), ("aVR", "III"), ("aVL", "aVF")])
def test_any_two_limb_leads_give_the_same_frontal_loop(leads):
    record = generate(2).record
    loop = analysis.frontal_loop(record.select(leads).signal, leads)
    expected = np.column_stack([record.lead("I"), record.lead("aVF") * 2 / np.sqrt(3)])
    np.testing.assert_allclose(loop, expected, atol=1e-5)


def test_the_spatial_loop_is_franks_or_else_an_estimate():
    frank = np.arange(12.0).reshape(4, 3)
    assert (analysis.spatial_loop(frank[:, ::-1], FRANK_LEADS[::-1]) == frank).all()
    record = generate(2).record
    x, y, z = analysis.spatial_loop(record.signal, record.leads).T
    for axis, lead, sign in ((x, "V6", 1), (y, "aVF", 1), (z, "V2", -1)):
        assert sign * np.corrcoef(axis, record.lead(lead))[0, 1] > 0.8


def test_a_loop_names_the_leads_that_it_lacks():
    with pytest.raises(Skip, match="two limb leads, and the cycle has II, V1"):
        analysis.frontal_loop(np.ones((5, 3)) * (1, 1, np.nan), ("II", "V1", "I"))
    with pytest.raises(Skip, match="V1 to V6"):
        analysis.spatial_loop(np.ones((5, 6)), LIMB_LEADS)
    with pytest.raises(InputError, match="samples, 6"):
        analysis.frontal_loop(np.ones((6, 5)), LIMB_LEADS)
