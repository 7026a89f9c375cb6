"""Baseline drift, as a spline through the isoelectric level before each QRS.

A high-pass filter would take the beat's own mean away, and with it part of the area under ST and T.
"""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicSpline

from fixedpoint.arithmetic import Integers
from host.recordings import FloatArray, Recording
from host.waves.selection import window

_LONGEST_GAP = 3.5  # usual intervals between two knots; it spans one or two ectopic beats
_NEIGHBOURS = 3
_REST_S = 0.04


class Baseline:
    """`level` is the stretch, in samples from each of the `centres`, that is taken for isoelectric."""

    def __init__(self, recording: Recording, centres: Integers, level: range, interval: float) -> None:
        self._recording, self._gap = recording, _LONGEST_GAP * interval
        self._offset = (level.start + level.stop - 1) / 2
        centres = centres[centres + level.start >= 0]
        self._times = centres + self._offset
        self._levels = np.array(
            [
                window(recording, each + level.start, each + level.stop).mean(axis=1)
                for each in centres.tolist()
            ]
        ).reshape(len(centres), len(recording.channels))

    def spans(self, centre: int) -> bool:
        """Whether a knot follows this beat, so that its baseline is not a guess."""
        ahead = self._times - (centre + self._offset)
        return bool(((ahead > 0) & (ahead <= self._gap)).any())

    def removed(self, centre: int, before: int, after: int) -> FloatArray:
        """The window around a beat. A channel with a missing sample in it is NaN there."""
        values = window(self._recording, centre - before, centre + after + 1)
        columns = np.arange(centre - before, centre + after + 1).clip(0, self._recording.length - 1)
        live = np.isfinite(values).all(axis=1)
        known = np.isfinite(self._levels[:, live]).all(axis=1)
        times, levels = self._times[known], np.nan_to_num(self._levels[known])
        runs = np.cumsum(np.diff(times, prepend=times[:1]) > self._gap)
        own = np.flatnonzero(times == centre + self._offset)
        near = [
            index
            for each in own.tolist()
            for index in range(max(each - _NEIGHBOURS, 0), min(each + _NEIGHBOURS + 2, len(times)))
            if runs[index] == runs[each]
        ]
        times, levels = times[near], levels[near]
        if len(times) < 2:  # a lone beat is at rest at both ends of its window
            rest = max(1, round(_REST_S * float(self._recording.rate_hz)))
            times = np.array([columns[:rest].mean(), columns[-rest:].mean()])
            levels = np.nan_to_num([values[:, :rest].mean(axis=1), values[:, -rest:].mean(axis=1)])
        level: FloatArray = values - _curve(times, levels)(columns.astype(np.float64)).T
        return level


def _curve(times: FloatArray, levels: FloatArray) -> Callable[[FloatArray], FloatArray]:
    """A cubic spline between the knots, and its tangents beyond them."""
    spline = CubicSpline(times, levels, bc_type="natural")

    def at(columns: FloatArray) -> FloatArray:
        inside = columns.clip(times[0], times[-1])
        values: FloatArray = spline(inside) + spline(inside, 1) * (columns - inside)[:, None]
        return values

    return at
