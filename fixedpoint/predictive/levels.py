"""The quantiser, with a dead zone that is wider for a coefficient that stands alone.

A scale s stands for a step of about 2**(s / 64) codes, in Q4. Each band's step is that over the norm of its
basis functions, so that an error costs the same in every band.
"""

import numpy as np

from fixedpoint.arithmetic import Integers, saturate
from fixedpoint.predictive.wavelet import BAND_AT, BLOCK, COEFFICIENT_BITS, PLACES
from fixedpoint.tables import BAND_STEPS, BAND_WEIGHTS

MAX_SCALE = 1022
_LARGEST = 1 << COEFFICIENT_BITS - 1
_SPACINGS = np.array([PLACES[band].step if band else BLOCK for band in BAND_AT])
# The neighbours in a place's band. One that does not exist is at BLOCK.
_BEFORE = np.where(np.arange(BLOCK) >= _SPACINGS, np.arange(BLOCK) - _SPACINGS, BLOCK)
_AFTER = np.minimum(np.arange(BLOCK) + _SPACINGS, BLOCK)


def log2(value: int) -> int:
    """In Q8, to within two units. 0 counts as 1."""
    whole = max(value.bit_length() - 1, 0)
    fraction = (value << 8 >> whole) & 255
    return 256 * whole + fraction + (fraction * (256 - fraction) * 88 >> 16)


def steps_at(scale: int) -> Integers:
    """For each place in a block."""
    fraction = scale % 64 * 4
    step = (256 + fraction - (fraction * (256 - fraction) * 88 >> 16)) << scale // 64 >> 4
    steps: Integers = (step * np.array(BAND_STEPS) >> 10)[BAND_AT]
    return steps


def quantise(coefficients: Integers, steps: Integers) -> tuple[Integers, int]:
    """The levels of [row, place] coefficients, and the squared error that they leave, in codes."""
    size = np.abs(coefficients).clip(max=_LARGEST)
    padded = np.pad(size, ((0, 0), (0, 1)))
    neighbour = np.maximum(padded[:, _BEFORE], padded[:, _AFTER])
    threshold = np.where(neighbour < steps * 45 >> 6, steps * 51 >> 6, steps * 40 >> 6)
    levels = np.where(size > threshold, (size + (steps * 27 >> 6)) // steps, 0)
    squares = (size - levels * steps) ** 2
    sums = np.array([squares[:, places].sum(axis=1) for places in PLACES])
    return np.sign(coefficients) * levels, int((sums.T * BAND_WEIGHTS >> 16).sum())


def dequantise(levels: Integers, steps: Integers, bases: Integers) -> Integers:
    """`bases` are added to band 0."""
    coefficients = saturate(levels * steps, COEFFICIENT_BITS)
    coefficients[:, 0] = saturate(coefficients[:, 0] + bases, COEFFICIENT_BITS)
    return coefficients
