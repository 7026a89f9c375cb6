"""What coding does to the beats of an ECG: the change in R amplitude, R timing and ST level.

docs/commands.md gives the definitions. Both recordings are measured at the beats of the original.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from fixedpoint.arithmetic import Integers
from fixedpoint.frontend.adc import Adc
from host.beats.detection import find_beats
from host.beats.leads import ecg_names
from host.errors import InputError
from host.frontend import FrontEnd
from host.recordings import FloatArray, Recording
from host.recordings.names import NANOVOLTS

# From the detector's mark, with both ends.
_BASELINE_MS, _QRS_MS, _ST_MS = (-90, -70), (-50, 50), (100, 120)
_SMALLEST_PEAK_UV = 50
_WIDE = FrontEnd(adc=Adc(bits=16))  # so that an electrode's offset hides no beat


@dataclass(frozen=True)
class Change:
    """Of the absolute differences, over the beats."""

    mean: float
    worst: float


class BeatMeter:
    """Takes both recordings from front to back, in the codes of `original`, and keeps less than a beat.

    Beats are found without the `derived` leads, which add nothing to the others.
    """

    def __init__(self, original: Recording, derived: Collection[str] = ()) -> None:
        ecg = ecg_names(original)
        leads = [each for each in original.channels if each.name in ecg and each.unit in NANOVOLTS]
        self._names = [each.name for each in leads]
        self._rows = [original.names.index(name) for name in self._names]
        self._uv = np.array([abs(each.scale) * NANOVOLTS[each.unit] / 1000 for each in leads])[:, None]
        self._sample_ms = 1000 / float(original.rate_hz)
        edges = np.rint(np.array([_BASELINE_MS, _QRS_MS, _ST_MS]) / self._sample_ms).astype(np.int64)
        self._offsets = np.arange(edges.min(), edges.max() + 1)
        self._baseline, self._qrs, self._st = (slice(first, last + 1) for first, last in edges - edges.min())
        beats = _beats(original, [name for name in self._names if name not in derived] or self._names)
        self._waiting = beats[beats + self._offsets[0] >= 0]
        self._tail, self._end = np.empty((2, len(leads), 0)), 0
        # [measure, lead]
        self._counts, self._sums, self._worst = np.zeros((3, 3, len(leads)))

    def add(self, pair: FloatArray) -> None:
        """The next samples, [original or other, channel, sample], with NaN where one is missing."""
        if not len(self._waiting):
            return
        held = np.concatenate([self._tail, pair[:, self._rows]], axis=2)
        self._end += pair.shape[2]
        self._tail = held[:, :, -len(self._offsets) :].copy()
        count = np.searchsorted(self._waiting, self._end - self._offsets[-1])
        beats, self._waiting = self._waiting[:count], self._waiting[count:]
        if count:
            changes = self._changes(held[:, :, beats[:, None] + self._offsets - self._end + held.shape[2]])
            self._counts += (~np.isnan(changes)).sum(axis=2)
            self._sums += np.nansum(changes, axis=2)
            self._worst = np.fmax(self._worst, np.fmax.reduce(changes, axis=2))

    def result(self, name: str) -> tuple[int, Change | None, Change | None, Change | None]:
        """A channel's count of whole beats, and its changes in R amplitude, R timing and ST level."""
        if name not in self._names:
            return 0, None, None, None
        lead = self._names.index(name)
        counts, sums, worst = (each[:, lead].tolist() for each in (self._counts, self._sums, self._worst))
        amplitude, timing, level = (
            Change(round(total / count, 6), round(most, 6)) if count else None
            for count, total, most in zip(counts, sums, worst, strict=True)
        )
        return int(counts[-1]), amplitude, timing, level

    def _changes(self, beats: FloatArray) -> FloatArray:
        """[measure, lead, beat] from [original or other, lead, beat, sample]; NaN where there is none."""
        whole = ~np.isnan(beats).any(axis=(0, 3))
        beats = beats.clip(-1e100, 1e100)  # the other may be far out of range
        baseline = beats[..., self._baseline].mean(axis=3, keepdims=True)
        qrs = beats[..., self._qrs] - baseline
        qrs *= np.where(qrs[0].max(axis=2) >= -qrs[0].min(axis=2), 1, -1)[..., None]
        amplitude_uv = qrs.max(axis=3) * self._uv
        level_uv = (beats[..., self._st] - baseline).mean(axis=3) * self._uv
        measures = np.stack([amplitude_uv, _peak_position(qrs) * self._sample_ms, level_uv])
        peaked = whole & (amplitude_uv[0] >= _SMALLEST_PEAK_UV)
        return np.where([peaked, peaked, whole], np.abs(measures[:, 1] - measures[:, 0]), np.nan)


def _beats(recording: Recording, leads: list[str]) -> Integers:
    if leads and recording.length:
        try:
            return find_beats(recording.select(leads), _WIDE)
        except InputError:  # too slow for an ECG, or with no sample; the comparison goes on without beats
            pass
    return np.empty(0, dtype=np.int64)


def _peak_position(waves: FloatArray) -> FloatArray:
    """The vertex of the parabola through the first highest sample and its neighbours, if it has both."""
    top, last = waves.argmax(axis=-1), waves.shape[-1] - 1
    around = np.take_along_axis(waves, (top[..., None] + np.arange(-1, 2)).clip(0, last), axis=-1)
    rise, fall = around[..., 1] - around[..., 0], around[..., 1] - around[..., 2]
    inside = (top > 0) & (top < last)
    return np.asarray(top + np.divide(rise - fall, 2 * (rise + fall), out=np.zeros(top.shape), where=inside))
