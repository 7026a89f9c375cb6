"""The representative beat of a recording: the mean of its dominant beats, without baseline drift."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from fixedpoint.arithmetic import Integers
from host.errors import InputError
from host.recordings import FloatArray, Recording
from host.recordings.names import find_channels
from host.waves.baseline import Baseline
from host.waves.qrs import find_qrs, level_span
from host.waves.selection import Alike, centred, coarse, coarse_step, detected, dominant, window
from host.waves.traces import Trace, length, prepared

# `find_waves` reads this note: only the single beats show it, and their mean does not.
NO_STEADY_P = "no atrial wave keeps step with the QRS, as in atrial fibrillation"

_BEFORE_S, _AFTER_S = 0.52, 0.9
_AROUND_S = 0.3
_LEAST_CONTRAST = 1.7  # of the highest speed over the median; that of a sine wave is 1.4
_LEAST_AFTER_S = 0.25
_PREMATURE = 0.8  # of the usual interval
_NOISY = 2.5  # times the usual departure from the median beat
_NEXT_QRS_S, _FADE_S = 0.08, 0.06
_STEADY, _STEADY_IF_IRREGULAR, _IRREGULAR = 0.3, 0.6, 0.08

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Beat:
    values: FloatArray  # [channel, sample], in each channel's unit; NaN for a channel that every beat lacks
    names: tuple[str, ...]
    rate_hz: float
    centre: int  # the column on which the beats were aligned
    samples: Integers  # in the recording, the centre of each beat that was averaged
    found: int  # beats detected
    interval_s: float | None  # median RR
    notes: tuple[str, ...]


def representative_beat(recording: Recording, leads: Sequence[str] | None = None) -> Beat:
    """Every channel is averaged in the same way. `leads` are those that find, choose and align the beats."""
    rate_hz, scaled = float(recording.rate_hz), centred(recording)
    rows = list(range(len(recording.names))) if leads is None else find_channels(leads, recording.names)
    guide = scaled.select([recording.names[row] for row in rows])
    detection = detected(guide)
    alike = dominant(guide, detection.samples)
    if alike.centres[0] + _LEAST_AFTER_S * rate_hz > recording.length:
        raise InputError(f"{recording.name} ends before its first T wave does; give a longer recording")
    intervals = np.diff(detection.samples)
    interval_s = float(np.median(intervals)) / rate_hz if len(intervals) else None
    # The pauses before and after each beat. In bigeminy the dominant beats' are not the median.
    pauses = np.concatenate([[np.inf], intervals, [np.inf]])
    earlier, later = pauses[alike.indices], pauses[alike.indices + 1]
    cycle_s = interval_s or 2.0
    before, after = round(min(_BEFORE_S, 0.8 * cycle_s) * rate_hz), round(min(_AFTER_S, cycle_s) * rate_hz)

    onset_s = _qrs_onset_s(guide, alike, cycle_s)
    first, stop = (round(time_s * rate_hz) for time_s in level_span(onset_s))
    baseline = Baseline(recording, alike.centres, range(first, max(stop, first + 1)), cycle_s * rate_hz)
    gains = np.array([[scaled.channels[row].scale / recording.channels[row].scale] for row in rows])
    step, centres = coarse_step(rate_hz), alike.centres.tolist()
    present = np.zeros((len(centres), len(recording.names)), dtype=np.bool_)
    shapes = np.zeros((len(centres), len(rows), (before + after + 1) // step))
    for index, centre in enumerate(centres):
        values = baseline.removed(centre, before, after)
        present[index], shapes[index] = np.isfinite(values).all(axis=1), coarse(values[rows] * gains, step)

    live: Mask = np.count_nonzero(present, axis=0) > 0
    chosen: Mask = np.count_nonzero(present, axis=1) == live.sum()
    if not (chosen.any() and live[rows].any()):
        raise InputError(f"every beat of {recording.name} has missing samples; choose other --channels")
    shapes = shapes[:, live[rows]]
    for wanted in (
        (alike.centres >= before) & (alike.centres + after < recording.length),
        np.array([baseline.spans(centre) for centre in centres]),
        earlier >= _PREMATURE * min(cycle_s * rate_hz, float(np.median(earlier))),
    ):
        chosen = chosen & wanted if (chosen & wanted).any() else chosen
    own = shapes[:, :, : (before + round(0.6 * after)) // step]  # short of the next beat
    chosen[chosen] = _quiet(own[chosen])

    total, weight = np.zeros((len(recording.names), before + after + 1)), np.zeros(before + after + 1)
    for centre, pause in zip(alike.centres[chosen].tolist(), later[chosen], strict=True):
        # A beat fades from the mean before its successor, so that an early one does not fall on the T wave.
        weights = (((pause - np.arange(-before, after + 1)) / rate_hz - _NEXT_QRS_S) / _FADE_S).clip(1e-3, 1)
        total += weights * baseline.removed(centre, before, after)
        weight += weights
    total[~live] = np.nan

    notes = list(detection.notes)
    if not live.all():
        notes.append(f"every beat has missing samples in {', '.join(np.array(recording.names)[~live])}")
    if chosen.sum() == 1:
        notes.append("only one beat could be used, so its noise is not averaged away")
    if not _steady_p(shapes[chosen], rate_hz / step, before / rate_hz + onset_s, intervals / rate_hz):
        notes.append(NO_STEADY_P)
    samples, found = alike.centres[chosen], len(detection.samples)
    return Beat(total / weight, recording.names, rate_hz, before, samples, found, interval_s, tuple(notes))


def _qrs_onset_s(guide: Recording, alike: Alike, cycle_s: float) -> float:
    """From the centre, on a first mean that still has its drift."""
    rate_hz = float(guide.rate_hz)
    reach = round(_AROUND_S * rate_hz)
    total = np.zeros((len(guide.names), 2 * reach + 1))
    for centre in alike.centres.tolist():
        values = window(guide, centre - reach, centre + reach + 1)
        total += np.where(np.isfinite(values).all(axis=1, keepdims=True), values, 0)
    edge = round(0.04 * rate_hz)
    speed = Trace(total, rate_hz).speed(0.01)[edge:-edge]
    if speed.max() <= _LEAST_CONTRAST * np.median(speed):
        raise InputError(
            f"no QRS stands out in {', '.join(guide.names)} of {guide.name}: the signal is hum or no ECG; "
            "check --channels"
        )
    return find_qrs(prepared(total, rate_hz, reach), reach / rate_hz, cycle_s)[0] - reach / rate_hz


def _quiet(shapes: FloatArray) -> Mask:
    """The beats that stay near the median beat. Within a fiftieth of its size, all do."""
    median = np.median(shapes, axis=0)
    departures = np.array([np.linalg.norm(each - median) for each in shapes])
    quiet: Mask = departures <= max(_NOISY * np.median(departures), 0.02 * np.linalg.norm(median))
    return quiet


def _steady_p(shapes: FloatArray, rate_hz: float, onset_s: float, intervals_s: FloatArray) -> bool:
    """Whether the beats agree on what comes before the QRS. Fewer than three cannot tell."""
    if len(shapes) < 3:
        return True
    cycle_s = float(np.median(intervals_s))
    first_s, last_s = onset_s - min(0.3, 0.33 * cycle_s), onset_s - 0.015
    traces = [Trace(each, rate_hz).held(first_s, last_s) for each in shapes]
    slopes = np.array([each.velocity(0.01)[:, each.span(first_s, last_s)] for each in traces])
    slopes = signal.detrend(slopes, type="constant")
    # Each lead counts by how little its beats differ, so that one noisy electrode does not decide.
    scatter = np.median((slopes - slopes.mean(axis=0)).std(axis=2), axis=0)
    slopes /= np.maximum(scatter, max(float(np.median(scatter)), 1e-6 * np.abs(slopes).max(), 1e-100))[
        :, None
    ]
    rows = slopes.reshape(len(slopes), -1)
    others = rows.sum(axis=0) - rows
    agreement = np.median((rows * others).sum(axis=1) / np.maximum(length(rows.T) * length(others.T), 1e-100))
    irregular = np.median(np.abs(np.diff(intervals_s))) > _IRREGULAR * cycle_s
    return bool(agreement >= (_STEADY_IF_IRREGULAR if irregular else _STEADY))
