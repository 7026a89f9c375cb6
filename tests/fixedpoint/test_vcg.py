from itertools import product

import numpy as np
import pytest

from fixedpoint.errors import ParameterError
from fixedpoint.leads import PAPER_ORDER
from fixedpoint.tables import VCG_MATRICES, vcg_weights
from fixedpoint.vcg import LEADS, OWN, as_columns, order_of, vcg

# The weights' error is linear in the samples, so it is largest at one of these.
CORNERS = np.array(list(product([-32768, 32767], repeat=8))).T


def own(samples, *matrices):
    columns = [as_columns(np.array(vcg_weights(each))) for each in matrices]
    return vcg(np.hstack([*columns, samples]), OWN, len(matrices) - 1, order_of(LEADS))


@pytest.mark.parametrize(
    ("number", "sums", "of_v6"),
    [
        (0, [1136, 1080, -1183], [411, 88, 292]),
        (1, [960, 870, -750], [540, 130, 310]),
        (2, [686, 659, -561], [194, 48, 108]),
    ],
)
def test_the_built_in_matrices_in_the_recorders_order(number, sums, of_v6):
    rows = np.array([[1000, 1000 * (lead == "V6")] for lead in PAPER_ORDER])
    assert vcg(rows, number, 0, order_of(PAPER_ORDER)).T.tolist() == [sums, of_v6]


def test_a_half_rounds_up():
    samples = np.tile([-3, -1, 1, 3], (8, 1))
    assert own(samples, np.eye(3, 8) / 2)[0].tolist() == [-1, 0, 1, 2]


def test_a_correction_does_not_round_the_samples_again():
    # 0.4 would round to 0 before it was multiplied by 10.
    correction = [[0, 10, 0], [0, 0, 1], [-1, 0, 0]]
    assert own(np.ones((8, 1), int), np.eye(3, 8) * [[2], [0.4], [3]], correction).T.tolist() == [[4, 3, -2]]


def test_the_largest_result_neither_wraps_nor_saturates():
    result = own(CORNERS[:, [0, -1]], np.outer([16, -16, 0], np.ones(8)))
    assert result.tolist() == [[-4194304, 4194176], [4194304, -4194176], [0, 0]]


@pytest.mark.parametrize(("number", "matrix"), list(enumerate(VCG_MATRICES.values())))
def test_a_built_in_matrix_is_within_its_bound_at_every_corner(number, matrix):
    assert np.abs(vcg(CORNERS, number, 0, order_of(LEADS)) - np.array(matrix) @ CORNERS).max() < 0.51


def test_the_worst_correction_is_within_its_bound_at_every_corner():
    # Large weights that cancel, each all but half a step off in the direction that adds up.
    generator, slip, worst = np.random.default_rng(0), 0.499 / 2**26, 0
    for _ in range(20):
        size = 16 - generator.integers(1, 1 << 20, (3, 8)) / 2**26
        matrix = size * [[1], [-1], [0.05]]
        matrix = np.rint(matrix * 2**26) / 2**26 + slip
        correction = np.tile([15.9375 + slip, 15.9375 - slip, 15.9375 + slip], (3, 1))
        worst = max(worst, np.abs(own(CORNERS, matrix, correction) - correction @ matrix @ CORNERS).max())
    assert 0.6 < worst < 0.69


@pytest.mark.parametrize("matrices", [[np.eye(3, 8) * 16.001], [np.eye(3, 8) * 4, np.eye(3) * 4.001]])
def test_a_weight_out_of_range_is_refused(matrices):
    with pytest.raises(ParameterError, match="within ±16"):
        own(CORNERS, *matrices)
