"""The onset and end of the T wave."""

import math

import numpy as np

from host.recordings import FloatArray
from host.waves.qrs import level_span
from host.waves.traces import Trace, length, off_chord, ramp

_SIGMA_S = 0.010
_ST_S = 0.02
_LATEST_PEAK_S, _LATEST_END_S = 0.55, 0.72  # after QRS onset at 60 beats a minute
_LIMB_S = 0.14  # the longest from the peak to the steepest descent, and from there to rest
_SPEED_SHARES = (0.05, 0.3)  # of the steepest descent
_HEIGHT_SHARES = (0.25, 0.45)  # of the peak
_LEAST_HEIGHT = 0.015  # of the QRS


def find_t(trace: Trace, qrs_s: tuple[float, float], interval_s: float) -> tuple[float, float] | None:
    onset_s, end_s = qrs_s
    root = math.sqrt(interval_s)
    last_s = min(onset_s + min(_LATEST_END_S * root, 0.9 * interval_s), trace.end_s)
    if last_s < end_s + 2 * _ST_S:
        return None
    level = trace.values[:, trace.span(*level_span(onset_s))].mean(axis=1, keepdims=True)
    after = trace.held(end_s, last_s)
    span = after.span(end_s + _ST_S, last_s)
    values, speed = after.smoothed(_SIGMA_S)[:, span], after.speed(_SIGMA_S)[span]
    first_s, limb = span.start / trace.rate_hz, round(_LIMB_S * min(root, 1.2) * trace.rate_hz)

    # A peak stands off both the isoelectric level and the chord, which a displaced ST segment does not.
    count = trace.span(first_s, onset_s + min(_LATEST_PEAK_S * root, 0.68 * interval_s)).stop - span.start
    heights = length(values - level)
    peak = int((heights * length(off_chord(values)))[:count].argmax())
    if heights[peak] < _LEAST_HEIGHT * length(trace.values[:, trace.span(*qrs_s)] - level).max():
        return None

    steepest = peak + int((-np.gradient(heights))[peak : peak + limb].argmax())
    calm = float(speed[steepest : steepest + limb].min())
    moving = ramp(speed, calm, speed[steepest] - calm, _SPEED_SHARES)
    # At the top of a second lobe the wave stands still, but far from rest.
    rest = np.median(values[:, min(steepest + limb // 2, len(speed) - 1) :], axis=1, keepdims=True)
    lobe = ramp(np.minimum(heights, length(values - rest)), 0, heights[peak], _HEIGHT_SHARES)
    t_end_s = steepest / trace.rate_hz + trace.reach_s(np.maximum(moving, lobe)[steepest:])
    return first_s + _knee(values[:, : peak + 1]) / trace.rate_hz, first_s + t_end_s


def _knee(rise: FloatArray) -> float:
    """The column at which the ST segment turns into the T wave: where it sags most below the chord."""
    sag = np.maximum(-(rise[:, -1] - rise[:, 0]) @ off_chord(rise), 0)
    weights = np.maximum(sag - 0.9 * sag.max(), 0)
    return float(weights @ np.arange(len(sag)) / weights.sum()) if weights.any() else 0.0


def usual_t(qrs_s: tuple[float, float], interval_s: float) -> tuple[float, float]:
    """Where a T wave that cannot be seen would lie: a QT of 400 ms by Bazett's rule."""
    end_s = max(qrs_s[0] + 0.4 * math.sqrt(interval_s), qrs_s[1] + 2 * _ST_S)
    return (2 * qrs_s[1] + end_s) / 3, end_s
