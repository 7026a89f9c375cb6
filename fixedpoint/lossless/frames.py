"""Code rows exactly, a frame at a time: each sample's distance from its prediction goes to a range coder.

Format: all differences wrap at the width of the samples, so that noise needs no more bits than it has.
"""

from collections.abc import Sequence

import numpy as np

from fixedpoint.arithmetic import Integers, fold, unfold
from fixedpoint.errors import FormatError, ParameterError
from fixedpoint.leads import STANDARD, WEIGHTS
from fixedpoint.lossless.prediction import Predictor, pace_of, wrap
from fixedpoint.lossless.ranges import Odds, RangeReader, RangeWriter
from fixedpoint.stream.header import MAX_CHANNELS, MAX_SEGMENT_LENGTH, MAX_SEGMENT_SAMPLES

_ESCAPE = 12
_CONTEXTS = 17


def limbs_of(leads: Sequence[str | None]) -> int:
    """Five bits for each of I, II, III, aVR, aVL and aVF, from the lowest: its row plus 1, or 0."""
    return sum(
        leads.index(lead) + 1 << 5 * place for place, lead in enumerate(STANDARD[:6]) if lead in leads[:31]
    )


class _Model:
    """What the encoder and the decoder both know."""

    def __init__(self, first: list[int], bits: int, limbs: int) -> None:
        self._bits = bits
        self.frame = first  # the latest sample of each row
        self._one, self._two, *others = ((limbs >> 5 * place & 31) - 1 for place in range(6))
        self._weights = {
            row: weights
            for row, weights in zip(others, WEIGHTS.values(), strict=True)
            if min(self._one, self._two) >= 0 and row > max(self._one, self._two)
        }
        self._predictor = Predictor([row in self._weights for row in range(len(first))])
        self._odds = [[Odds() for _ in range(_ESCAPE)] for _ in range(2 * _CONTEXTS)]
        self._base = self._prediction = self._whole = 0
        self._sign = 1

    def expect(self, row: int) -> tuple[list[Odds], int]:
        """The odds of the next number's high part, and how many low bits it has."""
        self._base = self.frame[row]
        if weights := self._weights.get(row):
            self._base = weights[0] * self.frame[self._one] + weights[1] * self.frame[self._two] + 1 >> 1
        self._prediction, scale = self._predictor.predict(row)
        self._whole = self._prediction + 32 >> 6
        # The nearer neighbour of the rounded prediction gets the smaller number.
        self._sign = -1 if self._prediction > self._whole << 6 else 1
        context, low_bits = min(scale, 14 + scale % 2), max(scale // 2 - 4, 0)
        if low_bits > 0 and low_bits >= self._bits - 2:
            context, low_bits = _CONTEXTS - 1, self._bits - 2
        return self._odds[context + _CONTEXTS * (row in self._weights)], low_bits

    def number(self, sample: int) -> int:
        return fold(wrap(self._sign * (sample - self._base - self._whole), self._bits))

    def sample(self, number: int) -> int:
        return wrap(self._base + self._whole + self._sign * unfold(number), self._bits)

    def learn(self, row: int, pace: int, sample: int) -> None:
        value = wrap(sample - self._base, self._bits)
        error = (wrap(value - self._whole, self._bits) + self._whole << 6) - self._prediction
        self._predictor.learn(row, pace, value, error)
        self.frame[row] = sample


def _check(rows: int, count: int, limbs: int) -> None:
    if not (
        1 <= rows <= MAX_CHANNELS and 1 <= count <= MAX_SEGMENT_LENGTH and rows * count <= MAX_SEGMENT_SAMPLES
    ):
        raise ParameterError(
            f"lossless takes 1 to {MAX_CHANNELS} rows of 1 to 2^20 samples, and 2^22 in all, "
            f"not {rows} of {count}"
        )
    if not 0 <= limbs < 1 << 30:
        raise ParameterError(f"the rows of the limb leads must fit 30 bits; give 0 for none, not {limbs}")


def lossless(samples: Integers, limbs: int) -> Integers:
    """[row, sample] codes in, bytes out. `limbs` is as `limbs_of` gives it."""
    _check(len(samples), samples.shape[1], limbs)
    bits = max(int(samples.max()), ~int(samples.min()), 1).bit_length() + 1
    first, *frames = samples.T.tolist()
    writer, model = RangeWriter(), _Model(first, bits, limbs)
    writer.bits(bits - 1, 4)
    for sample in first:
        writer.bits(sample, bits)
    for index, frame in enumerate(frames, start=1):
        pace = pace_of(index)
        for row, sample in enumerate(frame):
            odds, low_bits = model.expect(row)
            number = model.number(sample)
            high = number >> low_bits
            for step, each in enumerate(odds[: high + 1]):
                writer.decide(each, pace, step < high)
            writer.bits(number, low_bits if high < _ESCAPE else bits)
            model.learn(row, pace, sample)
    return np.frombuffer(writer.finish(), np.uint8).astype(np.int64)


def unlossless(coded: Integers, count: int, rows: int, limbs: int) -> Integers:
    """Decode `rows` rows of `count` samples, which must use up the bytes exactly."""
    _check(rows, count, limbs)
    reader = RangeReader(bytes(coded.tolist()))
    bits = reader.bits(4) + 1
    if bits < 2:
        raise FormatError("the lossless code has samples of 1 bit")
    model = _Model([wrap(reader.bits(bits), bits) for _ in range(rows)], bits, limbs)
    frames = [model.frame.copy()]
    for index in range(1, count):
        pace = pace_of(index)
        for row in range(rows):
            odds, low_bits = model.expect(row)
            high = 0
            while high < _ESCAPE and reader.decide(odds[high], pace):
                high += 1
            number = high << low_bits | reader.bits(low_bits) if high < _ESCAPE else reader.bits(bits)
            if number >> bits:
                raise FormatError("the lossless code has a number wider than its samples")
            model.learn(row, pace, model.sample(number))
        frames.append(model.frame.copy())
    reader.finish()
    return np.array(frames, dtype=np.int64).T
