"""Other lossy coders of an ECG, each held to a PRD over the whole record. They need the benchmark extra."""

import bz2
import math
import struct
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np

from fixedpoint.arithmetic import Integers
from host.comparison import prd
from host.errors import InputError
from host.recordings import FloatArray

_WAVELET, _MODE, _LEVELS = "bior4.4", "periodization", 4  # bior4.4 is CDF 9/7
_HEADER = struct.Struct("<BIf")  # leads, samples, step
_ESCAPE = -128
_TRIALS, _CLOSE = 8, 0.99


@dataclass(frozen=True)
class Outcome:
    size_bytes: int
    prd: float  # of what was decoded


Peer = Callable[[Integers, float], Outcome]


def check_installed() -> None:
    if not all(map(find_spec, ("pywt", "pysz"))):
        raise InputError("the peers are not installed: run pip install '.[benchmark]'")


def wavelet(codes: Integers, bound: float) -> Outcome:
    """CDF 9/7 on each lead, one uniform step for all, a byte for each small level, and bzip2 -9."""
    import pywt

    def transform(values: FloatArray) -> list[FloatArray]:
        depth = min(_LEVELS, pywt.dwt_max_level(values.shape[1], _WAVELET))
        return list(pywt.wavedec(values, _WAVELET, _MODE, depth))

    def restore(bands: list[FloatArray], step: float, means: Integers, length: int) -> FloatArray:
        return np.asarray(np.rint(step * pywt.waverec(bands, _WAVELET, _MODE)[:, :length]) + means)

    def decode(file: bytes) -> FloatArray:
        leads, length, step = _HEADER.unpack_from(file)
        means = np.frombuffer(file, "<i2", leads, _HEADER.size)[:, None].astype(np.int64)
        sizes = [band.size for band in transform(np.zeros((leads, length)))]
        body = bz2.decompress(file[_HEADER.size + 2 * leads :])
        levels = np.frombuffer(body, np.int8, sum(sizes)).astype(np.float64)
        levels[levels == _ESCAPE] = np.frombuffer(body[sum(sizes) :], "<i4")
        bands = [band.reshape(leads, -1) for band in np.split(levels, np.cumsum(sizes)[:-1])]
        return restore(bands, step, means, length)

    means = np.rint(codes.mean(axis=1, keepdims=True)).astype(np.int64)
    bands = transform((codes - means).astype(np.float64))

    def quantised(step: float) -> list[FloatArray]:
        return [np.rint(band / step) for band in bands]

    # The search needs no entropy coder.
    step, _ = _search(lambda step: restore(quantised(step), step, means, codes.shape[1]), codes, bound)
    levels = np.concatenate([band.ravel() for band in quantised(step)])
    large = np.abs(levels) >= -_ESCAPE
    body = np.where(large, _ESCAPE, levels).astype(np.int8).tobytes() + levels[large].astype("<i4").tobytes()
    file = _HEADER.pack(*codes.shape, step) + means.astype("<i2").tobytes() + bz2.compress(body, 9)
    return Outcome(len(file), _prd(codes, decode(file)))


def sz3(codes: Integers, bound: float) -> Outcome:
    """SZ3 with an absolute error bound, on the leads end to end, with the better of its two predictors.

    Left to itself it changes predictor from one step to the next, and the PRD jumps about.
    """
    from pysz import sz, szAlgorithm, szConfig, szErrorBoundMode

    values = codes.astype(np.float32).ravel()

    def run(predictor: int) -> Outcome:
        sizes = {}

        def round_trip(step: float) -> FloatArray:
            config = szConfig()
            config.cmprAlgo, config.errorBoundMode = predictor, szErrorBoundMode.ABS
            config.absErrorBound = step / 2
            file, _ = sz.compress(values.copy(), config)
            sizes[step] = len(file)
            decoded, _ = sz.decompress(file, np.float32, values.shape)
            return np.asarray(np.rint(decoded), dtype=np.float64).reshape(codes.shape)

        step, reached = _search(round_trip, codes, bound)
        return Outcome(sizes[step], reached)

    return min(map(run, (szAlgorithm.INTERP, szAlgorithm.LORENZO_REG)), key=lambda each: each.size_bytes)


def _prd(codes: Integers, decoded: FloatArray) -> float:
    return prd(float(np.square(decoded - codes).sum()), float(codes.var(axis=1).sum()) * codes.shape[1])


def _search(round_trip: Callable[[float], FloatArray], codes: Integers, bound: float) -> tuple[float, float]:
    """A step whose PRD is just within `bound`, and that PRD. Secants on logarithms, inside a bracket."""
    aim = bound * (1 + _CLOSE) / 2
    step = max(0.06 * bound * math.sqrt(codes.var(axis=1).mean()), 1)
    low, high, slope = (0.0, 0.0), math.inf, 0.75
    tried: list[tuple[float, float]] = []
    while len(tried) < _TRIALS or not low[0]:
        step = float(np.float32(step))  # as a header holds it
        reached = _prd(codes, round_trip(step))
        if reached > bound:
            high = step
        else:
            low = step, reached
            if reached >= _CLOSE * bound:
                break
        if tried and reached and tried[-1][1] and step != tried[-1][0]:
            slope = max(math.log(reached / tried[-1][1]) / math.log(step / tried[-1][0]), 0.3)
        tried.append((step, reached))
        step *= min(max((aim / reached) ** (1 / slope), 0.25), 4) if reached else 2
        if not low[0] < step < high:
            step = (low[0] + high) / 2
    return low
