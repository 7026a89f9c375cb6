"""Writing EDF; EDF+ when there are gaps, padding or a fraction of a second to record."""

import math
import unicodedata
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from host.errors import InputError
from host.recordings.edf.header import (
    ANNOTATIONS,
    END_TEXT,
    GAP_TEXT,
    YEARS,
    Header,
    Signal,
    decimal,
    header_bytes,
)
from host.recordings.extent import MAX_GAPS, Extent, measure
from host.recordings.recording import Channel, FloatArray, Recording, hertz

_LOWEST, _HIGHEST = -32768, 32767
_FIELD = 8
# The standard advises records of at most this size.
_RECORD_BYTES = 61440
# Where no such record divides the length, a larger one is better than padding. EDFlib reads up to 10 MB.
_LARGE_RECORD_BYTES = 1 << 22
# A rate may be rounded by this share, a tenth of what a good crystal is off, or so little that the
# last sample moves by this share of a period.
_RATE_ERROR, _DRIFT_SAMPLES = 1e-6, 0.01
# Records are shortened to divide the length, but not into more than this many: each has its time in text.
_MOST_TIMED_RECORDS = 1_000_000
_MOST_RECORDS = 10**_FIELD - 1
# EDF+ readers count time in steps of 100 ns.
_TIME_PLACES = 7


@dataclass(frozen=True)
class _Coding:
    """code = round(stored * factor + shift). A missing sample is written as `filler`."""

    factor: float
    shift: float
    filler: int
    signal: Signal


