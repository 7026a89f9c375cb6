from dataclasses import astuple, replace

import numpy as np
import pytest

from host.errors import InputError
from host.recordings import Channel, Recording
from host.vcg.matrices import AXES, LEADS, load_matrix
from host.vcg.measures import Vector, measure_vcg
from host.vcg.vector import heart_vector
from tests.host.vcg.hearts import dipole, recording

QRS, T = np.array([1.2, 0.9, 0.0]), np.array([0.0, 0.3, -0.4])
GRADIENT = 50 * QRS + 110 * T  # half of 100 ms and of 220 ms


@pytest.mark.parametrize("rate_hz", [250, 500, 1000])
def test_areas_and_peaks_are_those_of_the_lobes(rate_hz):
    found = measure_vcg(heart_vector(recording(dipole(QRS, T, rate_hz=rate_hz), AXES, rate_hz)))
    assert astuple(found.gradient_mv_ms) == pytest.approx(GRADIENT, abs=1)
    assert found.gradient_mv_ms.length == pytest.approx(np.sqrt(60**2 + 78**2 + 44**2), rel=0.01)
    assert astuple(found.qrs_area_mv_ms) == pytest.approx((60, 45, 0), abs=0.5)
    assert (found.qrs_peak_mv.length, found.t_peak_mv.length) == pytest.approx((1.5, 0.5), rel=0.01)


@pytest.mark.parametrize("degrees", [0, 30, 90, 135, 180])
def test_the_angle_is_that_between_the_lobes(degrees):
    t = 0.4 * np.array([0, np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    found = measure_vcg(heart_vector(recording(dipole((0, 1.5, 0), t), AXES)))
    assert (found.qrs_t_angle_deg, found.mean_qrs_t_angle_deg) == pytest.approx((degrees, degrees), abs=0.5)


def test_offset_drift_hum_and_noise_change_little():
    clean, times_s = dipole(QRS, T), np.arange(5000) / 500
    drift = np.outer([0.3, -0.2, 0.25], np.sin(2 * np.pi * 0.15 * times_s)) + np.c_[[2, -1, 0.5]]
    noise = np.random.default_rng(0).normal(0, 0.01, clean.shape) + 0.02 * np.sin(2 * np.pi * 50 * times_s)
    found = measure_vcg(heart_vector(recording(clean + drift + noise, AXES)))
    assert astuple(found.gradient_mv_ms) == pytest.approx(GRADIENT, abs=3)
    assert found.qrs_t_angle_deg == pytest.approx(np.degrees(np.arccos(0.27 / 0.75)), abs=2)


@pytest.mark.parametrize("name", ["mcfee", "kors", "dower"])
def test_eight_leads_give_what_their_vector_gives(name):
    leads = np.linalg.pinv(load_matrix(name)) @ dipole(QRS, T)
    swap = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -2.0]])
    found = measure_vcg(heart_vector(recording(leads, LEADS), name, swap))
    assert astuple(found.gradient_mv_ms) == pytest.approx(swap @ GRADIENT, abs=1.5)


def test_units_are_converted_or_named_and_never_guessed_silently():
    values = dipole(QRS, T)
    microvolts = Recording.from_array(1000 * values, 500, [Channel(f"v{axis}", "uV") for axis in "xyz"])
    bare, codes = (Recording.from_array(scale * values, 500, AXES) for scale in (1, 200))
    vectors = heart_vector(microvolts), heart_vector(bare), heart_vector(codes, codes=True)
    for vector in vectors:
        assert astuple(measure_vcg(vector).gradient_mv_ms) == pytest.approx(GRADIENT, abs=1)
    assert "taken as mV" in vectors[1].notes[0]
    with pytest.raises(InputError, match="give --unit or --codes"):
        heart_vector(codes)
    with pytest.raises(InputError, match="mmHg, which is no voltage"):
        heart_vector(replace(bare, channels=tuple(Channel(axis, "mmHg") for axis in AXES)))


def test_directions():
    assert (Vector(0, 0, 2).azimuth_deg, Vector(1, -1, 0).elevation_deg) == (90, 45)
    assert np.isnan(Vector(0, 0, 0).angle_deg(Vector(1, 0, 0)))


def test_a_lead_that_is_missing_throughout_is_named():
    values = dipole(QRS, T)
    values[2] = np.nan
    with pytest.raises(InputError, match="missing samples in Z"):
        heart_vector(recording(values, AXES))
