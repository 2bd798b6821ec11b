import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.integrate import quad

from atrialab import InputError
from atrialab.dsp import hodgkin_huxley, standard_wavelet
from atrialab.testing import check
from atrialab_plugins.wavelets import Polynomial, Projection
from benchmarks.wavelets import STANDARD, localise

BOTH = pytest.mark.parametrize("designer", [Polynomial, Projection])
TIME = np.linspace(0, 1, 1001)
SCALES = np.arange(0.5, 16, 0.1)


def test_the_action_potential_is_the_squid_axons():
    potential = hodgkin_huxley(2001, window_ms=20)
    assert 100 < potential.max() < 110
    assert -12 < potential.min() < -10  # the undershoot nears potassium's potential
    assert potential.argmax() < potential.argmin()
    assert hodgkin_huxley(stimulus_mv=6).max() < 10 < 95 < hodgkin_huxley(stimulus_mv=7).max()


@pytest.mark.parametrize("bad", [{"samples": 1}, {"window_ms": 0}, {"stimulus_mv": np.nan}])
def test_an_impossible_action_potential_is_refused(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        hodgkin_huxley(**bad)


@BOTH
def test_conforms(designer):
    check(designer)


@BOTH
def test_correlates_with_the_action_potential(designer):
    wavelet = designer().design(hodgkin_huxley())
    assert wavelet.correlation == pytest.approx(np.corrcoef(wavelet.values, hodgkin_huxley())[0, 1])
    assert wavelet.correlation >= 0.97


@BOTH
@given(
    pattern=arrays(float, st.integers(8, 400), elements=st.floats(-1, 1, width=32)),
    exponent=st.integers(-200, 200),
    smoothness=st.integers(0, 2),
    moments=st.integers(1, 3),
)
def test_the_constraints_hold_for_any_pattern(designer, pattern, exponent, smoothness, moments):
    assume(np.ptp(pattern[1:-1]) > 1e-3)
    wavelet = designer(smoothness=smoothness, moments=moments).design(pattern * 10.0**exponent)
    values, times = wavelet.values, wavelet.times
    assert values[0] == values[-1] == 0
    assert np.trapezoid(values**2, times) == pytest.approx(1)
    for power in range(moments):
        assert np.trapezoid(values * times**power, times) == pytest.approx(0, abs=1e-8)
    assert len(wavelet.pattern) == len(values)
    assert 0 < wavelet.admissibility < np.inf


@BOTH
@pytest.mark.parametrize("smoothness", [0, 1, 2, 3])
def test_the_ends_rise_as_the_power_that_smoothness_names(designer, smoothness):
    values = designer(smoothness=smoothness).design(hodgkin_huxley(20001)).values
    for end in (values, values[::-1]):
        assert np.log2(end[8] / end[4]) == pytest.approx(smoothness + 1, abs=0.1)


@pytest.mark.parametrize("designer", [Polynomial(degree=3), Projection(taper=0)])
def test_a_pattern_that_is_a_wavelet_is_kept(designer):
    cubic = TIME * (1 - TIME) * (1 - 2 * TIME)
    np.testing.assert_allclose(designer.design(7 + cubic).values, np.sqrt(210) * cubic, atol=1e-6)


def test_admissibility_is_the_integral():
    def integrand(omega):  # of √2 sin 2πt, whose transform is known
        return 32 * np.pi**2 * np.sin(omega / 2) ** 2 / (omega**2 - 4 * np.pi**2) ** 2 / omega

    expected = 2 * quad(integrand, 0, 200, points=[2 * np.pi], limit=200)[0]
    wavelet = Projection(taper=0).design(np.sin(2 * np.pi * TIME))
    assert wavelet.admissibility == pytest.approx(expected, rel=1e-3)


@BOTH
@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ([], "0 samples"),
        ([0, 1, 0], "3 samples"),
        (np.zeros(50), "constant"),
        (np.full(50, 0.1), "constant"),
        (np.r_[TIME, np.nan], "missing"),
        (np.ones((20, 2)), "one column"),
        (np.r_[1, np.zeros(300), -1], "Nothing of the pattern"),
    ],
)
def test_a_useless_pattern_is_refused(designer, pattern, message):
    with pytest.raises(InputError, match=message):
        designer().design(np.asarray(pattern))


def test_contradictory_parameters_are_refused():
    with pytest.raises(ValueError, match="degree of 7 or more"):
        Polynomial(degree=6, smoothness=2)
    with pytest.raises(ValueError, match="taper above 0"):
        Projection(taper=0, smoothness=1)


@BOTH
def test_an_adapted_wavelet_finds_the_times_and_scales(designer):
    peaks = localise(designer().design(hodgkin_huxley()), SCALES)
    times, scales = np.transpose(peaks)
    assert times == pytest.approx([20, 40], abs=0.2)
    assert scales == pytest.approx([8, 4], rel=0.06)


def test_on_whole_scales_the_peaks_are_the_printed_ones():
    whole = localise(Polynomial().design(hodgkin_huxley()), np.arange(1, 17))
    assert np.rint(whole).tolist() == [[20, 8], [40, 4]]


@pytest.mark.parametrize("name", STANDARD)
def test_a_standard_wavelet_does_not(name):
    time, scale = localise(standard_wavelet(name), SCALES)[0]
    assert abs(time - 20) > 0.5
    assert abs(scale - 8) > 2
