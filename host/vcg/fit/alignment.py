"""Stretching a measured beat, interval by interval, onto a beat that was recorded at another time.

Two lead systems put the same boundary some milliseconds apart, and a QRS complex that is shifted by so much
gives a different matrix. So the measured beat's boundaries are then moved to where the fit is best.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from host.recordings import FloatArray
from host.vcg.vector import MarkedBeat
from host.waves.boundaries import BOUNDARIES

# How far a found boundary is trusted, and for how long the residual of a fit stays alike.
_BOUNDARY_SD_MS, _RESIDUAL_SPAN_MS = 10.0, 10.0
_MAX_STEP_MS, _SETTLED_MS, _MAX_STEPS = 3.0, 0.01, 60


class Alignment:
    """The boundaries that both beats have are knots, with a straight stretch between each two."""

    def __init__(self, source: MarkedBeat, target: MarkedBeat) -> None:
        marks = [[getattr(each.waves, name) for each in (source, target)] for name in BOUNDARIES]
        ours, theirs = np.array([pair for pair in marks if None not in pair]).T
        self.source, self.first, self.last = source, int(ours[0]), int(ours[-1])
        self._spline = CubicSpline(target.times_ms, target.values_mv, axis=1)
        self._found_ms = target.times_ms[theirs]
        self.knots_ms = self._found_ms.copy()
        times_ms = source.times_ms
        # Each knot's share in each of the source's columns. Outside the knots, time passes unstretched.
        self._shares = np.array([np.interp(times_ms, times_ms[ours], unit) for unit in np.eye(len(ours))])
        self._beyond_ms = times_ms - times_ms[ours] @ self._shares

    def stretched(self, derivative: int = 0) -> FloatArray:
        """The target at each of the source's columns."""
        times_ms = (self.knots_ms @ self._shares + self._beyond_ms).clip(*self._spline.x[[0, -1]])
        values: FloatArray = self._spline(times_ms, derivative)
        return values

    def equations(self, matrix: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The normal equations for a change of the matrix, row by row, and then of the knots."""
        beat = slice(self.first, self.last + 1)
        leads = self.source.values_mv[:, beat]
        residual = (self.stretched()[:, beat] - matrix @ leads).ravel()
        slopes = (self.stretched(1)[None] * self._shares[:, None])[..., beat].reshape(len(self.knots_ms), -1)
        design = np.vstack([np.kron(np.eye(3), leads), -slopes])
        normal, right = design @ design.T, design @ residual
        span = max(_RESIDUAL_SPAN_MS * self.source.beat.rate_hz / 1000, 1)
        pull = (np.mean(residual**2) + 1e-12) * span / _BOUNDARY_SD_MS**2
        knots = np.arange(matrix.size, len(right))
        normal[knots, knots] += pull
        right[knots] += pull * (self._found_ms - self.knots_ms)
        return normal / leads.shape[1], right / leads.shape[1]

    def move(self, steps_ms: ArrayLike) -> float:
        """Returns the longest step. The knots keep their order."""
        before = self.knots_ms
        self.knots_ms = np.maximum.accumulate(before + np.clip(steps_ms, -_MAX_STEP_MS, _MAX_STEP_MS))
        return float(np.abs(self.knots_ms - before).max())

    def follow(self, matrix: FloatArray) -> None:
        """Start again from the boundaries as found, and move them to suit a given matrix."""
        self.knots_ms, knots = self._found_ms.copy(), slice(matrix.size, None)
        for _ in range(_MAX_STEPS):
            normal, right = self.equations(matrix)
            if self.move(np.linalg.solve(normal[knots, knots], right[knots])) < _SETTLED_MS:
                return


def refine(alignments: Sequence[Alignment], base: FloatArray) -> None:
    """Gauss-Newton over the knots of all pairs, and the one matrix after `base` for their whole beats."""
    matrix, allowed = np.zeros((3, base.shape[1])), np.kron(np.eye(3), base)
    shared, own = slice(matrix.size), slice(matrix.size, None)
    for _ in range(_MAX_STEPS):
        total, wanted, responses = np.zeros((matrix.size,) * 2), np.zeros(matrix.size), []
        for alignment in alignments:  # each pair's knots are eliminated, which leaves a small system
            normal, right = alignment.equations(matrix)
            response = np.linalg.solve(normal[own, own], np.column_stack([normal[own, shared], right[own]]))
            total += normal[shared, shared] - normal[shared, own] @ response[:, :-1]
            wanted += right[shared] - normal[shared, own] @ response[:, -1]
            responses.append(response)
        change = np.linalg.lstsq(allowed @ total @ allowed.T, allowed @ wanted, rcond=1e-10)[0] @ allowed
        matrix = matrix + change.reshape(matrix.shape)
        moves = [a.move(r[:, -1] - r[:, :-1] @ change) for a, r in zip(alignments, responses, strict=True)]
        if max(moves) < _SETTLED_MS:
            return
