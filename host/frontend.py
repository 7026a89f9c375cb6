"""From a recording to the codes that a recorder would have taken."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from fixedpoint.arithmetic import Integers
from fixedpoint.frontend.adc import Adc
from fixedpoint.leads import DERIVED
from fixedpoint.stream.segment import Span
from host.errors import InputError
from host.pulse.intake import settled_range, start_up_length
from host.recordings import Channel, FloatArray, Recording
from host.recordings.names import NANOVOLTS
from host.resampling import resample
from host.signals import ECG, PPG, Signal
from host.targets.base import Segment


@dataclass(frozen=True)
class FrontEnd:
    """With `codes`, the file's values are ADC codes already and pass unscaled at their own rate."""

    codes: bool = False
    adc: Adc = field(default_factory=Adc)
    rate_hz: Fraction | None = None  # the signal's usual rate, unless it is given
    invert: bool = False  # the channels' scales turn negative, so physical values stay as they were
    signal: Signal = ECG  # an encoder sets it from its codec

    @property
    def adc_rate_hz(self) -> Fraction:
        return self.rate_hz or self.signal.rate_hz


@dataclass(frozen=True)
class Codes:
    """A recording on a converter's grid. A code is a signed sample of `adc.bits` bits plus its origin."""

    analogue: Recording  # in codes, before rounding, noise and clipping; its channels give their scale
    adc: Adc  # with no offset: that is part of each channel's baseline
    origins: tuple[int, ...]

    def select(self, names: Sequence[str]) -> "Codes":
        origins = tuple(self.origins[self.analogue.names.index(name)] for name in names)
        return Codes(self.analogue.select(names), self.adc, origins)

    def convert(self, start: int, stop: int) -> tuple[Integers, NDArray[np.bool_], Integers]:
        """The signed samples of a stretch, which of them are missing, and how many clip in each channel."""
        values = self.analogue.read(start, stop)
        if any(self.origins):
            values -= np.array(self.origins)[:, None]
        missing = np.isnan(values)
        if missing.all():  # a pause may last days
            return np.zeros(values.shape, np.int64), missing, np.zeros(len(values), np.int64)
        if missing.any():
            values[missing] = 0
        values.clip(-1e6, 1e6, out=values)
        values *= self.adc.lsb_nv
        samples, clips = self.adc.convert(np.rint(values, out=values).astype(np.int64), start)
        return samples, missing, clips

    def segments(self, length: int, clipped: Integers | None = None) -> Iterator[Segment]:
        """Samples in segments of `length`, cut wherever a channel goes missing or comes back.

        The samples that clip are added up in `clipped`, for each channel.
        """
        total = self.analogue.length
        for start in range(0, total, length):
            samples, missing, clips = self.convert(start, start + length)
            if clipped is not None:
                clipped += clips
            if not missing.any():
                count = samples.shape[1]
                yield Span(start, count, (1 << len(samples)) - 1, start + count == total), samples
                continue
            changes = np.flatnonzero((missing[:, 1:] != missing[:, :-1]).any(axis=0)) + 1
            edges = [0, *changes.tolist(), samples.shape[1]]
            for first, stop in pairwise(edges):
                rows = np.flatnonzero(~missing[:, first]).tolist()
                span = Span(start + first, stop - first, sum(1 << row for row in rows), start + stop == total)
                yield span, samples[rows, first:stop]


def digitise(recording: Recording, front_end: FrontEnd = FrontEnd(), *, one_scale: bool = False) -> Codes:
    """With `one_scale`, the ECG channels that are fitted to the range share their scale and their zero."""
    if recording.length == 0:
        raise InputError(f"{recording.name} holds no samples")
    if front_end.codes:
        codes = _as_codes(recording)
        return _mirror(codes) if front_end.invert else codes
    adc = front_end.adc
    recording = resample(recording, front_end.adc_rate_hz)
    channels = [Channel(name, "mV", adc.lsb_nv / 1e6, 0.0, adc.bits) for name in recording.names]
    notes: list[str] = []
    if front_end.signal == PPG:
        channels, notes = _fit_pulses(recording, adc.bits)
    elif fitted := [row for row, channel in enumerate(recording.channels) if channel.unit not in NANOVOLTS]:
        names = [recording.names[row] for row in fitted]
        part = recording.select(names)
        for row, channel in zip(fitted, _fit(part, adc.bits, *_extremes(part), one_scale), strict=True):
            channels[row] = channel
        notes = [
            f"no unit of voltage for {', '.join(names)}: fitted to the ADC's range (see --unit and --codes)"
        ]
    recording = replace(recording, notes=(*recording.notes, *notes))
    if front_end.invert:
        channels = [_turned(channel, -1) for channel in channels]
    channels = [replace(channel, baseline=channel.baseline + adc.offset_codes) for channel in channels]
    return Codes(rescale(recording, channels), replace(adc, offset_codes=0), (0,) * len(channels))


def _turned(channel: Channel, total: int) -> Channel:
    """The channel whose codes are `total` less those of `channel`."""
    return replace(channel, scale=-channel.scale, baseline=total - channel.baseline)


