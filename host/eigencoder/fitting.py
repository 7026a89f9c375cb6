"""The eigenvectors of a segment's ensembles, how many are worth storing, and each beat's coefficients.

A beat is its window of every row, end to end, so one coefficient serves all the leads.
"""

from dataclasses import dataclass

import numpy as np

from fixedpoint.arithmetic import Integers
from fixedpoint.ensemble.prediction import (
    COEFFICIENT_BITS,
    MAX_VECTOR_LENGTH,
    MAX_VECTORS,
    Beats,
    Layout,
    vectors_of,
)
from fixedpoint.ensemble.sheet import MAX_STEP
from host.eigencoder.quantising import ONE, estimate_step, quantise, rotate, spectrum
from host.recordings import FloatArray

_MEDIAN_S, _SLOW_S = 0.8, 0.5  # the blocks of the slow wave's first estimate, and of its second
_BEAT_BITS, _VECTOR_BITS = 6, 40  # about what an R position takes, and a divisor with a centre
_PATIENCE = 4  # vectors that save nothing before the search ends
_AT_ONCE = 32  # beats whose bands are worked out together
_COEFFICIENT_STEPS = 1.25  # coarser than the remainder, which can still correct them


@dataclass(frozen=True)
class _Ensemble:
    beats: FloatArray  # [beat, row and place]
    vectors: FloatArray  # [vector, row and place], orthonormal
    saved_bits: float


def fit_beats(
    centred: Integers, layout: Layout, rate_hz: float, budget: int, vectors: int | None
) -> Beats | None:
    """None if no vector pays for itself. `budget` is the squared error that the segment may have."""
    rows, count = centred.shape
    windows = [layout.windows(kind, count) for kind in range(len(layout.widths))]
    windows_and_shares = [(samples, weights / layout.fade) for samples, weights in windows]
    signal = centred - _slow_wave(centred.astype(float), round(_MEDIAN_S * rate_hz))
    left = centred - _mean_beats(signal, windows_and_shares)
    signal = centred - _slow_wave(left, round(_SLOW_S * rate_hz))
    step = _working_step(left, budget)
    del left  # the fit is the peak of memory
    ensembles = []
    for (samples, shares), width in zip(windows_and_shares, layout.widths, strict=True):
        room = MAX_VECTOR_LENGTH * count * len(samples) // len(layout.positions) // width
        most = min(vectors or MAX_VECTORS, len(samples), room, rows * width)
        ensembles.append(_fit(signal[:, samples].swapaxes(0, 1), shares, most, step, choose=vectors is None))
    saved_bits = sum(each.saved_bits for each in ensembles) - _BEAT_BITS * len(layout.positions)
    if not any(len(each.vectors) for each in ensembles) or (vectors is None and saved_bits <= 0):
        return None
    return _quantise(ensembles, layout, rows, step)


def principal_vectors(beats: FloatArray, count: int) -> FloatArray:
    """The first eigenvectors of the beats' second moments, by subspace iteration from evenly spaced beats."""
    basis = beats[np.linspace(0, len(beats) - 1, min(count + 4, len(beats))).astype(int)].T
    for _ in range(3):
        basis = np.linalg.qr(beats.T @ np.linalg.qr(beats @ basis)[0])[0]
    turned: FloatArray = np.linalg.svd(beats @ basis, full_matrices=False)[2] @ basis.T
    return turned[:count]


