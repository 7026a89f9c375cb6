"""Find a recording's beats, pick those of its dominant shape, and align them."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, signal

from fixedpoint.arithmetic import Integers
from fixedpoint.beats import MAX_LEADS
from host.beats.detection import Detection, detect_beats
from host.beats.leads import ecg_names
from host.ensemble.matching import correlation_matrix, match
from host.errors import InputError
from host.recordings import FloatArray, Recording
from host.recordings.recording import channel_in_mv

RUNS, RUN_BEATS = 60, 6  # of a long recording; a beat's neighbours are needed for its baseline

_QRS_S, _SLACK_S = 0.09, 0.07  # to each side
_SMOOTHING_S = 0.02  # a cycle of the mains, on which the beats must not be aligned
_COARSE_HZ = 500
_ALIKE = 0.9
_SIZE_RATIO = 1.5


@dataclass(frozen=True)
class Alike:
    """Beats of one shape, in the order of time."""

    indices: Integers  # among the detected beats
    centres: Integers  # in the recording, once aligned


def window(recording: Recording, first: int, stop: int) -> FloatArray:
    """Physical values. Beyond the recording, its first or last sample is held."""
    columns = np.arange(first, stop).clip(0, recording.length - 1)
    return recording.physical(int(columns[0]), int(columns[-1]) + 1)[:, columns - columns[0]]


def coarse_step(rate_hz: float) -> int:
    return max(1, math.floor(rate_hz / _COARSE_HZ))


def coarse(values: FloatArray, step: int) -> FloatArray:
    """The means of `step` samples, so that comparing beats takes no more memory at a high rate."""
    whole = values[:, : values.shape[1] // step * step]
    means: FloatArray = whole.reshape(len(values), -1, step).mean(axis=2)
    return means


def centred(recording: Recording) -> Recording:
    """Every voltage in one unit, and without the offset that would make the R detector's converter clip."""
    if recording.length == 0:
        raise InputError(f"{recording.name} holds no samples; give another recording")
    starts = np.unique(np.linspace(0, recording.length - 1, 16).astype(np.int64)).tolist()
    probes = np.hstack([recording.read(start, start + 64) for start in starts])
    channels = []
    for channel, row in zip(recording.channels, probes, strict=True):
        known = row[np.isfinite(row)]
        channel = channel_in_mv(channel)
        channels.append(replace(channel, baseline=float(np.median(known))) if len(known) else channel)
    return replace(recording, channels=tuple(channels))


def detected(leads: Recording) -> Detection:
    names = (ecg_names(leads) or leads.names) if len(leads.names) > MAX_LEADS else leads.names
    detection = detect_beats(leads.select(names[:MAX_LEADS]), all_channels=True)
    if not len(detection.samples):
        raise InputError(
            f"no beat was found in {', '.join(detection.leads)} of {leads.name}: the signal is flat, too "
            "small or no ECG; check --channels and the unit"
        )
    return detection


def dominant(leads: Recording, samples: Integers) -> Alike:
    """The beats whose QRS has the commonest shape."""
    rate_hz = float(leads.rate_hz)
    indices, step = _spread(len(samples)), coarse_step(rate_hz)
    half, slack = (round(seconds * rate_hz / step) for seconds in (_QRS_S, _SLACK_S))
    reach = (half + slack) * step
    windows = np.array(
        [coarse(window(leads, each - reach, each + reach + step), step) for each in samples[indices].tolist()]
    )
    windows[~np.isfinite(windows).all(axis=2)] = 0
    windows = ndimage.uniform_filter1d(windows, round(_SMOOTHING_S * rate_hz / step), mode="nearest")
    windows = signal.detrend(windows)
    cores = windows[:, :, slack:-slack]

    # A vote counts by the pause before its beat, so that in bigeminy the premature half loses.
    pauses = np.diff(samples, prepend=samples[0]).astype(np.float64)
    usual = max(float(np.median(pauses[1:])) if len(pauses) > 1 else 0, 1)
    pauses[0] = usual
    votes = (correlation_matrix(cores) - _ALIKE).clip(0) @ np.minimum(pauses[indices] / usual, 1.25)
    template = cores[votes.argmax()]
    for least in (_ALIKE - 0.1, _ALIKE):
        likeness, starts = match(windows, template)
        starts = np.nan_to_num(starts)
        moved = np.array(
            [each[:, at : at + 2 * half + 1] for each, at in zip(windows, map(round, starts), strict=True)]
        )
        sizes = moved.std(axis=2).sum(axis=1)
        alike = np.nan_to_num(likeness) >= least
        if not alike.any():
            break
        size = np.sort(sizes[alike])[alike.sum() // 2]
        alike &= (sizes <= _SIZE_RATIO * size) & (size <= _SIZE_RATIO * sizes)
        template = moved[alike].mean(axis=0)
    if alike.sum() < (1 if len(indices) < 4 else max(2, len(indices) / 5)):
        raise InputError(
            f"no beat repeats in {', '.join(leads.names)} of {leads.name}: the signal is noise or no ECG; "
            "check --channels"
        )
    shifts = (starts[alike] - slack) * step
    shifts -= np.sort(shifts)[len(shifts) // 2]
    centres = (samples[indices[alike]] + np.rint(shifts).astype(np.int64)).clip(0, leads.length - 1)
    centres, firsts = np.unique(centres, return_index=True)
    return Alike(indices[alike][firsts], centres)


def _spread(count: int) -> Integers:
    if count <= RUNS * RUN_BEATS:
        return np.arange(count)
    firsts = np.rint(np.linspace(0, count - RUN_BEATS, RUNS)).astype(np.int64)
    return np.unique(firsts[:, None] + np.arange(RUN_BEATS))
