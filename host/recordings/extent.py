"""Passes over a whole recording: for a writer to choose a sample format, and to find the gaps."""

from dataclasses import dataclass, field

import numpy as np

from host.errors import InputError
from host.recordings.recording import Recording

MAX_GAPS = 100_000


@dataclass(frozen=True)
class Extent:
    """The stored values of one channel."""

    low: float
    high: float
    whole: bool
    missing: int
    gaps: tuple[tuple[int, int], ...] | None
    """The start and stop of each run of missing samples; None if the channels have over MAX_GAPS in all."""


def measure(recording: Recording) -> list[Extent]:
    count = len(recording.channels)
    low, high = np.full(count, np.nan), np.full(count, np.nan)
    whole, missing = np.ones(count, bool), np.zeros(count, np.int64)
    in_gap = np.zeros((count, 1), bool)
    edges: list[list[int]] | None = [[] for _ in range(count)]
    for start, stop in recording.windows():
        stored = recording.read(start, stop)
        absent = np.isnan(stored)
        low, high = np.fmin(low, np.fmin.reduce(stored, 1)), np.fmax(high, np.fmax.reduce(stored, 1))
        whole &= ((stored == np.rint(stored)) | absent).all(axis=1)
        if absent.any() or in_gap.any():
            missing += absent.sum(axis=1)
            if edges is not None:
                for row, changes in zip(edges, np.diff(absent, prepend=in_gap), strict=True):
                    row.extend((start + np.flatnonzero(changes)).tolist())
                edges = edges if sum(map(len, edges)) <= 2 * MAX_GAPS else None
            in_gap = absent[:, -1:]
    if np.isinf([low, high]).any():
        raise InputError("the recording holds an infinite value; mark a missing sample with NaN")

    def gaps(row: int) -> tuple[tuple[int, int], ...] | None:
        if edges is None:
            return None
        return tuple(zip(edges[row][::2], [*edges[row][1::2], recording.length], strict=False))

    low, high = np.nan_to_num([low, high])
    return [
        Extent(float(low[row]), float(high[row]), bool(whole[row]), int(missing[row]), gaps(row))
        for row in range(count)
    ]


@dataclass
class Missing:
    """What one channel lacks."""

    samples: int = 0
    count: int = 0
    """Of gaps."""
    edges: list[int] = field(default_factory=list)

    @property
    def first(self) -> list[tuple[int, int]]:
        """The start and stop of the first gaps."""
        return list(zip(self.edges[::2], self.edges[1::2], strict=True))


def find_missing(recording: Recording, listed: int) -> list[Missing]:
    """Every gap is counted, and the first `listed` of each channel are placed."""
    found = [Missing() for _ in recording.channels]
    in_gap = np.zeros((len(found), 1), bool)
    for start, stop in recording.windows():
        absent = np.isnan(recording.read(start, stop))
        for row in np.flatnonzero(absent.any(axis=1) | in_gap[:, 0]):
            each, changes = found[row], np.flatnonzero(np.diff(absent[row], prepend=in_gap[row]))
            each.samples += int(absent[row].sum())
            each.count += int(absent[row, changes].sum())
            each.edges += (start + changes[: 2 * listed - len(each.edges)]).tolist()
        in_gap = absent[:, -1:]
    for each in found:
        each.edges += [recording.length] * (len(each.edges) % 2)
    return found
