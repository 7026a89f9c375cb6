"""What the searches for wave boundaries share: leads made comparable, their speed, and where a wave ends.

Times are in seconds from the first column, and fractional.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from host.recordings import FloatArray

QRS_REACH_S = 0.08  # the steepest part of a QRS lies this near to the point of alignment
_MAINS_HZ = (50, 60)
_LEAST_RATE_HZ = 500
_MOST_GAIN = 3  # of a small lead over the largest, lest a lead of mere noise count in full


@dataclass(frozen=True)
class Trace:
    values: FloatArray  # [lead, sample]
    rate_hz: float

    @property
    def end_s(self) -> float:
        return float((self.values.shape[1] - 1) / self.rate_hz)

    def column(self, time_s: float) -> int:
        return round(min(max(time_s, 0), self.end_s) * self.rate_hz)

    def span(self, first_s: float, last_s: float) -> slice:
        """Both ends included, and never empty."""
        return slice(self.column(first_s), self.column(max(first_s, last_s)) + 1)

    def held(self, first_s: float, last_s: float) -> "Trace":
        """Constant outside these times, so that smoothing carries no neighbouring wave in."""
        span = self.span(first_s, last_s)
        columns = np.arange(self.values.shape[1]).clip(span.start, span.stop - 1)
        return replace(self, values=self.values[:, columns])

    def balanced(self) -> "Trace":
        """Each lead scaled to its own range, so that a small lead has a say in the boundaries too."""
        ranges = np.ptp(self.smoothed(0.004), axis=1, keepdims=True)
        return replace(self, values=self.values / np.maximum(ranges, max(ranges.max() / _MOST_GAIN, 1e-100)))

    def smoothed(self, sigma_s: float) -> FloatArray:
        values: FloatArray = ndimage.gaussian_filter1d(self.values, sigma_s * self.rate_hz, mode="nearest")
        return values

    def velocity(self, sigma_s: float) -> FloatArray:
        values: FloatArray = np.gradient(self.smoothed(sigma_s), axis=1) * self.rate_hz
        return values

    def speed(self, sigma_s: float) -> FloatArray:
        """The spatial velocity: the length of the vector of all the leads' slopes."""
        return length(self.velocity(sigma_s))

    def bridged(self, curve: FloatArray, gap_s: float) -> FloatArray:
        """With every dip filled that is narrower than this."""
        filled: FloatArray = ndimage.grey_closing(curve, 2 * round(gap_s * self.rate_hz / 2) + 1)
        return filled

    def reach_s(self, activity: FloatArray) -> float:
        """How long a wave lasts whose `activity`, from its inside outwards, is 1 or more within and 0 beyond.

        This is the mean of the first crossings of all thresholds from 0 to 1. The crossing of any one jumps
        when a shoulder of the curve grazes it; their mean moves no more than the curve does.
        """
        return max(float(np.minimum.accumulate(activity.clip(0, 1)).sum()) - 0.5, 0) / self.rate_hz


def length(vectors: FloatArray) -> FloatArray:
    lengths: FloatArray = np.linalg.norm(vectors, axis=0)
    return lengths


def ramp(curve: FloatArray, floor: float, size: float, shares: tuple[float, float]) -> FloatArray:
    """0 where the curve is the first share of `size` above `floor`, and 1 at the second."""
    return (curve - floor - shares[0] * size) / max((shares[1] - shares[0]) * size, 1e-12)


def off_chord(values: FloatArray) -> FloatArray:
    """Each lead less the straight line between its ends."""
    rest: FloatArray = values - np.linspace(values[:, 0], values[:, -1], values.shape[1], axis=1)
    return rest


def prepared(values: FloatArray, rate_hz: float, centre: int) -> Trace:
    """Without mains hum, at 500 Hz or more, and with each lead scaled to its own range."""
    values = values - np.median(values, axis=1, keepdims=True)
    values = values - _hum(values, rate_hz, centre)
    factor, count = math.ceil(_LEAST_RATE_HZ / rate_hz), values.shape[1]
    # Straight lines, because a smoother interpolation rings ahead of a QRS.
    columns = np.arange((count - 1) * factor + 1) / factor
    values = np.array([np.interp(columns, np.arange(count), row) for row in values])
    return Trace(values, rate_hz * factor).balanced()


def _hum(values: FloatArray, rate_hz: float, centre: int) -> FloatArray:
    """Sine waves fitted where the beat is calm. A notch filter would ring around the QRS."""
    times_s = (np.arange(values.shape[1]) - centre) / rate_hz
    # The term in time lets the mains be a little off its nominal frequency.
    basis = np.array(
        [
            wave(2 * np.pi * mains_hz * times_s) * times_s**power
            for mains_hz in _MAINS_HZ
            for wave in (np.sin, np.cos)
            for power in (0, 1)
        ]
    )
    fast, fast_basis = (each - Trace(each, rate_hz).smoothed(0.006) for each in (values, basis))
    weights = (np.abs(times_s) > QRS_REACH_S).astype(np.float64)
    for _ in range(4):
        amounts = np.linalg.lstsq((fast_basis * weights).T, (fast * weights).T, rcond=1e-3)[0].T
        misfit = ndimage.maximum_filter1d(length(fast - amounts @ fast_basis), max(1, round(0.02 * rate_hz)))
        weights = 1 / (1 + (misfit / max(2 * float(np.median(misfit)), 1e-9 * misfit.max(), 1e-100)) ** 2)
    hum: FloatArray = amounts @ basis
    return hum
