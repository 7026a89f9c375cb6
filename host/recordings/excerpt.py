"""The part of a recording between two times."""

import math
from dataclasses import replace
from datetime import timedelta
from fractions import Fraction

from host.errors import InputError
from host.recordings.recording import Recording


def sample_range(recording: Recording, start_s: float = 0.0, end_s: float | None = None) -> tuple[int, int]:
    """The first sample at or after `start_s`, and the one after the last before `end_s`."""
    first, stop = (math.ceil(Fraction(str(second)) * recording.rate_hz) for second in (start_s, end_s or 0))
    stop = recording.length if end_s is None else min(stop, recording.length)
    if not 0 <= first < stop:
        name = recording.files[0] if recording.files else recording.name
        raise InputError(
            f"{name} lasts {float(recording.length / recording.rate_hz):g} s: no sample lies in that time"
        )
    return first, stop


def excerpt(recording: Recording, start_s: float = 0.0, end_s: float | None = None) -> Recording:
    """Its `start` and `offset_s` are those of its own first sample."""
    first, stop = sample_range(recording, start_s, end_s)
    skipped_s = first / recording.rate_hz
    try:
        start = recording.start and recording.start + timedelta(seconds=float(skipped_s))
    except OverflowError:  # past the year 9999
        start = None
    return replace(
        recording,
        length=stop - first,
        reader=lambda low, high: recording.reader(first + low, first + high),
        start=start,
        offset_s=recording.offset_s + skipped_s,
    )


def at_most(recording: Recording, seconds: float | None) -> Recording:
    """Its whole samples within so many seconds; all of it without them."""
    if not seconds:
        return recording
    return replace(recording, length=min(recording.length, int(Fraction(str(seconds)) * recording.rate_hz)))
