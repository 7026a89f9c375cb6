"""Find a segment's beats, align them, and give each class its window."""

import math

import numpy as np

from fixedpoint.arithmetic import Integers
from fixedpoint.beats import MAX_LEADS, MAX_RATE_HZ, MIN_RATE_HZ, beats
from fixedpoint.codecs.base import Run
from fixedpoint.ensemble.prediction import MAX_WINDOWS, Layout, rr_classes
from host.beats.detection import FLOOR_CODES

_SLOWEST_HZ = 25  # below it no QRS is left to find
_QRS_S, _SHIFT_S = 0.06, 0.04  # to each side of R: what is matched, and how far it may move
_BEFORE_S, _AFTER_S, _FADE_S = 0.3, 0.9, 0.04


def lay_out(samples: Integers, rate_hz: float, classes: int, run: Run) -> Layout | None:
    """None where there are too few beats to share a vector."""
    count = samples.shape[1]
    if rate_hz < _SLOWEST_HZ or count < rate_hz / 2:
        return None
    positions = _detect(samples, rate_hz, run)
    if len(positions) < 2 or len(positions := _align(samples, positions, rate_hz)) < 2:
        return None
    intervals, kinds = np.diff(positions), rr_classes(positions, classes)
    fade = round(_FADE_S * rate_hz)
    widest = min(count, MAX_WINDOWS * count // len(positions))
    before, widths = [], []
    for kind in range(classes):
        left, right = (
            float(np.percentile(each, 90)) if len(each) else 0.0
            for each in (intervals[kinds[1:] == kind], intervals[kinds[:-1] == kind])
        )
        left, right = left or float(intervals.mean()), right or float(intervals.mean())
        before.append(round(min(_BEFORE_S * rate_hz, 3 * left / 8)))
        after = min(_AFTER_S * rate_hz, right - min(_BEFORE_S * rate_hz, 3 * right / 8))
        widths.append(min(before[-1] + round(after) + fade, widest))
    return Layout(positions, before, widths, fade)


def _detect(samples: Integers, rate_hz: float, run: Run) -> Integers:
    """The detector runs on the liveliest leads, brought to a rate that it takes."""
    leads = samples[np.argsort(-samples.var(axis=1), kind="stable")[:MAX_LEADS]]
    up, down = math.ceil(MIN_RATE_HZ / rate_hz), math.ceil(rate_hz / MAX_RATE_HZ)
    if down > 1:
        leads = leads[:, : leads.shape[1] // down * down].reshape(len(leads), -1, down).sum(axis=2) // down
    found = run(beats, leads.repeat(up, axis=1), round(rate_hz * up / down), FLOOR_CODES)
    return found * down // up


def _align(samples: Integers, positions: Integers, rate_hz: float) -> Integers:
    """Move each R to where its slopes best match those of the median beat."""
    half, shift, count = round(_QRS_S * rate_hz), round(_SHIFT_S * rate_hz), samples.shape[1]
    places = (positions[:, None] + np.arange(-half - shift, half + shift + 1)).clip(0, count - 1)
    lag = max(1, round(rate_hz / 125))
    slopes = samples[:, (places + lag).clip(max=count - 1)] - samples[:, (places - lag).clip(min=0)]
    typical = np.median(slopes[:, :, shift:-shift], axis=1, keepdims=True)
    size = 1 << places.shape[1].bit_length()
    spectra = (np.fft.rfft(slopes, size) * np.fft.rfft(typical, size).conj()).sum(axis=0)
    moves = np.fft.irfft(spectra, size)[:, : 2 * shift + 1].argmax(axis=1) - shift
    return np.unique((positions + moves).clip(0, count - 1))
