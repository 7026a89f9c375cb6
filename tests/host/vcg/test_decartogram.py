import numpy as np
import pytest

from fixedpoint.errors import ParameterError
from host.vcg.decartogram import decartogram, direction

LEFT = np.array([1, 0, 1]) / np.sqrt(2)


def steady(vector_mv):
    """For 100 ms."""
    return decartogram(np.tile(np.array(vector_mv, dtype=float)[:, None], 51), 500, full_scale_mv=4)


def test_a_quarter_of_the_full_scale_is_a_cap_of_30_degrees():
    found = steady(LEFT)
    assert found.duration_ms([45, 74, 76, 45, 45], [0, 0, 0, -29, 31]).tolist() == [100, 100, 0, 100, 0]
    assert found.left_index_ms == pytest.approx(100 * (1 - np.sqrt(3) / 2) / (1 - 1 / 2))
    assert found.right_index_ms == pytest.approx(0, abs=1e-9)
    assert not found.saturated


def test_a_hemisphere_covers_the_region_that_it_faces_and_half_of_one_beside_it():
    facing, beside = steady(-5 * LEFT), steady([0, 5, 0])
    assert (facing.left_index_ms, facing.right_index_ms) == pytest.approx((0, 100), abs=1e-6)
    assert (beside.left_index_ms, beside.right_index_ms) == pytest.approx((50, 50))
    assert facing.saturated


def test_no_vector_activates_nothing():
    found = steady([0, 0, 0])
    assert found.duration_ms(0, 0) == 0
    assert found.left_index_ms == pytest.approx(0, abs=1e-6)


def test_the_indices_are_the_maps_means_over_the_regions():
    found = decartogram(np.random.default_rng(1).normal(0, 1, (3, 12)), 100)
    azimuth, height = np.meshgrid(np.arange(0.5, 360, 2), np.arange(-0.995, 1, 0.01))  # equal areas
    elevation = np.degrees(np.arcsin(height))
    durations, nearness = found.duration_ms(azimuth, elevation), direction(azimuth, elevation) @ LEFT
    assert found.left_index_ms == pytest.approx(durations[nearness > 0.5].mean(), rel=0.01)
    assert found.right_index_ms == pytest.approx(durations[nearness < -0.5].mean(), rel=0.01)


@pytest.mark.parametrize("full_scale_mv", [0, -1, np.nan])
def test_a_bad_full_scale_is_refused(full_scale_mv):
    with pytest.raises(ParameterError, match="--full-scale"):
        decartogram(np.ones((3, 5)), 500, full_scale_mv)
