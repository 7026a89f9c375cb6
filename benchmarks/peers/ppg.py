"""Simple coders with a bounded error, to set beside the key points. They use the codec's own Rice code.

Each takes a row and the largest error in codes, and returns its bytes and what they decode to.
"""

import math

import numpy as np

from fixedpoint.arithmetic import Integers, fold
from fixedpoint.coding.bits import BitWriter, Rice

Coded = tuple[bytes, Integers]
_LARGEST_FACTOR = 255


def _lines(times: list[int] | Integers, values: list[int] | Integers) -> Integers:
    return np.asarray(np.rint(np.interp(np.arange(times[-1] + 1), times, values)), dtype=np.int64)


def swinging_door(row: Integers, max_error: int, coarse: bool = False) -> Coded:
    """Each line goes to the furthest end that the doors allow, so the bound holds for every sample.

    An end is a sample. With `coarse` it is any level a multiple of `max_error` from the last, which costs
    fewer bits but keeps no peak.
    """
    samples, step = row.tolist(), max(max_error, 1) if coarse else 1
    writer, distances, rises = BitWriter(), Rice(16), Rice(max(256 // step, 2))
    times, values = [0], [samples[0]]
    writer.bits(samples[0] % 0x10000, 16)
    while times[-1] < len(samples) - 1:
        low, high, best = -math.inf, math.inf, (1, 0)
        for distance in range(1, len(samples) - times[-1]):
            rise = samples[times[-1] + distance] - values[-1]
            low, high = max(low, (rise - max_error) / distance), min(high, (rise + max_error) / distance)
            if low > high:
                break
            least, most = math.ceil(low * distance / step - 1e-9), math.floor(high * distance / step + 1e-9)
            level = min(max(round(rise / step), least), most) if coarse else rise
            if least <= level <= most:
                best = distance, level
        writer.number(distances, best[0] - 1)
        writer.number(rises, fold(best[1]))
        times.append(times[-1] + best[0])
        values.append(values[-1] + best[1] * step)
    return bytes(writer.to_array().tolist()), _lines(times, values)


def decimation(row: Integers, max_error: int) -> Coded:
    """Every nth sample, joined by lines. With hindsight: the largest n that holds, at the best of 4 steps."""
    found: list[Coded] = []
    for step in (1, max_error // 2 + 1, max_error + 1, 2 * max_error + 1):
        levels = (row + step // 2) // step
        for factor in range(min(_LARGEST_FACTOR, len(row)), 0, -1):
            times = np.append(np.arange(0, len(row) - 1, factor), len(row) - 1)
            values, middles = levels[times] * step, times[:-1] + np.diff(times) // 2
            # The middles alone rule out most factors, and are far quicker to check.
            if np.abs(np.interp(middles, times, values) - row[middles]).max(initial=0) > max_error + 1:
                continue
            decoded = _lines(times, values)
            if np.abs(decoded - row).max() <= max_error:
                break
        writer, rises = BitWriter(), Rice(max(256 // step, 2))
        writer.bits(factor, 8)
        writer.bits(len(found), 2)
        writer.bits(int(levels[0]) % 0x10000, 16)
        for rise in np.diff(levels[times]).tolist():
            writer.number(rises, fold(rise))
        found.append((bytes(writer.to_array().tolist()), decoded))
    return min(found, key=lambda coded: len(coded[0]))