def _slow_wave(values: FloatArray, block: int) -> FloatArray:
    """Lines through the smoothed medians of half-overlapping blocks."""
    count = values.shape[1]
    block, stride = min(block, count), max(block // 32, 1)
    blocks = np.lib.stride_tricks.sliding_window_view(values, block, axis=1)[:, :: block // 2, ::stride]
    knots = np.pad(np.median(blocks, axis=2), ((0, 0), (1, 1)), mode="edge")
    knots = (knots[:, :-2] + 2 * knots[:, 1:-1] + knots[:, 2:]) / 4
    times = np.arange(knots.shape[1]) * (block // 2) + block / 2
    return np.array([np.interp(np.arange(count), times, row) for row in knots])


def _mean_beats(signal: FloatArray, windows: list[tuple[Integers, FloatArray]]) -> FloatArray:
    """The signal with each beat replaced by its ensemble's mean."""
    result = np.zeros_like(signal)
    for samples, shares in windows:
        for row, values in zip(result, signal, strict=True):
            mean = (values[samples] * shares).sum(axis=0) / shares.sum(axis=0).clip(min=1)
            row += np.bincount(samples.ravel(), (mean * shares).ravel(), len(row))
    return result


def _working_step(left: FloatArray, budget: int) -> float:
    """About the remainder's step, in codes. Detail far below the noise would predict nothing."""
    values = spectrum(np.rint(left * ONE).astype(np.int64))
    noise = float(np.median(np.abs(values[:, values.shape[1] // 8 :: 7])))
    step = 1.15 * max(estimate_step(values, budget), 3 * noise, 1)  # further vectors let the step grow
    return min(step, MAX_STEP / ONE)


def _bits(values: FloatArray, step: float) -> float:
    """A smooth stand-in for the bits of quantised values, with their error counted as bits too."""
    return 0.75 * float(np.log2(1 + np.square(values) * np.float32(8 / step**2)).sum())


def _continued(windows: FloatArray, shares: FloatArray, count: int) -> FloatArray:
    """[beat, row and place], filled up from `count` vectors. The arrays are large, so it reuses them."""
    flat, shares = (len(windows), -1), np.ascontiguousarray(shares)[:, None]
    seen = np.multiply(windows, shares, order="C")
    beats: FloatArray = (1 - shares) * (seen.sum(axis=0) / shares.sum(axis=0).clip(min=1))
    beats += seen
    vectors = principal_vectors(beats.reshape(flat), count)
    np.matmul(beats.reshape(flat) @ vectors.T, vectors, out=beats.reshape(flat))
    beats *= 1 - shares
    beats += seen
    return beats.reshape(flat)


def _fit(windows: FloatArray, shares: FloatArray, most: int, step: float, *, choose: bool) -> _Ensemble:
    """`windows` is [beat, row, place]. Where a neighbour takes over, a beat is continued by the model."""
    total, rows, width = windows.shape
    if not most:
        return _Ensemble(np.zeros((total, rows * width)), np.zeros((0, rows * width)), 0.0)
    beats = _continued(windows, shares, min(most, 4))
    del windows
    vectors = principal_vectors(beats, most)
    if not choose:
        return _Ensemble(beats, vectors, 0.0)

    def bands(values: FloatArray) -> FloatArray:
        shaped = np.rint(values * ONE).astype(np.int64).reshape(len(values), rows, width)
        return spectrum(shaped).reshape(len(values), -1).astype(np.float32)

    coefficients = vectors @ beats.T
    norms = np.linalg.norm(coefficients, axis=1).clip(min=1e-9)
    left, side = np.vstack([bands(beats[at : at + _AT_ONCE]) for at in range(0, total, _AT_ONCE)]), 0.0
    costs = [_bits(left, step)]
    for own, norm, shape in zip(coefficients, norms, bands(vectors * norms[:, None]), strict=True):
        left -= np.outer((own / norm).astype(np.float32), shape)
        side += _bits(shape, step) + _bits(own - np.median(own), step) + _VECTOR_BITS
        costs.append(_bits(left, step) + side)
        if len(costs) - np.argmin(costs) > _PATIENCE:
            break
    return _Ensemble(beats, vectors[: np.argmin(costs)], costs[0] - min(costs))


def _quantise(ensembles: list[_Ensemble], layout: Layout, rows: int, step: float) -> Beats:
    """A vector is stored times the length of its coefficients, so one step suits all vectors."""
    divisors, scaled = [], []
    unit = step * _COEFFICIENT_STEPS
    for ensemble in ensembles:
        for vector in ensemble.vectors:
            divisors.append(max(round(float(np.linalg.norm(ensemble.beats @ vector)) / unit), 1))
            scaled.append(vector.reshape(rows, -1) * unit * divisors[-1])
    mixing, values = rotate(spectrum(np.rint(np.hstack(scaled) * ONE).astype(np.int64)), step)
    sheet = quantise(values, mixing, round(step * ONE))
    counts, limit = [len(each.vectors) for each in ensembles], (1 << COEFFICIENT_BITS - 1) - 1
    coefficients = []
    for ensemble, stored in zip(ensembles, vectors_of(sheet, divisors, counts, layout.widths), strict=True):
        # Against the vectors as the decoder has them. The ridge silences one that was quantised away.
        basis = stored.swapaxes(0, 1).reshape(ensemble.vectors.shape) / (1 << 16)
        gram = basis @ basis.T + 1e-6 * unit**2 * np.eye(len(basis))
        exact = np.linalg.solve(gram, basis @ ensemble.beats.T)
        coefficients.append(np.rint(exact).clip(-limit, limit).astype(np.int64))
    return Beats(layout, coefficients, divisors, sheet)