def _mirror(codes: Codes) -> Codes:
    """Upside down within the same word."""
    source, totals = codes.analogue, [2 * origin - 1 for origin in codes.origins]
    turned = replace(
        source,
        channels=tuple(map(_turned, source.channels, totals)),
        reader=lambda start, stop: np.array(totals)[:, None] - source.read(start, stop),
    )
    return replace(codes, analogue=turned)


def rescale(recording: Recording, channels: Sequence[Channel]) -> Recording:
    """The same signals, stored as `channels` describe."""
    gains, shifts = [], []
    for old, new in zip(recording.channels, channels, strict=True):
        if old.unit != new.unit and not (old.unit in NANOVOLTS and new.unit in NANOVOLTS):
            raise InputError(
                f"{old.name} is in {old.unit or 'no unit'} in {recording.name}, and in "
                f"{new.unit or 'no unit'} in the other file; give --unit, or --codes if both hold codes"
            )
        gains.append(old.scale * NANOVOLTS.get(old.unit, 1) / (new.scale * NANOVOLTS.get(new.unit, 1)))
        shifts.append(new.baseline - old.baseline * gains[-1])
    gain, shift = np.array(gains)[:, None], np.array(shifts)[:, None]

    def read(start: int, stop: int) -> FloatArray:
        values = recording.read(start, stop)
        values *= gain
        values += shift
        return values

    return replace(recording, channels=tuple(channels), reader=read)


def _extremes(recording: Recording, whole: bool = False, empty: float = 0.0) -> tuple[FloatArray, FloatArray]:
    """Each channel's lowest and highest stored value, or `empty`. `whole` refuses fractions."""
    low = high = np.full(len(recording.channels), np.nan)
    for start, stop in recording.windows():
        values = recording.read(start, stop)
        if whole and (fractions := np.floor(values) < values).any():
            row, sample = np.argwhere(fractions)[0]
            raise InputError(
                f"{recording.names[row]} holds {values[row, sample]:g} at sample {start + sample}, "
                "which is not an ADC code; leave out --codes"
            )
        low, high = (
            np.fmin(low, np.fmin.reduce(values, axis=1)),
            np.fmax(high, np.fmax.reduce(values, axis=1)),
        )
    return np.nan_to_num(low, nan=empty), np.nan_to_num(high, nan=empty)


def _fit_pulses(recording: Recording, bits: int) -> tuple[list[Channel], list[str]]:
    """Fit each channel by its lowest and highest value, those of a start-up jump aside."""
    count = start_up_length(recording)
    later = replace(
        recording,
        length=recording.length - count,
        reader=lambda start, stop: recording.read(count + start, count + stop),
    )
    low, high = _extremes(later, empty=np.nan)
    notes = [f"{', '.join(recording.names)}: fitted to the ADC's range (see --codes)"]
    for row, start in enumerate(recording.read(0, count)):
        if np.isnan(low[row]) and np.isnan(start).all():
            low[row] = high[row] = 0
            continue
        low[row], high[row], skipped = settled_range(start, low[row], high[row])
        if high[row] - low[row] <= 1e-12 * abs(high[row]):  # flat, but for the resampler's rounding
            low[row] = high[row]
        if skipped:
            name, seconds = recording.names[row], float(skipped / recording.rate_hz)
            notes.append(f"{name} starts with a jump: the fit leaves out its first {seconds:g} s, which clip")
    return _fit(recording, bits, low, high), notes


def _fit(
    recording: Recording, bits: int, lows: FloatArray, highs: FloatArray, one_scale: bool = False
) -> list[Channel]:
    """Channels whose codes span the converter's range."""
    top = (1 << (bits - 1)) - 1
    ends = [
        sorted((value - channel.baseline) * channel.scale for value in pair)
        for channel, *pair in zip(recording.channels, lows, highs, strict=True)
    ]
    if one_scale or ({"I", "II"} <= set(recording.names) and set(DERIVED) & set(recording.names)):
        # One scale and one zero for all, so that the limb leads still add up.
        scale = float(np.abs(ends).max()) / top or 1.0
        return [Channel(channel.name, channel.unit, scale, 0.0, bits) for channel in recording.channels]
    scales = [float(high - low) / (2 * top + 1) or 1.0 for low, high in ends]
    return [
        Channel(
            channel.name, channel.unit, scale, top - float(high) / scale if high > low else -float(low), bits
        )
        for channel, scale, (low, high) in zip(recording.channels, scales, ends, strict=True)
    ]


def _as_codes(recording: Recording) -> Codes:
    """Find the word that holds the codes: signed, unsigned, or 16 bits around each channel's middle."""
    low, high = _extremes(recording, whole=True)
    stated = max(channel.bits or 12 for channel in recording.channels)
    for bits in (min(max(stated, 2), 16), 16):
        half = 1 << (bits - 1)
        for origin in (0, half):
            if origin - half <= low.min() and high.max() < origin + half:
                return Codes(recording, Adc(bits=bits), (origin,) * len(low))
    if (high - low).max() > 0xFFFF or max(-low.min(), high.max()) >= 1 << 32:
        row = int(np.argmax(high - low))
        raise InputError(
            f"{recording.names[row]} spans {low[row]:.0f} to {high[row]:.0f}, more than 16 bits; "
            "leave out --codes to fit it to the ADC's range"
        )
    return Codes(recording, Adc(bits=16), tuple(int(middle) for middle in (low + high + 1) // 2))