def write_edf(path: Path, recording: Recording) -> list[str]:
    notes: list[str] = []
    extents = measure(recording)
    start = recording.start
    if start and start.year not in YEARS:
        notes.append(f"EDF cannot hold a start in {start.year}, so the start time is left out")
        start = None
    offset_s = start.microsecond / 1e6 if start else 0.0
    timed = bool(offset_s) or any(extent.missing for extent in extents)
    size, record_s = _choose_record(recording, _MOST_TIMED_RECORDS if timed else _MOST_RECORDS, notes)
    records = -(-recording.length // size)
    events = _events(recording.length, extents, size, float(record_s / size), offset_s, notes)
    codings = [_code(*pair, size, notes) for pair in zip(recording.channels, extents, strict=True)]

    signals = [coding.signal for coding in codings]
    events_a_record = -(-len(events) // records)
    annotation_bytes = 0
    if events or offset_s:
        stamp_bytes = len(f"+{math.ceil(records * record_s) + 1}.\x14\x14\0") + _TIME_PLACES
        annotation_bytes = (stamp_bytes + events_a_record * max(map(len, events), default=0) + 1) // 2 * 2
        signals.append(
            Signal(ANNOTATIONS, "", ("-1", "1"), (str(_LOWEST), str(_HIGHEST)), annotation_bytes // 2)
        )

    def annotations(record: int) -> bytes:
        stamp = f"+{decimal(offset_s + record * float(record_s), _TIME_PLACES)}\x14\x14\0"
        own = events[record * events_a_record : (record + 1) * events_a_record]
        return (stamp + "".join(own)).encode().ljust(annotation_bytes, b"\0")

    factors, shifts, fillers = np.array([(each.factor, each.shift, each.filler) for each in codings]).T[
        ..., None
    ]
    with path.open("wb") as file:
        true_hz = None if size / record_s == recording.rate_hz else recording.rate_hz
        variant = "EDF+C" if annotation_bytes else "EDF"
        file.write(header_bytes(Header(variant, start, True, records, record_s, tuple(signals), true_hz)))
        for first, stop in recording.windows(size):
            codes = np.rint(recording.read(first, stop) * factors + shifts)
            codes = np.pad(
                np.where(np.isnan(codes), fillers, codes), ((0, 0), (0, -stop % size)), mode="edge"
            )
            by_record = codes.reshape(len(codings), -1, size).swapaxes(0, 1).astype("<i2", order="C")
            body = by_record.reshape(len(by_record), -1).view(np.uint8)
            if annotation_bytes:
                text = b"".join(annotations(first // size + record) for record in range(len(body)))
                body = np.hstack([body, np.frombuffer(text, np.uint8).reshape(len(body), -1)])
            file.write(body.tobytes())
    return notes


def _round_to_field(values: FloatArray) -> FloatArray:
    """The nearest numbers that fit in a header field; NaN if too large."""
    digits = np.floor(np.log10(np.maximum(np.abs(values), 1))) + 1 + (values < 0)
    steps = 10.0 ** np.maximum(_FIELD - 1 - digits, 0)
    fits = (values > -(10 ** (_FIELD - 1) - 1)) & (values < 10**_FIELD - 1)
    return np.where(fits, np.rint(values * steps) / steps, np.nan)


def _choose_record(recording: Recording, most_records: int, notes: list[str]) -> tuple[int, Fraction]:
    """Samples a record and its duration.

    The record divides the length. It has an exact duration if it can, and then lasts near a second. At
    360 Hz only multiples of 9 samples have one, so otherwise the rate is rounded as little as may be. If
    that is too much, the rate stays exact and the last record is padded.
    """
    rate_hz, length, frame_bytes = recording.rate_hz, recording.length, 2 * len(recording.channels)
    usual = max(_RECORD_BYTES // frame_bytes, 1000)
    counts = np.arange(1, min(length // usual, _MOST_TIMED_RECORDS) + 1)
    large = length // counts[length % counts == 0]
    sizes = np.concatenate([np.arange(1, usual + 1), large[large * frame_bytes <= _LARGE_RECORD_BYTES]])
    exact_s = sizes / float(rate_hz)
    durations_s = _round_to_field(exact_s)
    # Written without its zero, a duration under a second has a seventh place. It is used only where needed.
    finer = (exact_s < 1) & (np.abs(durations_s / exact_s - 1) > _RATE_ERROR)
    durations_s[finer] = np.round(exact_s[finer], _TIME_PLACES)
    errors = np.nan_to_num(np.abs(durations_s / exact_s - 1), nan=1).clip(min=1e-14)
    fits = (length % sizes == 0) & (length // sizes <= most_records)
    fits &= errors <= max(_RATE_ERROR, min(_DRIFT_SAMPLES / length, 1e-4))
    padding = np.where(length // sizes > most_records, np.inf, -length % sizes)
    best = np.lexsort((np.abs(np.log(exact_s)), padding, errors, sizes > usual, ~fits))[0]
    size = int(sizes[best])
    if errors[best] > 1e-4 or length > size * _MOST_RECORDS:
        raise InputError(f"EDF cannot hold this recording at {hertz(rate_hz)}; write .hea instead")
    record_s = Fraction(decimal(durations_s[best], _TIME_PLACES))
    if size / record_s != rate_hz:
        notes.append(
            f"EDF cannot state {hertz(rate_hz)} exactly at this length; "
            f"other programs will read {hertz(size / record_s)}, {errors[best] * 1e6:.2g} ppm off"
        )
    return size, record_s


def _events(
    length: int, extents: list[Extent], size: int, period_s: float, offset_s: float, notes: list[str]
) -> list[str]:
    """The annotations that mark gaps and the true end."""

    def event(start: int, stop: int, text: str) -> str:
        onset_s, duration_s = offset_s + start * period_s, (stop - start) * period_s
        return f"+{decimal(onset_s, _TIME_PLACES)}\x15{decimal(duration_s, _TIME_PLACES)}\x14{text}\x14\0"

    signals_by_gap: dict[tuple[int, int], list[int]] = {}
    for signal, extent in enumerate(extents, 1):
        if extent.gaps is None:
            raise InputError(f"over {MAX_GAPS:,} gaps are too many to annotate in EDF; write .hea instead")
        for gap in extent.gaps:
            signals_by_gap.setdefault(gap, []).append(signal)
    events = []
    for gap, signals in sorted(signals_by_gap.items()):
        places = [""] if len(signals) == len(extents) else [f" in signal {signal}" for signal in signals]
        events += [event(*gap, GAP_TEXT + place) for place in places]
    if events:
        notes.append(f'EDF has no missing value: gaps are flat, and annotated "{GAP_TEXT}"')
    if padding := -length % size:
        events.append(event(length, length, END_TEXT))
        notes.append(
            f'the last EDF record is filled up with {padding} samples, after the annotation "{END_TEXT}"'
        )
    return events


def _code(channel: Channel, extent: Extent, size: int, notes: list[str]) -> _Coding:
    factor, shift = 1.0, 0.0
    if extent.whole:
        if extent.high - extent.low > _HIGHEST - _LOWEST:
            raise InputError(f"{channel.name} needs more than the 16 bits of EDF; write .hea instead")
        if extent.low < _LOWEST or extent.high > _HIGHEST:
            shift = (
                -32768.0
                if extent.low >= 0 and extent.high < 65536
                else -((extent.low + extent.high + 1) // 2)
            )
            notes.append(
                f"the codes of {channel.name} are moved by {shift:.0f} to fit 16 bits, with their baseline"
            )
        scale, baseline = channel.scale, channel.baseline + shift
        # Any two codes around the signal can be the limits. Take those whose values the header holds best.
        low, high = min(int(extent.low + shift), _HIGHEST - 1), max(int(extent.high + shift), _LOWEST + 1)
        half = 1 << min((channel.bits or 16) - 1, 15)
        bottom, lowest, low_error = _best_limit(np.arange(_LOWEST, low + 1), -half, scale, baseline)
        top, highest, high_error = _best_limit(
            np.arange(max(high, bottom + 1), _HIGHEST + 1), half - 1, scale, baseline
        )
        error = max(low_error, high_error)
        if 0.01 < error <= 0.5:
            notes.append(f"the EDF header holds the calibration of {channel.name} to {error:.2g} of a step")
    else:
        ends = (np.array([extent.low, extent.high]) - channel.baseline) * channel.scale
        # Widened by the last place of the field, so that rounding cannot move a limit into the signal.
        margin = 1e-5 * max(1, *np.abs(ends))
        lowest, highest = _round_to_field(np.array([ends.min() - margin, ends.max() + margin])).tolist()
        bottom, top, error = _LOWEST, _HIGHEST, 0.0
        scale = (highest - lowest) / (top - bottom)
        baseline = bottom - lowest / scale
        factor = channel.scale / scale
        shift = baseline - channel.baseline * factor
        notes.append(f"{channel.name} is rounded to steps of {scale:.3g} {channel.unit}".strip())
    if not (error <= 0.5 and abs(highest - lowest) > 0):
        raise InputError(f"the range of {channel.name} does not fit in an EDF header; write .hea instead")
    signal = Signal(
        label=_fit(channel.name.replace(" Annotations", "_Annotations"), 16, channel.name, notes),
        unit=_fit(channel.unit, _FIELD, channel.unit, notes),
        physical=(decimal(lowest, 6), decimal(highest, 6)),
        digital=(str(bottom), str(top)),
        samples_a_record=size,
    )
    return _Coding(factor, shift, min(max(round(baseline), bottom), top), signal)


def _best_limit(
    codes: NDArray[np.int64], preferred: int, scale: float, baseline: float
) -> tuple[int, float, float]:
    """A code, its physical value as the header will hold it, and the error of that in steps."""
    exact = (codes - baseline) * scale
    rounded = _round_to_field(exact)
    errors = np.nan_to_num(np.abs((rounded - exact) / scale), nan=np.inf).clip(min=1e-8)
    best = np.lexsort((np.abs(codes - preferred), errors))[0]
    return int(codes[best]), float(rounded[best]), float(errors[best])


def _fit(text: str, width: int, original: str, notes: list[str]) -> str:
    """Printable ASCII of at most this width."""
    letters = unicodedata.normalize("NFKD", text.replace("µ", "u").replace("μ", "u"))
    fitted = "".join(
        each if " " <= each <= "~" else "_" for each in letters if not unicodedata.combining(each)
    )
    if fitted[:width] != original:
        notes.append(
            f"{original!r} is written as {fitted[:width]!r}, since EDF allows {width} ASCII characters"
        )
    return fitted[:width]
