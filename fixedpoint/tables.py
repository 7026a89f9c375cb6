"""Every constant table, for the model and (through `python -m hil.c_tables`) for the C.

Floats appear here and nowhere else in the model: they design constants and never touch a sample.
"""

import zlib
from collections.abc import Iterable
from math import copysign, cos, exp, pi, sqrt, tan

MAX_WIDTH = 256
MAX_HEIGHT = 8

# 1 / (2 cos) for each sample of a split of length n, in Q32.
LEE = {
    n: tuple(round(2**31 / cos(pi * (2 * i + 1) / (2 * n))) for i in range(n // 2))
    for n in (2, 4, 8, 16, 32, 64, 128, MAX_WIDTH)
}

# One period of the cosine in 4 * height steps, in Q30: the basis across blocks of fewer than 8 rows.
COSINES = {
    height: tuple(round(2**30 * cos(pi * i / (2 * height))) for i in range(4 * height))
    for height in range(1, MAX_HEIGHT)
}

# SCALES[height - 1][e - 1] is 1 / sqrt(height * 2**e) in Q31: the factors that make the DCT orthonormal.
SCALES = tuple(
    tuple(round(2**31 / sqrt(height * 2**e)) for e in range(1, 9)) for height in range(1, MAX_HEIGHT + 1)
)

# JPEG's path through 8 x 8, as 8 * row + column.
ZIGZAG = tuple(
    8 * row + column
    for diagonal in range(15)
    for row in (range(8) if diagonal % 2 else reversed(range(8)))
    if 0 <= (column := diagonal - row) < 8
)


def _arc(start: float, end: float, steps: int) -> tuple[int, ...]:
    """A cosine between two phases, as a Q14 share of its whole change."""
    change = cos(end) - cos(start)
    return tuple(
        round(2**14 * (cos(start + (end - start) * i / steps) - cos(start)) / change)
        for i in range(steps + 1)
    )


# The key points' elements: into an extremum, out of one, and between two slope points.
ARCS = (_arc(-pi / 4, 0, 32), _arc(0, pi / 4, 32), _arc(pi / 4, 3 * pi / 4, 32))
# What a flank is taken to look like before any has been seen.
FIRST_SHAPE = _arc(0, pi, 16)
# 2**24 // n for n from 1: it saves the C a division for each short stretch of a flank.
PACES = tuple((1 << 24) // n for n in range(1, 33))

# What each byte does to an empty CRC-32 register.
CRC_BYTES = tuple(zlib.crc32(bytes([byte]), 0xFFFFFFFF) ^ 0xFFFFFFFF for byte in range(256))

# A filter section is b0, b1, b2, a1, a2 in Q29.
Section = tuple[int, int, int, int, int]
SECTION_BITS = 29
_ONE = 1 << SECTION_BITS
_NOTCH_WIDTH_HZ = 2.0


def _high_pass(corner_hz: float, rate_hz: int) -> Section:
    """First order. The numerator sums to 0 exactly, so no offset gets through."""
    k = tan(pi * corner_hz / rate_hz)
    b0 = round(_ONE / (1 + k))
    return b0, -b0, 0, round(_ONE * (k - 1) / (k + 1)), 0


def _unit_gain(b0: float, a1: float, a2: float) -> Section:
    """A symmetric numerator whose middle tap makes the gain at 0 Hz exactly 1."""
    q_b0, q_a1, q_a2 = (round(_ONE * value) for value in (b0, a1, a2))
    return q_b0, _ONE + q_a1 + q_a2 - 2 * q_b0, q_b0, q_a1, q_a2


def _low_pass(corner_hz: float, rate_hz: int) -> Section:
    """Second-order Butterworth; a plain wire where the corner is above half the rate."""
    if 2 * corner_hz >= rate_hz:
        return _ONE, 0, 0, 0, 0
    k = tan(pi * corner_hz / rate_hz)
    a0 = 1 + sqrt(2) * k + k * k
    return _unit_gain(k * k / a0, 2 * (k * k - 1) / a0, (1 - sqrt(2) * k + k * k) / a0)


def _notch(centre_hz: float, rate_hz: int) -> Section:
    gain = 1 / (1 + tan(pi * _NOTCH_WIDTH_HZ / rate_hz))
    return _unit_gain(gain, -2 * gain * cos(2 * pi * centre_hz / rate_hz), 2 * gain - 1)


# For each rate: the diagnostic band's two sections, the monitor band's two, then the 50 and 60 Hz notches.
FILTERS = {
    rate: (
        *(_high_pass(0.05, rate), _low_pass(150, rate)),
        *(_high_pass(0.5, rate), _low_pass(40, rate)),
        *(_notch(50, rate), _notch(60, rate)),
    )
    for rate in (250, 256, 360, 500, 512, 1000)
}


# cos(pi i / 128) in Q14.
TURN_COSINES = tuple(round(2**14 * cos(pi * i / 128)) for i in range(129))

# The lifting factors of the CDF 9/7 wavelet, as Daubechies and Sweldens give them, in Q32.
LIFTS = tuple(round(2**32 * lift) for lift in (-1.586134342, -0.05298011854, 0.8829110762, 0.4435068522))


def _band_energy(band: int) -> float:
    """Of a basis function in the middle of a block of 512."""
    values = [0.0] * 512
    values[0 if band == 0 else 256 | 512 >> band] = 1.0
    for half in (512 >> level for level in range(1, 10)):
        for lift in reversed(range(4)):
            for at in range(0 if lift % 2 else half, 512, 2 * half):
                after = at + half if at + half < 512 else at - half
                values[at] -= LIFTS[lift] / 2**32 * (values[abs(at - half)] + values[after])
    return sum(value * value for value in values)


_BAND_ENERGIES = tuple(map(_band_energy, range(10)))
# For each band of that wavelet: the energy of a basis function in Q8, and 1 over its norm in Q10.
BAND_WEIGHTS = tuple(round(2**8 * energy) for energy in _BAND_ENERGIES)
BAND_STEPS = tuple(round(2**10 / sqrt(energy)) for energy in _BAND_ENERGIES)

# The logistic function in Q16, at the middle of each eighth from -8 to 8.
LOGISTIC = tuple(round(2**16 / (1 + exp((63.5 - i) / 8))) for i in range(128))

# From I, II and V1 to V6 to X (left), Y (down) and Z (back). A matrix's place here is its number in a call.
VCG_MATRICES = {
    "mcfee": (
        (0.555, -0.265, -0.137, 0.054, 0.118, -0.098, 0.498, 0.411),
        (-0.275, 1.213, 0.155, -0.060, 0.032, 0.009, -0.082, 0.088),
        (0.140, -0.251, -0.324, -0.157, -0.452, -0.319, -0.112, 0.292),
    ),
    "kors": (
        (0.38, -0.07, -0.13, 0.05, -0.01, 0.14, 0.06, 0.54),
        (-0.07, 0.93, 0.06, -0.02, -0.05, 0.06, -0.17, 0.13),
        (0.11, -0.23, -0.43, -0.06, -0.14, -0.20, -0.11, 0.31),
    ),
    "dower": (
        (0.156, -0.010, -0.172, -0.074, 0.122, 0.231, 0.239, 0.194),
        (-0.227, 0.887, 0.057, -0.019, -0.106, -0.022, 0.041, 0.048),
        (0.022, 0.102, -0.229, -0.310, -0.246, -0.063, 0.055, 0.108),
    ),
}
VCG_BITS = 26


def vcg_weights(matrix: Iterable[Iterable[float]]) -> tuple[tuple[int, ...], ...]:
    """In Q26. A half rounds away from zero, as in the C's CR_VCG_WEIGHT."""
    return tuple(tuple(int(each * 2**VCG_BITS + copysign(0.5, each)) for each in row) for row in matrix)


VCG_WEIGHTS = {name: vcg_weights(matrix) for name, matrix in VCG_MATRICES.items()}
