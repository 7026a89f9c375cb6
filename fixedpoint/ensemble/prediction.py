"""The beats of a segment: R positions, vectors and coefficients, and the signal that they add up to.

Format: a vector is in Q16 for each unit of its coefficient; the prediction is in Q8.
Rounding: shifts a half up, divisions down. Headroom: 36-bit vectors times 23-bit coefficients, 32 times.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from fixedpoint.arithmetic import Integers, round_shift, saturate
from fixedpoint.codecs.base import Run
from fixedpoint.ensemble.lists import read_signed, write_signed
from fixedpoint.ensemble.sheet import Sheet
from fixedpoint.errors import FormatError
from fixedpoint.stream.wire import Cursor, signed_varint, varint

MAX_VECTORS = 32
MAX_FADE = 4096
COEFFICIENT_BITS = 23
MAX_DIVISOR = 1 << 40
# In segment lengths: all the beats' windows together, and all the vectors. They bound the decoder's work.
MAX_WINDOWS, MAX_VECTOR_LENGTH = 4, 2


@dataclass(frozen=True)
class Layout:
    """Where the beats lie. Each has a class, and each class a window."""

    positions: Integers
    before: Sequence[int]  # for each class, the samples of its window that precede R
    widths: Sequence[int]
    fade: int

    def members(self, kind: int) -> Integers:
        return np.flatnonzero(rr_classes(self.positions, len(self.widths)) == kind)

    def windows(self, kind: int, count: int) -> tuple[Integers, Integers]:
        """For a class, [beat, place]: the sample, and its weight from 0 to `fade`.

        A beat fades out while the next fades in, at most 3/8 of their interval before the next R.
        """
        positions, members = self.positions, self.members(kind)
        starts = positions - np.array(self.before)[rr_classes(positions, len(self.widths))]
        samples = starts[members, None] + np.arange(self.widths[kind])
        cuts = np.maximum(starts[1:], positions[1:] - 3 * np.diff(positions) // 8)
        first = np.append(starts[:1], cuts)[members, None]
        last = np.minimum(np.append(cuts, count)[members, None] + self.fade - 1, samples[:, -1:] + 1)
        weights = np.minimum(samples - first + 1, last - samples).clip(0, self.fade)
        return samples.clip(0, count - 1), weights * ((samples >= 0) & (samples < count))


def rr_classes(positions: Integers, classes: int) -> Integers:
    """Of four: 2 if the interval before a beat is above the mean, plus 1 if the one after it is."""
    if classes == 1 or len(positions) < 2:
        return np.zeros(len(positions), dtype=np.int64)
    long = np.diff(positions) * (len(positions) - 1) > positions[-1] - positions[0]
    numbers: Integers = 2 * np.append(0, long) + np.append(long, 0)
    return numbers


@dataclass(frozen=True)
class Beats:
    layout: Layout
    coefficients: Sequence[Integers]  # for each class, [vector, beat]
    divisors: Sequence[int]  # for each vector, class by class
    sheet: Sheet  # the vectors end to end, each times its divisor

    def predict(self, count: int) -> Integers:
        """[row, sample], in Q8."""
        layout, counts = self.layout, [len(each) for each in self.coefficients]
        prediction = np.zeros((len(self.sheet.mixing), count), dtype=np.int64)
        for kind, vectors in enumerate(vectors_of(self.sheet, self.divisors, counts, layout.widths)):
            samples, weights = layout.windows(kind, count)
            for row, own in zip(prediction, vectors, strict=True):
                shapes = saturate(round_shift(self.coefficients[kind].T @ own, 8), 26)
                np.add.at(row, samples.ravel(), (shapes * weights).ravel())
        return saturate(prediction // layout.fade, 26)

    def to_bytes(self, run: Run) -> bytes:
        layout = self.layout
        side = varint(len(layout.positions)) + varint(layout.fade)
        for before, width, each in zip(layout.before, layout.widths, self.coefficients, strict=True):
            side += varint(before) + varint(width) + varint(len(each))
        side += b"".join(map(varint, self.divisors))
        series = [np.diff(layout.positions, prepend=0), *(row for each in self.coefficients for row in each)]
        centres, changes = zip(*map(_decorrelate, series), strict=True)
        side += b"".join(map(signed_varint, centres)) + varint(sum(map(len, changes[1:])))
        return side + write_signed(np.concatenate(changes), run) + self.sheet.to_bytes(run)

    @classmethod
    def read(cls, cursor: Cursor, classes: int, shape: tuple[int, int], run: Run) -> Self | None:
        rows, count = shape
        if not (total := cursor.varint("number of beats", count)):
            return None
        fade = cursor.varint("fade", MAX_FADE)
        limits = {"window's lead": count, "window's width": count, "number of vectors": MAX_VECTORS}
        table = [[cursor.varint(name, limit) for name, limit in limits.items()] for _ in range(classes)]
        before, widths, counts = zip(*table, strict=True)
        divisors = [cursor.varint("divisor", MAX_DIVISOR) for _ in range(sum(counts))]
        length = sum(vectors * width for _, width, vectors in table)
        if not (fade and all(widths) and all(divisors) and 0 < length <= MAX_VECTOR_LENGTH * count):
            raise FormatError("a fade, a window or a divisor is 0, or the vectors do not suit the segment")
        centres = [cursor.signed_varint("centre", 1 << 26) for _ in range(1 + sum(counts))]
        stored = cursor.varint("number of coefficients", MAX_VECTORS * total)
        changes = read_signed(cursor, total + stored, run)
        intervals = _correlate(centres.pop(0), changes[:total])
        if intervals[0] < 0 or (intervals[1:] < 1).any() or intervals.sum() >= count:
            raise FormatError("the R positions are out of order, or outside the segment")
        layout = Layout(intervals.cumsum(), before, widths, fade)
        sizes = np.array([len(layout.members(kind)) for kind in range(classes)])
        if sizes @ counts != stored or sizes @ widths > MAX_WINDOWS * count:
            raise FormatError("the coefficients do not match the beats, or the windows overlap too much")
        coefficients = []
        for part, vectors, size in zip(
            np.split(changes[total:], (sizes * counts).cumsum()[:-1]), counts, sizes, strict=True
        ):
            coefficients.append(part.reshape(vectors, size))
            for series in coefficients[-1]:
                series[:] = _correlate(centres.pop(0), series)
        return cls(layout, coefficients, divisors, Sheet.read(cursor, rows, length, run))


def vectors_of(
    sheet: Sheet, divisors: Sequence[int], counts: Sequence[int], widths: Sequence[int]
) -> list[Integers]:
    """For each class, [row, vector, place], in Q16."""
    each = np.repeat(divisors, np.repeat(widths, counts))
    values = saturate((saturate(sheet.restore(), 48) << 8) // each, 36)
    parts = np.split(values, np.multiply(counts, widths).cumsum()[:-1], axis=1)
    return [part.reshape(len(values), *shape) for part, *shape in zip(parts, counts, widths, strict=True)]


def _decorrelate(series: Integers) -> tuple[int, Integers]:
    """Twice the centre, plus 1 if the changes are from each value to the next; and the changes."""
    centre = int(np.sort(series)[len(series) // 2]) if len(series) else 0
    around, steps = series - centre, np.diff(series, prepend=centre)
    bits = [sum(value.bit_length() for value in each.tolist()) for each in (around, steps)]
    return (2 * centre + 1, steps) if bits[1] < bits[0] else (2 * centre, around)


def _correlate(centre: int, changes: Integers) -> Integers:
    return saturate(centre // 2 + (changes.cumsum() if centre % 2 else changes), COEFFICIENT_BITS)
