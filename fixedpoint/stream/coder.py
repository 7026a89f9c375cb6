"""The model's whole encoder and decoder: filter, codec and framing, a segment at a time."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from fixedpoint.arithmetic import Integers
from fixedpoint.codecs import codec_of
from fixedpoint.codecs.base import Codec, Run, directly
from fixedpoint.errors import ParameterError
from fixedpoint.frontend.filter import Filter
from fixedpoint.stream.header import Header, read_header
from fixedpoint.stream.segment import Span, closing_crc, read_segment, write_segment


def check_samples(header: Header, span: Span, samples: Integers) -> None:
    """Refuse what no encoder takes. `samples` has one row for each channel that is present."""
    span.check(header)
    if samples.shape != (len(span.channels), span.count):
        raise ParameterError(f"the samples have shape {samples.shape}, which does not match their span")
    if samples.dtype.kind not in "iu":
        raise ParameterError(f"samples must be integers, not {samples.dtype}")
    if samples.size and not -(1 << 15) <= samples.min() <= samples.max() < 1 << 15:
        raise ParameterError("samples must fit 16 bits, signed")


class ChannelFilter(Protocol):
    def process(self, codes: Integers) -> Integers: ...


class StreamFilter:
    """The header's filter on every channel. A channel starts afresh wherever its samples were interrupted."""

    def __init__(self, header: Header, make: Callable[[int, int, int], ChannelFilter] = Filter) -> None:
        self._header = header
        self._make = make
        self._filters: dict[int, ChannelFilter] = {}
        self._next_position = 0

    def process(self, span: Span, samples: Integers) -> Integers:
        header = self._header
        if not (header.band or header.notch_hz):
            return samples
        running = self._filters if span.position == self._next_position else {}
        self._filters = {
            channel: running.get(channel) or self._make(int(header.rate_hz), header.band, header.notch_hz)
            for channel in span.channels
        }
        self._next_position = span.position + span.count
        rows = [each.process(row) for each, row in zip(self._filters.values(), samples, strict=True)]
        return np.array(rows, dtype=np.int64).reshape(samples.shape)


class Encoder:
    """A stream is `header_bytes`, then what `encode` returns for each segment."""

    def __init__(
        self,
        header: Header,
        run: Run = directly,
        codec: Codec | None = None,
        make_filter: Callable[[int, int, int], ChannelFilter] = Filter,
    ) -> None:
        self.header_bytes = header.to_bytes()
        self._header = header
        self._codec = codec or codec_of(header)
        self._filter = StreamFilter(header, make_filter)
        self._run = run
        self._previous = Span(0, 0, 0)

    def encode(self, span: Span, samples: Integers) -> bytes:
        check_samples(self._header, span, samples)
        if self._previous.last or span.position < self._previous.position + self._previous.count:
            raise ParameterError("a segment cannot overlap the one before it, or follow the last")
        self._previous = span
        filtered = self._filter.process(span, samples.astype(np.int64))
        pieces = self._codec.encode(filtered, self._header, self._run) if span.present else []
        return write_segment(self._header, closing_crc(self.header_bytes), span, pieces)


class Decoder:
    def __init__(self, header_bytes: bytes, run: Run = directly) -> None:
        self.header, size = read_header(header_bytes)
        self._seed = closing_crc(header_bytes[:size])
        self._codec = codec_of(self.header)
        self._run = run

    def decode(self, segment: bytes) -> tuple[Span, Integers]:
        """The segment that `segment` starts with: its span, and a row for each channel that is present."""
        span, pieces, _ = read_segment(self.header, self._seed, segment)
        if not span.present:
            return span, np.zeros((0, span.count), dtype=np.int64)
        return span, self._codec.decode(pieces, (len(span.channels), span.count), self.header, self._run)
