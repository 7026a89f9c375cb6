"""A .crg file as a recording. Segments are decoded as they are asked for."""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TypeVar

import numpy as np

from fixedpoint.codecs import codec_of
from fixedpoint.codecs.ensemble import EnsembleCodec
from fixedpoint.errors import FormatError
from fixedpoint.leads import DERIVED, derive
from fixedpoint.stream.coder import Decoder
from fixedpoint.stream.header import MAX_HEADER_BYTES, read_header
from fixedpoint.stream.segment import read_segment
from host.errors import InputError
from host.recordings import FloatArray, Recording
from host.recordings.excerpt import excerpt, sample_range
from host.streams.channels import read_layout
from host.streams.index import Entry, find_segments
from host.streams.writing import compression_ratio, ppg_ratio
from host.targets.kernels import KernelDecoder, in_kernels

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Loss:
    """Samples that the file should hold and does not. `stop_s` is None where the end is not known."""

    start_s: float
    stop_s: float | None
    cause: str

    def __str__(self) -> str:
        if self.stop_s == self.start_s:
            return f"at {self.start_s:g} s: {self.cause}"
        until = "the end" if self.stop_s is None else f"{self.stop_s:g} s"
        return f"lost {self.start_s:g} s to {until}: {self.cause}"


class StreamFile:
    """What is lost reads as missing, and is named in `losses`. With `model`, the model decodes, not the C."""

    def __init__(self, path: Path | str, *, model: bool = False) -> None:
        self.path = Path(path)
        self.losses: list[Loss] = []
        self.entries: list[Entry] = []
        try:
            with self.path.open("rb") as file:
                start = file.read(MAX_HEADER_BYTES)
                self.header, size = read_header(start)
                self.codec = codec_of(self.header)
                self.layout = read_layout(self.header)
                file.seek(size)
                self._seed = int.from_bytes(start[size - 4 : size], "little")
                found = list(find_segments(file, self.header, self._seed))
                self.size_bytes = file.tell()
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}") from error
        except FormatError as error:
            raise InputError(f"{self.path} cannot be read as a .crg file: {error}") from error
        length = self._arrange(found, size)
        self._decoder: Decoder | KernelDecoder
        if isinstance(self.codec, EnsembleCodec) and not model:  # only its stages have C twins
            self._decoder = Decoder(start[:size], in_kernels)
        else:
            self._decoder = (Decoder if model else KernelDecoder)(start[:size])
        self._decoded = lru_cache(maxsize=1)(self._decode)
        self.recording = Recording(
            name=self.path.stem,
            rate_hz=self.header.rate_hz,
            channels=tuple(self.layout.channels[row] for row in self.layout.order),
            length=length,
            reader=self._read,
            start=self.layout.fields.start,
            files=(self.path,),
            format="crg",
        )

    @property
    def samples(self) -> int:
        """Coded samples, over all channels."""
        return sum(entry.span.count * entry.span.present.bit_count() for entry in self.entries)

    @property
    def cr(self) -> float:
        return compression_ratio(self.samples, self.size_bytes)

    @property
    def k(self) -> float:
        return ppg_ratio(self.samples, self.size_bytes)

    def excerpt(self, start_s: float = 0.0, end_s: float | None = None) -> Recording:
        """Part of the recording. From here on, `losses` names only what touches that part."""
        self.interval(start_s, end_s)
        return excerpt(self.recording, start_s, end_s)

    def interval(self, start_s: float = 0.0, end_s: float | None = None) -> tuple[int, int]:
        """The first sample of an excerpt and the one after its last. It narrows `losses` likewise."""
        whole = self.recording
        if whole.length == 0:
            raise InputError(f"{self.path} holds no intact samples: it is empty, cut short or damaged")
        first, stop = sample_range(whole, start_s, end_s)
        self.losses = [
            loss
            for loss in self.losses
            if (end_s is None or loss.start_s < end_s)
            and (loss.stop_s is None or loss.stop_s > start_s or loss.start_s == start_s)
        ]
        return first, stop

    def entries_in(self, start: int, stop: int) -> Iterator[Entry]:
        """The segments that hold any of these samples."""
        index = bisect_right(self.entries, start, key=lambda entry: entry.span.position + entry.span.count)
        while index < len(self.entries) and (entry := self.entries[index]).span.position < stop:
            if entry.span.present:
                yield entry
            index += 1

    def parse(self, entry: Entry, use: Callable[[list[bytes]], _Result]) -> _Result | None:
        """What `use` makes of a segment's pieces; None, and a loss, if it finds them invalid."""
        try:
            return use(read_segment(self.header, self._seed, self._bytes(entry))[1])
        except FormatError:
            self._lose_segment(entry)
            return None

    def _bytes(self, entry: Entry) -> bytes:
        try:
            with self.path.open("rb") as file:
                file.seek(entry.offset)
                return file.read(entry.size)
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}") from error

    def _lose_segment(self, entry: Entry) -> None:
        self._lose(entry.span.position, entry.span.position + entry.span.count, "the segment does not decode")

    def _lose(self, start: int, stop: int | None, cause: str) -> None:
        rate_hz = self.header.rate_hz
        loss = Loss(float(start / rate_hz), None if stop is None else float(stop / rate_hz), cause)
        if loss not in self.losses:
            self.losses.append(loss)

    def _arrange(self, found: list[Entry], offset: int) -> int:
        """Keep the segments that follow on in time, note what lies between them, and return the length."""
        position = 0
        for entry in found:
            if entry.span.position < position:
                continue
            if entry.offset > offset:
                self._lose(
                    position, entry.span.position, f"{entry.offset - offset} bytes are damaged or repeated"
                )
            elif entry.span.position > position:
                self._lose(position, entry.span.position, "the file holds no segment for that time")
            self.entries.append(entry)
            position, offset = entry.span.position + entry.span.count, entry.offset + entry.size
        if not (self.entries and self.entries[-1].span.last):
            self._lose(position, None, "the file is cut short, or its last segment is damaged")
        elif offset < self.size_bytes:
            self._lose(
                position, position, f"{self.size_bytes - offset} bytes after the last segment are not read"
            )
        return position

    def _decode(self, entry: Entry) -> FloatArray:
        """The codes of all channels, in the order of the output."""
        header, span = self.header, entry.span
        rows = np.full((len(self.layout.channels), span.count), np.nan)
        try:
            rows[span.channels] = self._decoder.decode(self._bytes(entry))[1]
        except FormatError:
            self._lose_segment(entry)
        if header.derived:
            limbs = rows[[header.leads.index("I"), header.leads.index("II")]]
            if not np.isnan(limbs).any():
                wanted = [DERIVED.index(lead) for lead in header.derived]
                rows[len(header.leads) :] = derive(limbs.astype(np.int64))[wanted]
        rows += np.array(self.layout.origins)[:, None]
        return rows[list(self.layout.order)]

    def _read(self, start: int, stop: int) -> FloatArray:
        values = np.full((len(self.layout.channels), stop - start), np.nan)
        for entry in self.entries_in(start, stop):
            at = entry.span.position
            low, high = max(start, at), min(stop, at + entry.span.count)
            values[:, low - start : high - start] = self._decoded(entry)[:, low - at : high - at]
        return values
