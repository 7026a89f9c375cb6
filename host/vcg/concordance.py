"""Lin's concordance correlation coefficient (Lin 1989, with the variance as corrected in 2000)."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from fixedpoint.errors import ParameterError

MIN_PAIRS = 3


@dataclass(frozen=True)
class Concordance:
    """The coefficient and its confidence interval. All are NaN where either side does not vary."""

    value: float
    low: float
    high: float
    count: int


def concordance(first: ArrayLike, second: ArrayLike, confidence: float = 0.95) -> Concordance:
    """How closely pairs of values keep to the line of identity. The interval is by Fisher's z."""
    x, y = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
    if x.ndim != 1 or x.shape != y.shape or len(x) < MIN_PAIRS or not 0 < confidence < 1:
        raise ParameterError(
            f"concordance takes two lists of one length, at least {MIN_PAIRS}, and a confidence under 1"
        )
    if not (np.ptp(x) > 0 and np.ptp(y) > 0):
        return Concordance(math.nan, math.nan, math.nan, len(x))
    spread, shift = float(x.std() * y.std()), float(x.mean() - y.mean())
    pearson = float(np.mean((x - x.mean()) * (y - y.mean()))) / spread
    accuracy = 2 * spread / float(x.var() + y.var() + shift**2)
    value = max(-1.0, min(pearson * accuracy, 1.0))
    rest, u2 = 1 - value**2, shift**2 / spread
    if rest < 1e-12:
        return Concordance(value, value, value, len(x))
    # Lin's terms, with the coefficient over Pearson's r written as the accuracy, so that r may be 0.
    variance = (
        (1 - pearson**2) * accuracy**2 / rest
        + 2 * value**2 * accuracy * (1 - value) * u2 / rest**2
        - (value * accuracy * u2 / rest) ** 2 / 2
    ) / (len(x) - 2)
    reach = NormalDist().inv_cdf((1 + confidence) / 2) * math.sqrt(max(variance, 0))
    low, high = (math.tanh(math.atanh(value) + side * reach) for side in (-1, 1))
    return Concordance(value, low, high, len(x))
