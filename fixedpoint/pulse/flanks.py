"""Key points with a bounded error.

The peaks and feet are sent exactly. A flank between two of them is predicted to have the shape of the last
flanks that went the same way, and is halved, with a correction at the middle, until every sample is
close enough.

Format: 16-bit samples; a shape is 17 Q14 knots; corrections are whole codes, within ±2**17.
Rounding: divisions round down, and shifts by `round_shift` a half up. Headroom: every product fits 32 bits.
"""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from fixedpoint.arithmetic import Integers, fold, round_shift, saturate, unfold
from fixedpoint.coding.bits import BitReader, BitWriter, Rice
from fixedpoint.errors import FormatError, ParameterError
from fixedpoint.pulse.points import Kind, Point, check_output, check_rate
from fixedpoint.tables import FIRST_SHAPE

MAX_SPAN = 4096
MAX_ERROR = 1 << 14
MAX_CORRECTION = 1 << 17
# A shorter stretch is held to the bound alone, and a shorter flank teaches nothing.
LONG = 16
# So that a flank's last bits always leave with the next flank.
MIN_FLANK_BITS = 8


def find_anchors(row: Integers, rate_hz: int, span: int, bits: int) -> Iterator[int]:
    """The samples after the first that end a flank: each extremum, the last, and one every `span` at least.

    An extremum counts once it has stood for a 16th of a second, and the signal has come back from it by an
    eighth of its recent range, or by a 20th of full scale if that is less.
    """
    dwell = max(rate_hz // 16, 1)
    decay_bits = min(dwell.bit_length() + 5, 14)
    values = row.tolist()
    high = low = values[0] << 14
    start = best = back = direction = 0  # `back` is the furthest return since `best`
    for time in range(1, len(values)):
        value = values[time]
        shrink = (high - low) >> decay_bits
        high, low = max(high - shrink, value << 14), min(low + shrink, value << 14)
        direction = direction or (value > values[0]) - (value < values[0])
        if (value - values[best]) * direction > 0:
            best = back = time
        elif (value - values[back]) * direction < 0:
            back = time
        hysteresis = max(min((high - low) >> 17, (1 << bits) // 20), 2)
        if (values[best] - values[back]) * direction > hysteresis and time - best >= dwell:
            if best > start:
                yield (start := best)
            direction, best, back = -direction, back, time
        if time - start == span:
            yield (start := best if best > start else time)
    if best > start:
        yield (start := best)
    if len(values) - 1 > start:
        yield len(values) - 1


@dataclass
class _Side:
    """What is known of the flanks that go one way."""

    length: int = 0
    end: int = 0
    lengths: Rice = field(default_factory=lambda: Rice(16))
    ends: Rice = field(default_factory=lambda: Rice(256))
    shape: Integers = field(default_factory=lambda: np.array(FIRST_SHAPE))


class _Flank:
    """The curve of one flank, as both the encoder and the decoder build it."""

    def __init__(self, side: _Side, start: int, end: int, length: int, inside: bool, max_error: int) -> None:
        self.side, self.start, self.rise, self.length = side, start, end - start, length
        self.step = max(min(max_error, abs(self.rise) // 8), max_error // 2, 1)
        # Where the samples lie between the two ends, the curve stays clear of both: the peak keeps its time.
        margin = 1 if max_error and abs(self.rise) >= 2 else 0
        self._limits = (min(start, end) + margin, max(start, end) - margin) if inside else (-0x8000, 0x7FFF)
        self.corrections = {0: 0, length: 0}
        self._predictions: dict[int, Integers] = {}

    def predicted(self, factor: int = 1) -> Integers:
        """The whole flank before any correction, without its end."""
        if factor not in self._predictions:
            phase = np.arange(self.length * factor) * ((1 << 24) // self.length) // factor
            before, after = self.side.shape[phase >> 20], self.side.shape[(phase >> 20) + 1]
            share = before + round_shift((after - before) * (phase >> 10 & 1023), 10)
            self._predictions[factor] = self.start + round_shift(self.rise * share, 14)
        return self._predictions[factor]

    def correction(self, first: int, last: int, times: Integers, factor: int = 1) -> Integers:
        share = (times - first * factor) * ((1 << 24) // (last - first)) // factor >> 12
        low, high = self.corrections[first], self.corrections[last]
        return low + round_shift((high - low) * share, 12)

    def curve(self, first: int, last: int, factor: int = 1) -> Integers:
        """From `first` up to `last`, which are neighbouring corrections."""
        times = np.arange(first * factor, last * factor)
        values: Integers = self.predicted(factor)[times] + self.correction(first, last, times, factor)
        low, high = self._limits
        values = np.minimum(np.maximum(values, low), high)
        if first == 0:
            values[0] = self.start
        return values

    def split(self, first: int, last: int, level: int) -> int:
        middle = (first + last) // 2
        self.corrections[middle] = (self.corrections[first] + self.corrections[last]) // 2 + level * self.step
        if abs(self.corrections[middle]) > MAX_CORRECTION:
            raise FormatError("a correction is too large")
        return middle

    def teach(self) -> None:
        """Move the side's shape half way to this flank's."""
        size = abs(self.rise)
        if self.length < LONG or size < 2 * self.step:
            return
        times = sorted(self.corrections)
        for knot in range(1, 16):
            time = knot * self.length // 16
            after = bisect_right(times, time)
            correction = int(self.correction(times[after - 1], times[after], np.array([time]))[0])
            along = min(max(correction if self.rise > 0 else -correction, -size), size)
            self.side.shape[knot] = min(
                max(self.side.shape[knot] + (along + size << 13) // size - 8192, 0), 16384
            )


class _Context:
    """A flank is expected to go against the one before, and to be like the last ones that were."""

    def __init__(self, first: int) -> None:
        self.sides = (_Side(end=first), _Side(end=first))
        self.levels = (Rice(2), Rice(2))  # of a flank's first correction, and of the others
        self.rising = True
        self.value = first

    @property
    def side(self) -> _Side:
        return self.sides[self.rising]

    def begin(self, end: int, length: int, inside: bool, max_error: int) -> _Flank:
        side = self.side
        side.length, side.end = (side.length + length + 1) // 2, end
        flank = _Flank(self.sides[end > self.value], self.value, end, length, inside, max_error)
        self.rising, self.value = end <= self.value, end
        return flank


def _check_error(max_error: int) -> None:
    if not 0 <= max_error <= MAX_ERROR:
        raise ParameterError(f"the largest error must be 0 to {MAX_ERROR} codes, not {max_error}")


def flanks(row: Integers, rate_hz: int, max_error: int, span: int, bits: int) -> Integers:
    check_rate(rate_hz)
    _check_error(max_error)
    if not (2 <= span <= MAX_SPAN and 2 <= bits <= 16):
        raise ParameterError(f"a flank may span 2 to {MAX_SPAN} samples of 2 to 16 bits")
    writer, context = BitWriter(), _Context(int(row[0]))
    writer.bits(int(row[0]) % 0x10000, 16)
    biases = np.zeros((2, 4), dtype=np.int64)
    start = 0
    for anchor in find_anchors(row, rate_hz, span, bits):
        samples, side, began = row[start : anchor + 1], context.side, writer.count
        end, length = int(samples[-1]), anchor - start
        inside = bool(np.ptp(samples) == abs(end - samples[0]))
        if not inside:
            writer.number(side.lengths, 0)
        writer.number(side.lengths, 1 + fold(length - side.length))
        writer.number(side.ends, fold(end - side.end))
        flank = context.begin(end, length, inside, max_error)
        _fit(flank, samples, max_error, biases[int(flank.rise > 0)], writer, context)
        flank.teach()
        writer.bits(0, max(began + MIN_FLANK_BITS - writer.count, 0))
        start = anchor
    return writer.to_array()


def _fit(
    flank: _Flank, samples: Integers, max_error: int, bias: Integers, writer: BitWriter, context: _Context
) -> None:
    """Halve until each stretch is within the bound.

    An error that repeats in every pulse would show in the spectrum. So `bias` remembers the error of each
    quarter of the last flanks, and a stretch that adds much to it is corrected even within the bound.
    """
    quarters = np.arange(flank.length) * ((1 << 24) // flank.length) >> 22
    errors = np.zeros(flank.length, dtype=np.int64)
    pending = [(0, flank.length)]
    while pending:
        first, last = pending.pop()
        count = last - first
        errors[first:last] = samples[first:last] - flank.curve(first, last)
        if count == 1:
            continue
        drift = int((errors[first:last] + bias[quarters[first:last]] // 4).sum())
        close = np.abs(errors[first:last]).max() <= max_error
        close &= count < LONG or abs(drift) <= count * (3 * flank.step // 8 + 1)
        writer.bits(not close, 1)
        if not close:
            middle = (first + last) // 2
            base = (flank.corrections[first] + flank.corrections[last]) // 2
            wanted = int(samples[middle] - flank.predicted()[middle]) - base
            # A correction at the middle cancels a mean error of half its size.
            aim = wanted if count < LONG else (wanted + 2 * drift // count) // 2
            slack = max_error - flank.step // 2
            level = (min(max(aim, wanted - slack), wanted + slack) + flank.step // 2) // flank.step
            writer.number(context.levels[count < flank.length], fold(level))
            flank.split(first, last, level)
            pending += [(middle, last), (first, middle)]
    if flank.length >= LONG:
        means = np.bincount(quarters, errors, 4).astype(np.int64) // (flank.length // 4)
        bias[:] = saturate(bias - bias // 16 + means, 16)


def _read(data: Integers, count: int, max_error: int) -> Iterator[_Flank | int]:
    """The first sample, and then each flank. Use a flank before asking for the next."""
    reader = BitReader(data)
    context = _Context((reader.bits(16) ^ 0x8000) - 0x8000)
    yield context.value
    left = count - 1
    while left:
        side, began = context.side, reader.count
        code = reader.number(side.lengths)
        length = side.length + unfold((code or reader.number(side.lengths) or 1 << 24) - 1)
        end = side.end + unfold(reader.number(side.ends))
        if not (1 <= length <= min(left, MAX_SPAN) and -0x8000 <= end <= 0x7FFF):
            raise FormatError("a key point lies outside its segment")
        flank = context.begin(end, length, code > 0, max_error)
        pending = [(0, length)]
        while pending:
            first, last = pending.pop()
            if last - first > 1 and reader.bits(1):
                middle = flank.split(
                    first, last, unfold(reader.number(context.levels[last - first < length]))
                )
                pending += [(middle, last), (first, middle)]
        yield flank
        flank.teach()
        reader.bits(max(began + MIN_FLANK_BITS - reader.count, 0))
        left -= length
    reader.finish()


def unflanks(data: Integers, count: int, factor: int, max_error: int) -> Integers:
    """`count` samples, with `factor` - 1 more between each two."""
    check_output(count, factor)
    _check_error(max_error)
    parts, end = [], 0
    for flank in _read(data, count, max_error):
        if isinstance(flank, int):
            end = flank
            continue
        times = sorted(flank.corrections)
        parts += [flank.curve(first, last, factor) for first, last in pairwise(times)]
        end = flank.start + flank.rise
    return np.concatenate([*parts, [end]])


def read_points(data: Integers, count: int, max_error: int) -> list[Point]:
    """The ends of the flanks, which are exact, and the corrections between them."""
    points: list[Point] = []
    rise = 0
    for flank in _read(data, count, max_error):
        if isinstance(flank, int):
            points.append(Point(0, flank, Kind.PLAIN))
            continue
        start = points[-1].sample
        if rise * flank.rise < 0 or (rise and not flank.rise):
            points[-1] = Point(start, flank.start, Kind.MAXIMUM if rise > 0 else Kind.MINIMUM)
        times = sorted(flank.corrections)
        points += [
            Point(start + first, int(flank.curve(first, last)[0]), Kind.PLAIN)
            for first, last in pairwise(times[1:])
        ]
        points.append(Point(start + flank.length, flank.start + flank.rise, Kind.PLAIN))
        rise = flank.rise
    return points
