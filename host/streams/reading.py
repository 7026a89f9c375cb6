"""A .crg file as a recording. Segments are decoded as they are asked for."""

import tempfile
from bisect import insort
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from operator import attrgetter
from pathlib import Path
from typing import TypeVar

import numpy as np

from fixedpoint.arithmetic import Integers
from fixedpoint.codecs import codec_of
from fixedpoint.codecs.ensemble import EnsembleCodec
from fixedpoint.errors import FormatError
from fixedpoint.leads import DERIVED, derive
from fixedpoint.stream.coder import Decoder
from fixedpoint.stream.header import MAX_HEADER_BYTES, read_header
from fixedpoint.stream.segment import closing_crc, read_segment
from host.errors import InputError
from host.recordings import FloatArray, Recording
from host.recordings.excerpt import excerpt, sample_range
from host.streams.channels import read_layout
from host.streams.index import Entry, find_segments
from host.streams.spool import Spool
from host.streams.timeline import arrange, blank_between, most_blank
from host.streams.writing import compression_ratio, ppg_ratio
from host.targets.kernels import KernelDecoder, in_kernels

# Missing samples, over all channels, that are read without an end being asked for.
MAX_BLANK_UNASKED = 1 << 29
_Result = TypeVar("_Result")
_start_of = attrgetter("start_s")


@dataclass(frozen=True)
class Loss:
    """Samples that the file should hold and does not. `stop_s` is None where the end is not known."""

    start_s: float
    stop_s: float | None
    cause: str

    def __str__(self) -> str:
        if self.stop_s == self.start_s:
            return f"at {_seconds(self.start_s)}: {self.cause}"
        until = "the end" if self.stop_s is None else _seconds(self.stop_s)
        return f"lost {_seconds(self.start_s)} to {until}: {self.cause}"


def _seconds(time_s: float) -> str:
    """Fine enough to tell two samples apart, however late they are."""
    return f"{round(time_s, 6):.15g} s"


class StreamFile:
    """What is lost reads as missing, and is named in `losses`. With `model`, the model decodes, not the C."""

    def __init__(self, path: Path | str, *, model: bool = False) -> None:
        self.path = Path(path)
        try:
            if self.path.exists() and not (self.path.is_file() or self.path.is_dir()):
                raise InputError(f"{self.path} is not a regular file; save the data to one")
            with self.path.open("rb") as file:
                start = file.read(MAX_HEADER_BYTES)
                self.header, size = read_header(start)
                self.codec = codec_of(self.header)
                self.layout = read_layout(self.header)
                self._seed = closing_crc(start[:size])
                found = find_segments(file, self.header, start[:size])
            timeline = arrange(found, self.header)
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}") from error
        except FormatError as error:
            raise InputError(f"{self.path} cannot be read as a .crg file: {error}") from error
        self.size_bytes, self.entries = found.size_bytes, timeline.entries
        self.losses = sorted((self._loss(*hole) for hole in timeline.holes), key=_start_of)
        self._undecodable: set[int] = set()
        self._spool: Spool | None = None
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
            length=timeline.length,
            reader=self._read,
            start=self.layout.fields.start,
            files=(self.path,),
            format="crg",
        )

    @property
    def samples(self) -> int:
        """Coded samples, over all channels."""
        rows = self.entries.rows
        return sum(
            int(rows["count"][rows["present"] >> row & 1 == 1].sum()) for row in range(len(self.header.leads))
        )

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
            cause = self.losses[0].cause if self.losses else "it is empty"
            raise InputError(f"{self.path} holds no intact samples: {cause}")
        try:
            first, stop = sample_range(whole, start_s, end_s)
        except InputError as error:
            if cut := [loss for loss in self.losses if loss.stop_s is None]:
                raise InputError(f"{error} ({cut[0]})") from error
            raise
        blank = blank_between(self.entries, self.header, first, stop)
        if end_s is None and blank > most_blank(MAX_BLANK_UNASKED, self.header, self.size_bytes):
            blank_s, last_s = (_seconds(float(count / whole.rate_hz)) for count in (blank, stop))
            raise InputError(
                f"{self.path} ends at {last_s}, but holds nothing for {blank_s} of that; "
                "decode the time that you want with --start and --end"
            )
        self.losses = [
            loss
            for loss in self.losses
            if (end_s is None or loss.start_s < end_s)
            and (loss.stop_s is None or loss.stop_s > start_s or loss.start_s == start_s)
        ]
        return first, stop

    def entries_in(self, start: int, stop: int) -> Iterator[Entry]:
        """The segments that hold any of these samples."""
        entries = map(self.entries.__getitem__, self.entries.within(start, stop))
        return (entry for entry in entries if entry.span.present)

    @contextmanager
    def decoding_once(self, folder: Path) -> Iterator[None]:
        """Meanwhile, keep what is decoded in a temporary file in `folder`, at 2 bytes a sample."""
        with ExitStack() as stack:
            with suppress(OSError):  # a folder that cannot be written is the writer's to report
                file = stack.enter_context(tempfile.TemporaryFile(buffering=0, dir=folder))
                self._spool = Spool(file, len(self.entries))
            try:
                yield
            finally:
                self._spool = None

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
                content = file.read(entry.size)
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}") from error
        number = self.entries.within(entry.span.position, entry.span.position + 1).start
        if closing_crc(content) != self.entries.rows["crc"][number]:
            raise InputError(f"{self.path} changed while it was read; try again")
        return content

    def _lose_segment(self, entry: Entry) -> None:
        span = entry.span
        if span.position not in self._undecodable:
            self._undecodable.add(span.position)
            loss = self._loss(span.position, span.position + span.count, "the segment does not decode")
            insort(self.losses, loss, key=_start_of)

    def _loss(self, start: int, stop: int | None, cause: str) -> Loss:
        rate_hz = self.header.rate_hz
        return Loss(float(start / rate_hz), None if stop is None else float(stop / rate_hz), cause)

    def _samples(self, number: int, entry: Entry) -> Integers:
        shape = entry.span.present.bit_count(), entry.span.count
        samples = self._spool.get(number, shape) if self._spool else None
        if samples is None:
            samples = self._decoder.decode(self._bytes(entry))[1]
            if self._spool:
                self._spool.put(number, samples)
        return samples

    def _decode(self, number: int) -> FloatArray:
        """The codes of all channels, in the order of the output."""
        header, entry = self.header, self.entries[number]
        rows = np.full((len(self.layout.channels), entry.span.count), np.nan)
        try:
            rows[entry.span.channels] = self._samples(number, entry)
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
        for number in self.entries.within(start, stop):
            if (span := self.entries[number].span).present:
                at = span.position
                low, high = max(start, at), min(stop, at + span.count)
                values[:, low - start : high - start] = self._decoded(number)[:, low - at : high - at]
        return values
