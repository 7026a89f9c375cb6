"""A recording: what is known about it, and a way to read any stretch of it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from host.errors import InputError
from host.recordings.names import NANOVOLTS, find_channels

FloatArray = NDArray[np.float64]

MAX_CHANNELS = 1024
MAX_RATE_HZ = 10_000_000
WINDOW_VALUES = 1 << 19
_PIECE_VALUES = 1 << 22


@dataclass(frozen=True)
class Channel:
    """One signal. Its physical value, in `unit`, is (stored - baseline) * scale."""

    name: str
    unit: str = ""
    scale: float = 1.0
    baseline: float = 0.0
    bits: int | None = None


@dataclass(frozen=True)
class Recording:
    """Channels that share one rate. No sample is held here: `reader` fetches them on demand.

    `reader(start, stop)` is called with 0 <= start < stop <= length. It returns a new array of stored
    values, [channel, sample], with NaN where a sample is missing.
    """

    name: str
    rate_hz: Fraction
    channels: tuple[Channel, ...]
    length: int
    reader: Callable[[int, int], FloatArray] = field(repr=False)
    start: datetime | None = None
    offset_s: Fraction = field(default=Fraction(0), kw_only=True)  # of an excerpt, within its whole
    notes: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()
    format: str = "array"
    understood: tuple[tuple[str, str | None], ...] = ()
    """How the file was read, as (topic, finding): where the rate came from, the separator, and so on."""

    def __post_init__(self) -> None:
        if not 1 <= len(self.channels) <= MAX_CHANNELS:
            raise InputError(f"a recording has 1 to {MAX_CHANNELS} channels, not {len(self.channels)}")
        if not all(self.names) or len(set(self.names)) < len(self.names):
            raise InputError(f"channel names must be distinct and not empty: {', '.join(self.names)}")
        check_rate(self.rate_hz)

    @classmethod
    def from_array(
        cls,
        values: ArrayLike,
        rate_hz: Fraction | float,
        channels: Sequence[Channel | str],
        name: str = "array",
        start: datetime | None = None,
    ) -> "Recording":
        """A recording of stored values in memory, [channel, sample]."""
        stored = np.array(values, dtype=np.float64, ndmin=2)
        if stored.ndim != 2 or len(stored) != len(channels):
            raise InputError(f"{len(channels)} channels need as many rows, not the shape {stored.shape}")
        return cls(
            name=name,
            rate_hz=Fraction(str(rate_hz)),
            channels=tuple(Channel(each) if isinstance(each, str) else each for each in channels),
            length=stored.shape[1],
            reader=lambda first, stop: stored[:, first:stop].copy(),
            start=start,
        )

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(channel.name for channel in self.channels)

    def read(self, start: int = 0, stop: int | None = None) -> FloatArray:
        """Stored values, [channel, sample], NaN where missing. Like a slice, it stops at the end."""
        if start < 0 or (stop is not None and stop < 0):
            raise ValueError(f"samples are counted from 0: cannot read {start} to {stop}")
        stop = self.length if stop is None else min(stop, self.length)
        return self.reader(start, stop) if start < stop else np.empty((len(self.channels), 0))

    def physical(self, start: int = 0, stop: int | None = None) -> FloatArray:
        """Like `read`, in each channel's unit."""
        baselines = np.array([[channel.baseline] for channel in self.channels])
        scales = np.array([[channel.scale] for channel in self.channels])
        values: FloatArray = (self.read(start, stop) - baselines) * scales
        return values

    def windows(self, multiple: int = 1) -> Iterator[tuple[int, int]]:
        """Consecutive (start, stop) pairs of a few megabytes, each start a multiple of `multiple`."""
        size = max(1, WINDOW_VALUES // len(self.channels) // multiple) * multiple
        for start in range(0, self.length, size):
            yield start, min(start + size, self.length)

    def select(self, names: Sequence[str]) -> "Recording":
        """These channels only, in this order."""
        rows = find_channels(names, self.names)
        if rows == list(range(len(self.channels))):
            return self
        return replace(
            self,
            channels=tuple(self.channels[row] for row in rows),
            reader=in_pieces(lambda start, stop: self.reader(start, stop)[rows], len(self.channels)),
        )


def in_pieces(read: Callable[[int, int], FloatArray], cost: float) -> Callable[[int, int], FloatArray]:
    """The same reader in bounded memory, if it goes through `cost` values for each sample that it gives."""
    size = max(1, int(_PIECE_VALUES / cost))

    def read_pieces(start: int, stop: int) -> FloatArray:
        if stop - start <= size:
            return read(start, stop)
        return np.hstack([read(first, min(first + size, stop)) for first in range(start, stop, size)])

    return read_pieces


def channel_in_mv(channel: Channel) -> Channel:
    """The same stored values, read in mV if they are a voltage."""
    if channel.unit not in NANOVOLTS:
        return channel
    return replace(channel, unit="mV", scale=channel.scale * NANOVOLTS[channel.unit] / NANOVOLTS["mV"])


def check_rate(rate_hz: Fraction) -> None:
    if not Fraction(1, MAX_RATE_HZ) <= rate_hz <= MAX_RATE_HZ:
        raise InputError(f"a sampling rate must be above 0 and at most {MAX_RATE_HZ:,} Hz")


def hertz(rate_hz: Fraction | float) -> str:
    """A rate, for a message."""
    return f"{float(rate_hz):.9g} Hz"
