"""A .crg file taken apart without checks, and put together again with right lengths and CRCs."""

import zlib
from contextlib import suppress
from dataclasses import dataclass, field
from random import Random

from fixedpoint.errors import FormatError
from fixedpoint.stream.header import MAGIC, VERSION
from fixedpoint.stream.wire import Cursor, counted, varint


@dataclass
class Parts:
    body: bytes = b""  # of the header
    segments: list[list[bytes]] = field(default_factory=list)  # of each, all before its pieces, then those

    def header_bytes(self) -> bytes:
        return _sealed(MAGIC + bytes([VERSION]) + counted(self.body), 0)

    def to_bytes(self) -> bytes:
        header = data = self.header_bytes()
        for start, *pieces in self.segments:
            for number, piece in enumerate(pieces, start=1):
                start += varint(2 * len(piece) + (number < len(pieces))) + piece
            data += _sealed(start, int.from_bytes(header[-4:], "little"))
        return data


def take_apart(data: bytes) -> Parts:
    """As far as the framing goes."""
    cursor, parts = Cursor(data), Parts()
    with suppress(FormatError):
        cursor.take(4)
        parts.body = cursor.counted("body")
        while cursor.take(4):
            start = cursor.position
            flags = cursor.take(3)[2]
            numbers = [cursor.varint("number") for _ in range(1 + (flags & 6).bit_count())]
            segment, more = [data[start : cursor.position]], not flags & 4 or numbers[-1]
            while more:
                size, more = divmod(cursor.varint("piece"), 2)
                segment.append(cursor.take(size))
            parts.segments.append(segment)
    return parts


def body_of(header_bytes: bytes) -> bytes:
    return take_apart(header_bytes).body


def _sealed(data: bytes, seed: int) -> bytes:
    return data + zlib.crc32(data, seed).to_bytes(4, "little")


def mutate_bytes(chance: Random, data: bytes) -> bytes:
    place = chance.randrange(len(data) + 1)
    before, after = data[:place], data[place:]
    number = varint(max((1 << chance.randrange(50)) + chance.randint(-1, 1), 0))
    return chance.choice(
        (
            before,
            data[:-1],
            before + after[1:],
            before + chance.randbytes(1) + after,
            before + chance.randbytes(1) + after[1:],
            before + number + after[1:],
            before + bytes(byte ^ 1 << chance.randrange(8) for byte in after[:1]) + after[1:],
            before + bytes((byte + chance.choice((1, -1))) % 256 for byte in after[:1]) + after[1:],
        )
    )


def mutate_file(chance: Random, data: bytes) -> bytes:
    """Change the header's body, or a segment's start, one of its pieces or where they are cut."""
    parts = take_apart(data)
    if not parts.segments or chance.random() < 0.25:
        parts.body = mutate_bytes(chance, parts.body)
        return parts.to_bytes()
    segment = chance.choice(parts.segments)
    index = chance.randrange(len(segment))
    if index and chance.random() < 0.15:
        piece, cut = segment[index], chance.choice((0, len(segment[index]), len(segment[index]) // 2))
        segment[index : index + 1] = chance.choice(([], [piece, piece], [piece[:cut], piece[cut:]]))
    else:
        segment[index] = mutate_bytes(chance, segment[index])
    return parts.to_bytes()
