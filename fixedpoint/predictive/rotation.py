"""A rotation of the leads onto their principal axes, sent as a chain of plane rotations.

Format: an angle is a multiple of pi / 128, and the matrix is Q13. Components are codes in Q4.
Headroom: a row of the matrix has length 1, so its product with 32 leads of 16 bits needs 31 bits.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from fixedpoint.arithmetic import Integers, round_shift
from fixedpoint.errors import ParameterError
from fixedpoint.stream.header import MAX_CHANNELS
from fixedpoint.tables import TURN_COSINES
from fixedpoint.transform.normalise import measure
from fixedpoint.transform.rate import MAX_PRD_HUNDREDTHS, error_budget

ANGLES = len(TURN_COSINES) - 1
_COSINES = np.array(TURN_COSINES[:ANGLES])
_SINES = np.array([TURN_COSINES[abs(angle - ANGLES // 2)] for angle in range(ANGLES)])
_ITERATIONS = 8


def planes(rows: int, axes: int) -> Iterator[tuple[int, int]]:
    return ((axis, other) for axis in range(axes) for other in range(axis + 1, rows))


def _turn(matrix: Integers, axis: int, other: int, angle: int) -> None:
    first, second, cosine, sine = matrix[axis].copy(), matrix[other], _COSINES[angle], _SINES[angle]
    matrix[axis] = round_shift(cosine * first + sine * second, 14)
    matrix[other] = round_shift(cosine * second - sine * first, 14)


def _excess_bits(values: Integers, bits: int) -> int:
    return max(int(np.abs(values).max()).bit_length() - bits, 0)


def rotation(samples: Integers, prd_hundredths: int) -> Integers:
    """The number of axes, then the angle of each of their planes. It ends once the rest is within the PRD."""
    if len(samples) > MAX_CHANNELS or not 0 <= prd_hundredths <= MAX_PRD_HUNDREDTHS:
        raise ParameterError(f"the rotation takes up to {MAX_CHANNELS} rows and a PRD of 0 to 50")
    means, _, energies = np.array([measure(row) for row in samples]).T
    deviations = samples[:, ::2] - means[:, None]
    covariance = deviations @ deviations.T
    shift = _excess_bits(covariance, 25)
    covariance >>= shift
    negligible = error_budget(int(energies.sum()), prd_hundredths) // 2 >> shift
    result = [0]
    for axis in range(len(samples) - 1):
        rest = covariance[axis:, axis:]
        if np.trace(rest) <= negligible:
            break
        vector = rest[rest.diagonal().argmax()].copy()
        for _ in range(_ITERATIONS):
            vector = rest @ vector
            vector >>= _excess_bits(vector, 20)
        for other in range(axis + 1, len(samples)):
            turned = _COSINES * vector[0] + _SINES * vector[other - axis]
            angle = int(np.abs(turned).argmax())
            vector[0] = turned[angle] >> 14
            _turn(covariance, axis, other, angle)
            _turn(covariance.T, axis, other, angle)
            result.append(angle)
        result[0] += 1
    return np.array(result, dtype=np.int64)


def matrix_of(rows: int, axes: int, angles: Sequence[int]) -> Integers:
    """[component, lead]. It is built in Q21."""
    matrix = np.eye(rows, dtype=np.int64) << 21
    for plane, angle in zip(planes(rows, axes), angles, strict=True):
        _turn(matrix, *plane, angle)
    return round_shift(matrix, 8)


def rotate(matrix: Integers, codes: Integers) -> Integers:
    return round_shift(matrix @ codes, 9)


def mix(matrix: Integers, values: Integers) -> Integers:
    """A quarter of the product, each term rounded by itself. Range: values of 28 bits."""
    mixed: Integers = round_shift(matrix[:, :, None] * values, 15).sum(axis=1)
    return mixed
