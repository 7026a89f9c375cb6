"""Putting rows that a file stores back to back at their places in time."""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from host.errors import InputError
from host.recordings.recording import FloatArray

Indices = NDArray[np.int64]

# A longer hole is a wrong clock rather than a pause.
MAX_MISSING_S = 7 * 86400
# A few bytes could otherwise claim, at a high rate, more samples than any command gets through.
MAX_MISSING_SAMPLES = 1 << 30


def check_missing(samples: int, rate_hz: Fraction, source: str, remedy: str) -> None:
    if samples > MAX_MISSING_S * rate_hz:
        raise InputError(f"{source} by more than a week; {remedy}")
    if samples > MAX_MISSING_SAMPLES:
        raise InputError(f"{source} by more than {MAX_MISSING_SAMPLES:,} samples; {remedy}")


@dataclass(frozen=True)
class Gaps:
    """Before stored row `rows[i]`, `missing[i]` samples were not stored."""

    rows: Indices = field(default_factory=lambda: np.zeros(0, np.int64))
    missing: Indices = field(default_factory=lambda: np.zeros(0, np.int64))

    @property
    def total(self) -> int:
        return int(self.missing.sum())

    def describe(self, source: str, rate_hz: Fraction) -> list[str]:
        """A note on the gaps, if there are any."""
        if not len(self.rows):
            return []
        check_missing(self.total, rate_hz, f"{source} jumps", "split the file at the jump")
        count = "a gap" if len(self.rows) == 1 else f"{len(self.rows)} gaps"
        return [
            f"{source} jumps: {self.total} samples are missing in {count}, "
            f"from {float(int(self.rows[0]) / rate_hz):.3f} s"
        ]

    def spread(
        self, read_rows: Callable[[int, int], FloatArray], channels: int
    ) -> Callable[[int, int], FloatArray]:
        """A reader of samples, NaN in the gaps, from a reader of stored rows."""
        if not len(self.rows):
            return read_rows
        # For each unbroken run: its first row, the row after its last, and how far it moves.
        firsts = np.concatenate([[0], self.rows])
        ends = np.concatenate([self.rows, [np.iinfo(np.int64).max]])
        shifts = np.concatenate([[0], np.cumsum(self.missing)])
        places = firsts + shifts

        def read(start: int, stop: int) -> FloatArray:
            samples = np.arange(start, stop)
            runs = np.searchsorted(places, samples, side="right") - 1
            rows = samples - shifts[runs]
            stored = rows < ends[runs]
            out = np.full((channels, stop - start), np.nan)
            if stored.any():
                out[:, stored] = read_rows(int(rows[stored][0]), int(rows[stored][-1]) + 1)
            return out

        return read
