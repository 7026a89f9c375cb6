"""Lists of numbers, of a length that the reader knows, as bytes. The `entropy` stage does the coding."""

import numpy as np

from fixedpoint.arithmetic import Integers
from fixedpoint.codecs.base import Run
from fixedpoint.coding.entropy import entropy, unentropy
from fixedpoint.coding.runs import MAX_CHUNK
from fixedpoint.errors import FormatError
from fixedpoint.stream.wire import Cursor, counted, varint

# The coder's last class is the 64 ranks from here. A number's further multiples of 64 go to another list.
_LARGE = 192
_MAX_LISTS = 5  # enough for 2**31, and too few for 2**32


def write_numbers(numbers: Integers, run: Run) -> bytes:
    """Numbers from 0 to 2**31."""
    coded = []
    while len(numbers):
        large = numbers >= _LARGE
        ranks = np.where(large, _LARGE + numbers % 64, numbers)
        for first in range(0, len(ranks), MAX_CHUNK):
            coded.append(counted(run(entropy, ranks[first : first + MAX_CHUNK]).astype(np.uint8).tobytes()))
        numbers = (numbers[large] - _LARGE) // 64
    return b"".join(coded)


def read_numbers(cursor: Cursor, count: int, run: Run, lists: int = _MAX_LISTS) -> Integers:
    numbers = np.zeros(count, dtype=np.int64)
    for first in range(0, count, MAX_CHUNK):
        size = cursor.varint("range code's length", 3 * MAX_CHUNK)
        if not (size and lists):
            raise FormatError("a range code is empty, or a number is too large")
        coded = np.frombuffer(cursor.take(size), np.uint8).astype(np.int64)
        numbers[first : first + MAX_CHUNK] = run(unentropy, coded, min(count - first, MAX_CHUNK))
    if (large := numbers >= _LARGE).any():
        numbers[large] += 64 * read_numbers(cursor, int(large.sum()), run, lists - 1)
    return numbers


def write_signed(values: Integers, run: Run) -> bytes:
    return write_numbers(np.where(values < 0, -2 * values - 1, 2 * values), run)


def read_signed(cursor: Cursor, count: int, run: Run) -> Integers:
    numbers = read_numbers(cursor, count, run)
    for first in range(0, count, MAX_CHUNK):  # in place, since a list can take 277 MB
        part = numbers[first : first + MAX_CHUNK]
        part[:] = np.where(part % 2, -(part + 1) // 2, part // 2)
    return numbers


def write_sparse(values: Integers, run: Run) -> bytes:
    """For values that are mostly 0: the zeros before each of the others, their sizes and their signs."""
    places = np.flatnonzero(values)
    return (
        varint(len(places))
        + write_numbers(np.diff(places, prepend=-1) - 1, run)
        + write_numbers(np.abs(values[places]) - 1, run)
        + np.packbits(values[places] < 0).tobytes()
    )


def read_sparse(cursor: Cursor, count: int, run: Run) -> Integers:
    used = cursor.varint("number of levels", count)
    places = (read_numbers(cursor, used, run) + 1).cumsum() - 1
    if used and places[-1] >= count:
        raise FormatError("a level lies past the end of its list")
    sizes = read_numbers(cursor, used, run) + 1
    negative = np.unpackbits(np.frombuffer(cursor.take((used + 7) // 8), np.uint8))[:used]
    values = np.zeros(count, dtype=np.int64)
    values[places] = np.where(negative, -sizes, sizes)
    return values
