"""The vectorcardiogram: X, Y and Z as weighted sums of eight leads.

Format: 16-bit codes in, Q26 weights within ±16, codes of the same size out. Headroom: a sum is within ±2**48
and a result within ±2**22, so nothing saturates. Rounding: once, a half up. A correction is folded into the
weights beforehand, so it adds no rounding of samples.
"""

from collections.abc import Sequence

import numpy as np

from fixedpoint.arithmetic import Integers, round_shift
from fixedpoint.errors import ParameterError
from fixedpoint.tables import VCG_BITS, VCG_WEIGHTS

LEADS = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")
AXES = ("X", "Y", "Z")
MAX_WEIGHT = 16
OWN = len(VCG_WEIGHTS)  # the number of a matrix that comes with the samples
WEIGHT_COLUMNS = 2 * len(AXES)

_BUILT_IN = np.array(list(VCG_WEIGHTS.values()), dtype=np.int64)


def _checked(weights: Integers) -> Integers:
    if np.abs(weights).max() > MAX_WEIGHT << VCG_BITS:
        raise ParameterError(f"a weight must be within ±{MAX_WEIGHT}, both before and after a correction")
    return weights


def correct(weights: Integers, correction: Integers) -> Integers:
    """The 3 x 8 weights that do the work of `weights` and then of the 3 x 3 `correction`."""
    return _checked(round_shift(_checked(correction) @ _checked(weights), VCG_BITS))


def project(weights: Integers, leads: Integers) -> Integers:
    """Rows I, II and V1 to V6 in, rows X, Y and Z out."""
    return round_shift(_checked(weights) @ leads, VCG_BITS)


def vcg(rows: Integers, matrix: int, corrected: int, order: int) -> Integers:
    """The stage. Octal digit r of `order`, from the lowest, is the place in LEADS of the lead in row r.

    A stage has one input, so weights stand before the samples, as `as_columns` lays them out: first those of
    the matrix if it is OWN, then those of the correction if `corrected` is 1.
    """
    places = [order >> 3 * row & 7 for row in range(len(LEADS))]
    if len(rows) != len(LEADS) or len(set(places)) != len(LEADS) or order >> 3 * len(LEADS):
        raise ParameterError(f"a vectorcardiogram takes one row each of {', '.join(LEADS)}")
    first = WEIGHT_COLUMNS * ((matrix == OWN) + corrected)
    if not 0 <= matrix <= OWN or corrected not in (0, 1) or rows.shape[1] <= first:
        raise ParameterError(f"vcg takes a matrix of 0 to {OWN}, a flag of 0 or 1, and at least one sample")
    weights = _from_columns(rows[:, :WEIGHT_COLUMNS]) if matrix == OWN else _BUILT_IN[matrix]
    if corrected:
        weights = correct(weights, _from_columns(rows[: len(AXES), first - WEIGHT_COLUMNS : first]))
    return project(weights, rows[np.argsort(places), first:])


def order_of(leads: Sequence[str]) -> int:
    """The stage's `order` for rows that hold these leads."""
    return sum(LEADS.index(lead) << 3 * row for row, lead in enumerate(leads))


def as_columns(weights: Integers) -> Integers:
    """Eight rows of 16-bit words. Row c holds column c: each weight's low half, then its high half."""
    columns = np.zeros((len(LEADS), WEIGHT_COLUMNS), dtype=np.int64)
    columns[: weights.shape[1], 0::2] = (weights.T + 0x8000) % 0x10000 - 0x8000
    columns[: weights.shape[1], 1::2] = weights.T >> 16
    return columns


def _from_columns(columns: Integers) -> Integers:
    return (columns[:, 1::2] * 0x10000 + columns[:, 0::2] % 0x10000).T
