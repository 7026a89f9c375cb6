"""A segment's framing: sync mark, position, the codec's pieces and a checksum.

The payload is a chain of pieces, so that a device can send a segment that it has no room to hold.
"""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass

from fixedpoint.errors import FormatError, ParameterError
from fixedpoint.stream.header import Header
from fixedpoint.stream.wire import Cursor, varint

SYNC = b"\xc5\x9a"
MAX_POSITION = (1 << 48) - 1
MAX_GAP = (1 << 32) - 1
_LAST, _HAS_COUNT, _HAS_MASK = 1, 2, 4


@dataclass(frozen=True)
class Span:
    """Where a segment lies. Bit i of `present` is set if it holds channel i; a gap holds none."""

    position: int
    count: int
    present: int
    last: bool = False

    @property
    def channels(self) -> list[int]:
        return [index for index in range(self.present.bit_length()) if self.present >> index & 1]

    def check(self, header: Header) -> None:
        lowest, highest = (1, header.segment_length) if self.present else (0, MAX_GAP)
        if not lowest <= self.count <= highest:
            raise ParameterError(f"this segment must have {lowest} to {highest} samples, not {self.count}")
        if not (0 <= self.position <= MAX_POSITION and 0 <= self.present <= all_channels(header)):
            raise ParameterError("the segment's position or channels are out of range")


def all_channels(header: Header) -> int:
    return (1 << len(header.leads)) - 1


def max_payload_bytes(header: Header) -> int:
    """More than any codec can need. It bounds what a reader must hold."""
    return 16 * len(header.leads) * (header.segment_length + 256) + 65536


def closing_crc(part: bytes) -> int:
    """The CRC with which a header or a segment ends. A header's is the `seed` of its segments."""
    return int.from_bytes(part[-4:], "little")


def write_segment(header: Header, seed: int, span: Span, pieces: Sequence[bytes]) -> bytes:
    """`seed` is the header's CRC: a segment of another stream then fails its check."""
    has_count, has_mask = span.count != header.segment_length, span.present != all_channels(header)
    framed = bytearray(SYNC)
    framed.append(_LAST * span.last | _HAS_COUNT * has_count | _HAS_MASK * has_mask)
    framed += varint(span.position)
    framed += varint(span.count) if has_count else b""
    framed += varint(span.present) if has_mask else b""
    for number, piece in enumerate(pieces, start=1):
        framed += varint(2 * len(piece) + (number < len(pieces))) + piece
    return bytes(framed) + zlib.crc32(framed, seed).to_bytes(4, "little")


def read_segment(header: Header, seed: int, data: bytes, start: int = 0) -> tuple[Span, list[bytes], int]:
    """The segment at `start`: its span, its pieces and where it ends."""
    cursor = Cursor(data, start)
    if cursor.take(len(SYNC)) != SYNC:
        raise FormatError("there is no sync mark")
    flags = cursor.byte()
    if flags & ~(_LAST | _HAS_COUNT | _HAS_MASK):
        raise FormatError("the segment has unknown flags")
    span = Span(
        position=cursor.varint("position", MAX_POSITION),
        count=cursor.varint("sample count", MAX_GAP) if flags & _HAS_COUNT else header.segment_length,
        present=cursor.varint("channel mask", all_channels(header))
        if flags & _HAS_MASK
        else all_channels(header),
        last=bool(flags & _LAST),
    )
    try:
        span.check(header)
    except ParameterError as error:
        raise FormatError(str(error)) from error
    pieces = []
    limit = cursor.position + max_payload_bytes(header)
    more = span.present != 0
    while more:
        prefix = cursor.varint("piece's length")
        if cursor.position + prefix // 2 > limit:
            raise FormatError("the segment is longer than its samples can need")
        pieces.append(cursor.take(prefix // 2))
        more = prefix % 2 == 1
    if zlib.crc32(data[start : cursor.position], seed) != int.from_bytes(cursor.take(4), "little"):
        raise FormatError("the segment's checksum is wrong")
    return span, pieces, cursor.position
