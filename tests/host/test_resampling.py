from fractions import Fraction

import numpy as np
import pytest
from scipy.signal import resample_poly

from host.errors import InputError
from host.recordings import Recording
from host.resampling import resample

RATES = [125, 257, 360, 1000, Fraction(1000, 3), 2048]


def to_500(values, rate_hz):
    return resample(Recording.from_array(values, rate_hz, ["a"]), Fraction(500))


@pytest.mark.parametrize("rate_hz", RATES)
def test_a_sine_keeps_its_amplitude_and_time(rate_hz):
    result = to_500(np.sin(2 * np.pi * 17 * np.arange(int(3 * rate_hz)) / float(rate_hz)), rate_hz)
    assert (result.rate_hz, result.length) == (500, 1500)
    expected = np.sin(2 * np.pi * 17 * np.arange(1500) / 500)
    np.testing.assert_allclose(result.read()[0, 50:-50], expected[50:-50], atol=3e-3)


def test_noise_comes_out_as_from_scipy():
    values = np.random.default_rng(0).normal(size=720)
    expected = resample_poly(values, 25, 18, padtype="edge")
    np.testing.assert_allclose(to_500(values, 360).read()[0], expected, atol=0.01)


def test_a_tone_above_the_new_band_does_not_alias():
    result = to_500(np.sin(2 * np.pi * 400 * np.arange(2000) / 1000), 1000)
    assert np.abs(result.read()[0, 20:-20]).max() < 2e-3


@pytest.mark.parametrize("rate_hz", RATES)
def test_a_large_offset_has_no_ripple_even_beside_a_gap(rate_hz):
    values = np.full(400, 200_000.0)
    values[100:150] = np.nan
    result = to_500(values, rate_hz).read()[0]
    np.testing.assert_allclose(result[~np.isnan(result)], 200_000, atol=1e-6)


def test_a_gap_keeps_its_time():
    values = np.ones(1000)
    values[200:400] = np.nan
    assert np.flatnonzero(np.isnan(to_500(values, 1000).read()[0])).tolist() == list(range(100, 200))


@pytest.mark.parametrize("rate_hz", RATES)
@pytest.mark.parametrize("window", [7, 64])
def test_windows_do_not_change_the_result(rate_hz, window):
    values = np.random.default_rng(1).normal(size=300)
    values[130:140] = np.nan
    result = to_500(values, rate_hz)
    pieces = [result.read(start, start + window) for start in range(0, result.length, window)]
    np.testing.assert_allclose(np.hstack(pieces), result.read(), rtol=0, atol=1e-12)


def test_a_single_sample_is_held():
    np.testing.assert_allclose(to_500([7], 125).read(), [[7, 7, 7, 7]])


def test_a_rate_that_is_almost_right_keeps_its_samples_with_a_note():
    result = to_500([1, 5, 2], 499.987)
    assert result.read().tolist() == [[1, 5, 2]]
    assert "-26 ppm" in result.notes[0]


def test_an_absurd_ratio_is_refused():
    with pytest.raises(InputError, match="cannot resample"):
        to_500(np.zeros(10), 0.01)


@pytest.mark.parametrize("place", [0, 401, 402, 403, 998, 999])
def test_a_gap_shorter_than_the_new_period_is_kept(place):
    values = np.ones(1000)
    values[place] = np.nan
    out = resample(Recording.from_array(values, 2000, ["x"]), Fraction(500)).read()[0]
    assert np.flatnonzero(np.isnan(out)).tolist() == [place // 4]
