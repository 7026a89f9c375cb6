import numpy as np

from fixedpoint.predictive.levels import quantise
from fixedpoint.predictive.wavelet import BLOCK


def test_the_one_coefficient_of_band_0_has_no_neighbour():
    coefficients = np.full((1, BLOCK), 1000)
    coefficients[0, 0] = 45  # between the two dead zones
    assert quantise(coefficients, np.full(BLOCK, 64))[0][0, 0] == 0
