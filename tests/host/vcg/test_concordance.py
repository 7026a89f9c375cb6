import numpy as np
import pytest

from fixedpoint.errors import ParameterError
from host.vcg.concordance import concordance


def test_a_shift_lowers_it_though_the_correlation_is_perfect():
    # Twice the covariance of 1.25, over both variances and the squared shift.
    assert concordance([1, 2, 3, 4], [2, 3, 4, 5]).value == pytest.approx(2.5 / 3.5)


def test_with_equal_means_and_variances_the_interval_is_fishers_with_n_less_2():
    found = concordance([1, 2, 3, 4, 5, 6], [2, 1, 4, 3, 6, 5])
    assert found.value == pytest.approx(29 / 35)
    assert (found.low, found.high) == pytest.approx(
        np.tanh(np.arctanh(29 / 35) + np.array([-0.98, 0.98])), 1e-4
    )


def test_the_interval_holds_the_true_value_95_times_in_100():
    random, true = np.random.default_rng(0), 2 * 1.2 / (1 + 1.2**2 + 0.5**2 + 0.8**2)
    held = 0
    for _ in range(2000):
        x = random.normal(size=60)
        found = concordance(x, 1.2 * x + 0.8 + random.normal(0, 0.5, 60))
        held += found.low < true < found.high
    assert 0.935 < held / 2000 < 0.965


def test_the_edges():
    assert concordance([1, 2, 4], [1, 2, 4]).low == pytest.approx(1)
    assert concordance([1, 2, 3], [1, 0, 1]).value == pytest.approx(0)
    assert np.isnan(concordance([1, 2, 3], [5, 5, 5]).value)
    with pytest.raises(ParameterError, match="at least 3"):
        concordance([1, 2], [1, 2])
