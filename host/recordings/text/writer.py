"""Writing CSV.

Cells are built as a table of bytes, [row, character], in which a zero stands for nothing.
"""

import csv
import io
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from host.errors import InputError
from host.recordings.recording import FloatArray, Recording
from host.recordings.text.heading import header_row

_Cells = NDArray[np.uint8]

# Whole stored values are looked up in a table of their texts, which is made in pages of this many.
_PAGE = 256
_MOST_PAGES = 1024  # that are kept, over all channels


def write_csv(path: Path, recording: Recording, codes: bool) -> list[str]:
    heading = io.StringIO()
    csv.writer(heading, lineterminator="\n").writerow(header_row(recording, codes))
    # 15 digits hide the last bit of code * scale, so that 0.145 is not written as 0.14500000000000002.
    form = ",%.0f" if codes else ",%.15g"

    def spell(stored: FloatArray, baseline: float, scale: float) -> NDArray[np.bytes_]:
        values = (stored - baseline) * scale + 0.0  # adding zero turns -0 into 0
        if np.isinf(values).any():
            raise InputError("the recording holds an infinite value; mark a missing sample with NaN")
        return np.array(
            ((form + " ") * len(values) % tuple(values.tolist())).replace("nan", "").encode().split()
        )

    @lru_cache(maxsize=_MOST_PAGES)
    def page(number: int, baseline: float, scale: float) -> NDArray[np.bytes_]:
        return spell(np.arange(_PAGE, dtype=np.float64) + number * _PAGE, baseline, scale)

    calibrations = [(0.0, 1.0) if codes else (each.baseline, each.scale) for each in recording.channels]
    with path.open("wb") as file:
        # Without the mark, Excel reads UTF-8 in a legacy code page.
        file.write(heading.getvalue().encode("ascii" if heading.getvalue().isascii() else "utf-8-sig"))
        for start, stop in recording.windows():
            columns = [_times(recording, start, stop)]
            for stored, calibration in zip(recording.read(start, stop), calibrations, strict=True):
                whole = np.array_equal(stored, np.rint(stored), equal_nan=True)
                if codes and not whole:
                    raise InputError("the samples are not whole numbers; leave out --codes")
                texts = _look_up(stored, calibration, page) if whole else None
                columns.append(_cells(spell(stored, *calibration) if texts is None else texts))
            columns.append(np.full((stop - start, 1), ord("\n"), np.uint8))
            file.write(np.hstack(columns).tobytes().translate(None, b"\0"))
    return []


def _cells(texts: NDArray[np.bytes_]) -> _Cells:
    return texts.view(np.uint8).reshape(len(texts), -1)


def _look_up(
    stored: FloatArray,
    calibration: tuple[float, float],
    page: Callable[[int, float, float], NDArray[np.bytes_]],
) -> NDArray[np.bytes_] | None:
    """The texts of whole values; None if a table of them would be longer than they are."""
    low, high = np.nan_to_num([np.fmin.reduce(stored), np.fmax.reduce(stored)]).tolist()
    if high - low > len(stored) or max(-low, high) > 2**52:
        return None
    pages = range(int(low) // _PAGE, int(high) // _PAGE + 1)
    table = np.concatenate([*(page(number, *calibration) for number in pages), np.array([b","])])
    places = stored - pages.start * _PAGE
    places[np.isnan(places)] = len(table) - 1
    return table.take(places.astype(np.intp))


def _times(recording: Recording, start: int, stop: int) -> _Cells:
    decimals = _time_decimals(recording.rate_hz)
    first = float(recording.offset_s * recording.rate_hz)
    parts, seconds = np.modf((np.arange(start, stop) + first) / float(recording.rate_hz))
    carry, ticks = np.divmod(np.rint(parts * 10**decimals).astype(np.int64), 10**decimals)
    whole = seconds.astype(np.int64) + carry
    powers = 10 ** np.arange(len(str(whole[-1])))[::-1]
    before = _digits(whole, len(powers))
    before[:, :-1] *= whole[:, None] >= powers[:-1]  # no leading zeros
    if not decimals:
        return before
    return np.hstack([before, np.full((len(whole), 1), ord("."), np.uint8), _digits(ticks, decimals)])


def _digits(numbers: NDArray[np.int64], count: int) -> _Cells:
    digits = np.empty((len(numbers), count), np.uint8)
    for place in reversed(range(count)):
        higher = numbers // 10
        digits[:, place], numbers = numbers - 10 * higher + ord("0"), higher
    return digits


def _time_decimals(rate_hz: Fraction) -> int:
    """As many as the period has; if it never ends, seven digits of it."""
    most = 7 + len(str(int(rate_hz)))
    return next((count for count in range(most) if (10**count / rate_hz).denominator == 1), most)
