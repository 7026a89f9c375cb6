"""Change a recording's rate, lazily. The result does not depend on the windows in which it is read."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from host.errors import InputError
from host.recordings import FloatArray, Recording
from host.recordings.recording import in_pieces

_MAX_FACTOR = 2000
_LOBES = 10  # of the windowed sinc, on each side
_MAX_MARGIN_VALUES = 1 << 21


def resample(recording: Recording, rate_hz: Fraction) -> Recording:
    if recording.rate_hz == rate_hz:
        return recording
    exact = rate_hz / recording.rate_hz
    change = f"from {float(recording.rate_hz):g} Hz to {float(rate_hz):g} Hz"
    if not Fraction(1, _MAX_FACTOR) <= exact <= _MAX_FACTOR:
        raise InputError(
            f"cannot resample {change}, by a factor over {_MAX_FACTOR}; check the rate, "
            "or keep it with --codes"
        )
    ratio = (
        exact.limit_denominator(_MAX_FACTOR) if exact < 1 else 1 / (1 / exact).limit_denominator(_MAX_FACTOR)
    )
    up, down = ratio.as_integer_ratio()
    # The margin is a whole number of output samples, so that every window sees the same phases.
    margin = -(-_LOBES * max(up, down) // (up * down)) * down
    half = -(-_LOBES * max(up, down) // down) * down
    count = len(recording.channels)
    if count * margin * max(up / down, 1) > _MAX_MARGIN_VALUES:
        raise InputError(f"cannot resample {count} channels {change} at once; choose some with --channels")
    from scipy.signal import firwin, upfirdn

    # A rate within 250 ppm of the new one comes to a ratio of 1, and needs no filter.
    taps = (
        firwin(2 * _LOBES * max(up, down) + 1, 1 / max(up, down), window=("kaiser", 5.0))
        if up != down
        else [1.0]
    )
    taps = np.pad(taps, half - len(taps) // 2)
    for phase in range(up):  # each passes a constant exactly, or a large offset would turn into ripple
        taps[phase::up] /= taps[phase::up].sum()

    length = -(-recording.length * up // down)

    def read(start: int, stop: int) -> FloatArray:
        first, last = start // up * down - margin, stop * down // up + margin + 1
        source = recording.read(max(first, 0), last)
        source = np.pad(source, ((0, 0), (max(-first, 0), max(last - recording.length, 0))), mode="edge")
        missing = np.isnan(source)
        skip = start - first * up // down + half // down
        values: FloatArray = upfirdn(taps, np.where(missing, 0.0, source), up, down)[
            :, skip : skip + stop - start
        ]
        if missing.any():
            # Beside a gap, weigh the samples that are there; where too few are, take the nearest one.
            weights = 1 - upfirdn(taps, missing.astype(float), up, down)[:, skip : skip + stop - start]
            places = (2 * np.arange(start, stop + 1) * down + up) // (2 * up) - first
            nearest = source[:, places[:-1]]
            # A gap that lies between two new samples takes the earlier one, so that none is filled in.
            before = np.cumsum(missing, axis=1)
            following = missing[:, places[1:]] & (np.arange(start, stop) + 1 < length)
            nearest[(before[:, places[1:]] > before[:, places[:-1]]) & ~following] = np.nan
            values = np.divide(
                values, weights, out=nearest.copy(), where=(weights > 0.4) & ~np.isnan(nearest)
            )
        return values

    note = f"resampled {change}"
    if ratio != exact:
        note += f", which stretches time by {float(ratio / exact - 1) * 1e6:.0f} ppm"
    reader = in_pieces(read, count * max(down / up, 1))
    return replace(recording, rate_hz=rate_hz, length=length, reader=reader, notes=(*recording.notes, note))
