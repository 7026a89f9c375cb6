"""The boundaries of P, QRS and T on a representative beat, over all its leads together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from host.errors import InputError
from host.recordings.names import find_channels
from host.waves.atria import find_p
from host.waves.beat import NO_STEADY_P, Beat
from host.waves.qrs import find_qrs, level_span
from host.waves.repolarisation import find_t, usual_t
from host.waves.traces import Trace, prepared

BOUNDARIES = ("p_onset", "p_end", "qrs_onset", "qrs_end", "t_onset", "t_end")  # the fields of Waves, in time
NO_P = "no P wave was found"
NO_T = "no T wave was found: its boundaries are those of a usual QT interval, not measured"

_SHORTEST_BEAT_S = 0.2


@dataclass(frozen=True)
class Waves:
    """Columns of `Beat.values`, inclusive: the earliest onset and the latest end over the leads."""

    p_onset: int | None
    p_end: int | None
    qrs_onset: int
    qrs_end: int
    t_onset: int
    t_end: int
    notes: tuple[str, ...] = ()


def find_waves(beat: Beat, leads: Sequence[str] | None = None) -> Waves:
    """Strictly ordered. A missing P wave is None; a missing T wave is given its usual place, and `NO_T`."""
    trace = _trace(beat, leads)
    interval_s = beat.interval_s or 1.0
    qrs_s = find_qrs(trace, beat.centre / beat.rate_hz, interval_s)
    # A lone beat may be a slow one, and no neighbour is in the way of a long search.
    found_t = find_t(trace, qrs_s, beat.interval_s or 1.4)
    t_s = found_t or usual_t(qrs_s, interval_s)
    free_s = t_s[1] - beat.interval_s if beat.interval_s else 0
    p_s = None if NO_STEADY_P in beat.notes else find_p(trace, free_s, qrs_s)

    columns = [round(time_s * beat.rate_hz) for time_s in (*qrs_s, *t_s)]
    columns[3] = min(columns[3], beat.values.shape[1] - 1)
    for index in (1, 2, 3):
        columns[index] = max(columns[index], columns[index - 1] + 1)
    qrs_onset, qrs_end, t_onset, t_end = columns
    if t_end >= beat.values.shape[1]:
        raise InputError("the beat ends within its QRS complex; give a recording that holds a whole beat")
    p_onset = p_end = None
    if p_s:
        p_end = min(round(p_s[1] * beat.rate_hz), qrs_onset - 1)
        p_onset = max(min(round(p_s[0] * beat.rate_hz), p_end - 1), 0)
    notes = tuple(note for note, found in ((NO_P, p_s), (NO_T, found_t)) if not found)
    return Waves(p_onset, p_end, qrs_onset, qrs_end, t_onset, t_end, notes)


def levelled(beat: Beat, waves: Waves) -> Beat:
    """Zero at the isoelectric level just before QRS onset. P has no say: its end is too unsure."""
    span = Trace(beat.values, beat.rate_hz).span(*level_span(waves.qrs_onset / beat.rate_hz))
    level = beat.values[:, span.start : max(span.stop - 1, span.start + 1)].mean(axis=1, keepdims=True)
    return replace(beat, values=beat.values - level)


def _trace(beat: Beat, leads: Sequence[str] | None) -> Trace:
    values = beat.values if leads is None else beat.values[find_channels(leads, beat.names)]
    if values.shape[1] < _SHORTEST_BEAT_S * beat.rate_hz or not 0 <= beat.centre < values.shape[1]:
        raise InputError("the beat is too short to hold a QRS and a T wave; give a longer recording")
    values = values[np.ptp(values, axis=1) > 0]  # a missing lead is NaN, which is not above 0 either
    if not len(values):
        raise InputError(
            f"the beat is flat or missing in {', '.join(leads or beat.names)}; choose other leads"
        )
    return prepared(values, beat.rate_hz, beat.centre)
